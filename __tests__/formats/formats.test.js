// Each folder here is a run's state as a release wrote it. They must keep opening: add new ones, and never edit one.
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { createWorld, expectSameItems, rows } from "../kit/index.js";

const ITEMS = rows(60).map(item => ({ ...item, exact: { N: "0.12345678901234567890123" } }));

/** The stored run names no endpoint and knows its tables by id, so both are on one server and answer with those ids. */
async function storedProject(settings = { pipeline: { segments: 1 }, tuning: { flushEvery: 20 } }) {
  const world = await createWorld({ dynalite: true });
  const db = world.source;
  await Promise.all([db.createTable("source"), db.createTable("target")]);
  await db.put("source", ITEMS);
  const side = { dynamodb: { endpoint: undefined }, s3: undefined };
  world.configure({ source: side, target: side, ...settings });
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

test("format 1: process-segment goes on from a cursor of its whole segment", async () => {
  const { world, db } = await storedProject();
  cpSync(new URL("1/1797633199008/checkpoints", import.meta.url), world.path(".transfer/r/checkpoints"), {
    recursive: true,
  });
  const summary = await world.run(2, "copy-ddb", "process-segment", "--runId", "r", "--segment", "0", "--total", "1");
  expect(summary).toMatchObject({ transferred: 59, failed: 1 });
  expectSameItems(await db.items("target"), (await db.items("source")).slice(20));
});

// Two interleaved segments of four ranges each. The first was stopped with ranges at every stage; the second never began.
test("format 2: a stopped run resumes each of its ranges", async () => {
  const { world, db } = await storedProject({ pipeline: { segments: 2 } });
  cpSync(new URL("2", import.meta.url), world.path(".transfer"), { recursive: true });
  const [{ runId, transferred }] = (await world.cli(["status", "--json"])).json.runs;
  const logged = world.read(`.transfer/${runId}/segment-0-transferred.log`);
  const left = ITEMS.filter(({ PK }) => !logged.includes(` ${PK.S} : `));
  expect([transferred > 0, left.length]).toEqual([true, 60 - transferred]);

  expect(await world.run(0, "copy-ddb", "--resume", runId, "--yes")).toMatchObject({ transferred: 60 });
  expectSameItems(await db.items("target"), left);
});
