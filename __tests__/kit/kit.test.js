import { expect, onTestFinished, test, vi } from "vitest";
import { endpointOf } from "../../src/config/profiles.ts";
import { SandboxTables, sendUnsigned } from "../../src/sandbox/SandboxTables.ts";
import { startSandboxDynamoDb, startSandboxS3 } from "../../src/sandbox/servers.ts";
import {
  awsError,
  createWorld,
  expectSameItems,
  fence,
  loseReply,
  rows,
  startDynamoDb,
  typed,
  unprocessed,
} from "./index.js";

const batchOf = items => ({ RequestItems: { target: items.map(Item => ({ PutRequest: { Item } })) } });

test("the proxy injects each fault as often as asked", async () => {
  const { target, seed } = await createWorld();
  await seed([]);
  const write = items => sendUnsigned(target.url)("BatchWriteItem", batchOf(items));
  const items = rows(4);
  const faults = [awsError("ThrottlingException"), unprocessed(2), loseReply].map(answer =>
    target.intercept("BatchWriteItem", answer, { times: 1 }),
  );

  expect((await write(items)).status).toBe(400);
  expect((await write(items)).body.UnprocessedItems).toEqual(batchOf(items.slice(2)).RequestItems);
  expectSameItems(await target.items("target"), items.slice(0, 2));
  await expect(write(items)).rejects.toThrow("fetch failed");
  expectSameItems(await target.items("target"), items);
  expect(faults.map(fault => fault.fired)).toEqual([1, 1, 1]);
  expect(target.writeCalls()).toBe(3);
});

test("a config that forgets its endpoints reaches only the fence", async () => {
  const world = await createWorld({ segments: 1 });
  await world.seed(rows(1));
  // Checked before any request is made.
  expect(fence.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(world.env.AWS_ENDPOINT_URL).toBe(fence.url);
  vi.stubEnv("AWS_ENDPOINT_URL", world.env.AWS_ENDPOINT_URL);
  for (const service of ["dynamodb", "dynamodb_streams", "s3"]) expect(endpointOf({}, service)).toBe(fence.url);
  vi.unstubAllEnvs();

  world.configure({ target: { dynamodb: { endpoint: undefined }, s3: { endpoint: undefined } } });
  await world.run(1, "copy-files");
  expect(fence.strays).toContainEqual(expect.stringContaining("/target-files"));
  await world.run(1, "copy-ddb");
  expect(fence.strays).toContain("DescribeTable");
  expect(world.target.calls()).toBe(0);
});

test("items compare exactly, but for the order in sets", () => {
  expectSameItems([typed({ a: new Set([1, 2]), b: 1 })], [typed({ b: 1, a: new Set([2, 1]) })]);
  expect(() => expectSameItems([typed({ a: [1, 2] })], [typed({ a: [2, 1] })])).toThrow("differ");
  expect(() => expectSameItems([typed({ a: "" })], [typed({ a: null })])).toThrow("differ");
});

test("another endpoint gets unique table names, and is left clean", async () => {
  const server = await startSandboxDynamoDb();
  onTestFinished(server.stop);
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv("DDB_TRANSFER_TEST_ENDPOINT", server.url);
  const tableNames = async () => (await new SandboxTables(sendUnsigned(server.url)).call("ListTables", {})).TableNames;

  const db = await startDynamoDb();
  await db.createTable("source");
  await db.put("source", rows(30));
  expectSameItems(await db.items("source"), rows(30));
  expect(await tableNames()).toEqual([expect.stringMatching(/^ddb-transfer-test-\w{12}-source$/)]);

  await db.stop();
  await expect.poll(tableNames, { timeout: 30_000 }).toEqual([]);
});

test("the sandbox's S3 listens on loopback and has its buckets", async () => {
  const s3 = await startSandboxS3(["files"]);
  onTestFinished(s3.stop);
  expect(s3.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect((await fetch(`${s3.url}/files`, { method: "HEAD" })).status).toBe(200);
});
