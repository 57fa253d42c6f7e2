// Each folder here is a run's state as a release wrote it. They must keep opening: add new ones, and never edit one.
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { createWorld, expectSameItems, rows } from "../kit/index.js";

const ITEMS = rows(60).map(item => ({ ...item, exact: { N: "0.12345678901234567890123" } }));

/** The stored run names no endpoint and knows its tables by id, so both are on one server and answer with those ids. */
async function storedProject() {
  const world = await createWorld({ dynalite: true });
  const db = world.source;
  await Promise.all([db.createTable("source"), db.createTable("target")]);
  await db.put("source", ITEMS);
  const side = { dynamodb: { endpoint: undefined }, s3: undefined };
  world.configure({ source: side, target: side, pipeline: { segments: 1 }, tuning: { flushEvery: 20 } });
  world.env.AWS_ENDPOINT_URL = db.url;
  db.intercept("DescribeTable", async ({ input, forward }) => {
    const reply = await forward();
    reply.body.Table.TableId = `id of ${input.TableName}`;
    return reply;
  });
  return { world, db };
}

// This run copied a page of 20 items, one of which was refused, and was then denied access.
test("format 1: a stopped run shows its status, resumes from its cursor and retries its failed record", async () => {
  const { world, db } = await storedProject();
  cpSync(new URL("1", import.meta.url), world.path(".transfer"), { recursive: true });
  const [run] = (await world.cli(["status", "--json"])).json.runs;
  expect(run).toMatchObject({ status: "failed", scanned: 20, transferred: 19, failed: 1 });

  const scanOrder = await db.items("source");
  expect(await world.run(2, "copy-ddb", "--resume", run.runId, "--yes")).toMatchObject({ transferred: 59, failed: 1 });
  expectSameItems(await db.items("target"), scanOrder.slice(20));
  await world.run(0, "copy-ddb", "retry", run.runId);
  expectSameItems(await db.items("target"), [scanOrder[0], ...scanOrder.slice(20)]);
});
