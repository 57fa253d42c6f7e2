import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { at, awsExport, writeFiles } from "../export/exports.js";
import { createFleetWorld, exits, prepareFleet } from "../fleet/fleet.js";
import { awsError, createWorld, expectSameItems, loseReply, rows, until } from "../kit/index.js";
import { describeAs, partitionOf, throttleItems } from "../kit/partitions.js";
import { seedFiles } from "../s3/files.js";
import { checkpointed, jsonLines, runIdOf, smallPages } from "../safety/helpers.js";

const manifestOf = (world, runId) => JSON.parse(world.read(`.transfer/${runId}/run.json`));

test("a shut partition holds up only its own items, and a killed run resumes with just those", async () => {
  const world = await createWorld();
  const items = rows(600);
  await world.seed(items);
  world.configure({ pipeline: { segments: 1, ranges: 16 } });
  smallPages(world, 10);
  const isHot = item => partitionOf(item, 4) === 1;
  const cold = items.filter(item => !isHot(item));
  const throttle = throttleItems(world.target, isHot);
  const run = world.start("copy-ddb");
  await checkpointed(world, cold.length);
  await until("the display names the limit", () => run.output().includes("limited by the target's partitions, raise"));
  run.kill();
  await run.done;
  expect(throttle.fired).toBeGreaterThan(0);
  expectSameItems(await world.target.items("target"), cold);

  throttle.remove();
  const before = world.source.itemsScanned();
  expect(await world.run(0, "copy-ddb", "--resume")).toMatchObject({ scanned: 600, transferred: 600 });
  expect(world.source.itemsScanned() - before).toBe(600 - cold.length);
  expectSameItems(await world.target.items("target"), items);
  expect(
    world
      .read(`.transfer/${runIdOf(world)}/segment-0-transferred.log`)
      .trimEnd()
      .split("\n"),
  ).toHaveLength(600);
});

test("a hot partition holds up no other where files are copied too, and all ranges share the copies' slots", async () => {
  const world = await createWorld();
  const items = await seedFiles(
    world,
    Array.from({ length: 120 }, (_, n) => `file ${n}`),
  );
  world.configure({ pipeline: { segments: 1, ranges: 8 }, tuning: { s3: { concurrency: 2 } } });
  const isHot = item => partitionOf(item, 4) === 1;
  const cold = items.filter(item => !isHot(item));
  const throttle = throttleItems(world.target, isHot);
  let [heads, most] = [0, 0];
  world.s3.intercept("HeadObject", async ({ forward }) => {
    most = Math.max(most, ++heads);
    await sleep(10);
    heads--;
    return forward();
  });
  const run = world.start("copy-files");
  await checkpointed(world, cold.length);
  expect(throttle.fired).toBeGreaterThan(0);
  expectSameItems(await world.target.items("target"), cold);
  expect(world.s3.keys("target-files")).toHaveLength(cold.length);

  throttle.remove();
  expect(await run.done).toMatchObject({ code: 0, json: { transferred: 120, metrics: { files: 120 } } });
  expectSameItems(await world.target.items("target"), items);
  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  expect(most).toBeLessThanOrEqual(4);
});

test("interleaved segments count each record once through refusals, faults, a stop and a shared key", async () => {
  const world = await createWorld();
  const items = rows(500);
  await world.seed(items);
  world.configure({ pipeline: { segments: 3, workers: 1, ranges: 12 }, tuning: { ddb: { initialBackoffMs: 1 } } });
  world.preset(
    "mixed",
    `runner.register(pipeline("all").use(ctx => {
      if (ctx.record.n % 50 === 2) throw new Error("refused");
      ctx.putRecord({ PK: "PARENT", SK: "A" });
    }).build());`,
  );
  smallPages(world, 5);
  const lost = world.target.intercept("BatchWriteItem", loseReply, { times: 2 });
  let puts = 0;
  const throttle = throttleItems(world.target, () => {
    if (++puts === 300) run.child.kill("SIGTERM");
    return puts % 7 === 0;
  });
  const run = world.start("mixed");
  const stopped = await run.done;
  expect(stopped.code, stopped.output).toBe(143);

  const redo = await world.run(1, "mixed", "--segments", "2");
  expect(redo.stderr).toMatch(/divided the source differently[^]*--resume/);

  const result = await world.run(2, "mixed", "--resume", "--workers", "2");
  expect(result).toMatchObject({ scanned: 500, transferred: 490, failed: 10, collisions: 0 });
  expect([lost.fired, throttle.fired > 20]).toEqual([2, true]);
  expect(throttle.batches.every(batch => new Set(batch.map(({ PK }) => PK.S)).size === batch.length)).toBe(true);
  const isRefused = item => item.n.N % 50 === 2;
  const parent = { PK: { S: "PARENT" }, SK: { S: "A" } };
  expectSameItems(await world.target.items("target"), [parent, ...items.filter(item => !isRefused(item))]);
  expectSameItems(
    jsonLines(result.files.failed).map(line => line.record.Item),
    items.filter(isRefused),
  );
});

test("a denied write ends a run whose other ranges wait", async () => {
  const world = await createWorld();
  await world.seed(rows(300));
  world.configure({ pipeline: { segments: 1, ranges: 16 } });
  let calls = 0;
  const denial = world.target.intercept("BatchWriteItem", () =>
    ++calls === 20 ? awsError("AccessDeniedException") : undefined,
  );
  throttleItems(world.target, item => partitionOf(item, 2) === 0);
  const { transferred, errors } = await world.run(1, "copy-ddb");
  expect([denial.fired, errors]).toEqual([1, [expect.stringContaining("Access denied")]]);
  expect(transferred).toBeLessThanOrEqual((await world.target.items("target")).length);
});

test("--segments, process-segment and a segment read in one piece add up to the table", async () => {
  const world = await createWorld();
  const items = rows(300);
  await world.seed(items);
  world.configure({ pipeline: { segments: 3 } });
  const first = await world.run(0, "copy-ddb", "--segments", "0");
  const second = await world.run(0, "copy-ddb", "process-segment", "--runId", "r", "--segment", "1", "--total", "3");
  world.configure({ pipeline: { segments: 3, ranges: 1 } });
  const third = await world.run(0, "copy-ddb", "--segments", "2");
  expect(first.transferred + second.transferred + third.transferred).toBe(300);
  expect(world.source.calls("Scan")).toBe(32 + 32 + 1);
  expectSameItems(await world.target.items("target"), items);
});

test("under a write cap, batches mix the partitions", async () => {
  const world = await createWorld();
  const items = rows(400);
  await world.seed(items);
  world.configure({ pipeline: { segments: 1, ranges: 8 }, tuning: { ddb: { maxWriteUnits: 300 } } });
  const { batches } = throttleItems(world.target, () => false);
  await world.run(0, "copy-ddb");
  expect(Math.max(...batches.map(batch => new Set(batch.map(item => partitionOf(item, 8))).size))).toBeGreaterThan(3);
  expectSameItems(await world.target.items("target"), items);
});

test("an export is loaded across its files, and resumes in each", async () => {
  const world = await createWorld();
  const items = rows(400);
  await world.seed([]);
  const parts = Array.from({ length: 8 }, (_, n) => items.filter(item => partitionOf(item, 8) === n));
  writeFiles(world, "dump", awsExport(parts));
  world.configure({ source: at("./dump"), pipeline: { segments: 1, ranges: 4 } });
  const throttle = throttleItems(world.target, item => partitionOf(item, 4) === 0);
  const run = world.start("copy-ddb");
  await checkpointed(world, parts.slice(2).flat().length);
  run.kill();
  await run.done;
  expect(throttle.fired).toBeGreaterThan(0);

  throttle.remove();
  const { batches } = throttleItems(world.target, () => false);
  expect(await world.run(0, "copy-ddb", "--resume")).toMatchObject({ transferred: 400 });
  expectSameItems(batches.flat(), parts.slice(0, 2).flat());
  expectSameItems(await world.target.items("target"), items);
});

test("auto gives a small table one worker, keeps its choice on a resume, and refuses --segments", async () => {
  const world = await createWorld();
  const items = rows(50);
  await world.seed(items);
  world.configure({ pipeline: { segments: "auto", ranges: 2 } });
  expect(await world.run(0, "copy-ddb", "--dry-run")).toMatchObject({ scanned: 50, segments: { total: 1 } });
  expect((await world.run(1, "copy-ddb", "--segments", "0")).stderr).toContain("Set a number to use --segments");

  // As a table that was just restored: described as empty, with much in it.
  describeAs(world.source, { ItemCount: 0, TableSizeBytes: 0 });
  const probe = world.source.intercept("Scan", ({ input }) =>
    input.Select ? { status: 200, body: { Count: 9000 } } : undefined,
  );
  const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
  const stopped = await world.run(1, "copy-ddb", "--workers", "2");
  const { segmentCount } = manifestOf(world, stopped.runId);
  expect([probe.fired, segmentCount]).toEqual([1, Math.min(2, (await import("node:os")).availableParallelism())]);

  denial.remove();
  probe.remove();
  const resumed = await world.run(0, "copy-ddb", "--resume", "--workers", "1");
  expect(resumed).toMatchObject({ transferred: 50, segments: { total: segmentCount } });
  expectSameItems(await world.target.items("target"), items);
});

test("the plan names the tightest of the table, its indexes and the caps", async () => {
  const world = await createWorld();
  await world.seed(rows(600));
  const WarmThroughput = { WriteUnitsPerSecond: 20 };
  const index = { IndexName: "byDate", OnDemandThroughput: { MaxWriteRequestUnits: 5 }, WarmThroughput };
  const described = { BillingModeSummary: { BillingMode: "PAY_PER_REQUEST" }, WarmThroughput };
  describeAs(world.target, described);
  const plan = () => world.run(0, "copy-ddb", "--dry-run");
  expect((await plan()).plan.limit).toEqual({ kind: "partitions", unitsPerSecond: 20, seconds: 30 });

  described.GlobalSecondaryIndexes = [index];
  world.configure({ tuning: { ddb: { maxWriteUnits: 10 } } });
  expect((await plan()).output).toMatch(
    /at least 2 min 0 s, limited by index byDate of the target \(5 units a second\)/,
  );
});

test("a new table that is slow for its load is announced, and warming it is billed and asks", async () => {
  const world = await createWorld();
  await world.source.createTable("source", undefined, { byN: { n: "N" } });
  await world.source.put("source", rows(5));
  const ProvisionedThroughput = { ReadCapacityUnits: 5, WriteCapacityUnits: 5 };
  describeAs(world.source, { BillingModeSummary: undefined, ProvisionedThroughput, ItemCount: 900_000 });
  const created = [];
  world.target.intercept("CreateTable", ({ input }) => void created.push(input));

  const planned = await world.run(0, "copy-ddb", "--create-target", "--dry-run");
  expect(planned.output).toMatch(/will take 5 write units a second.*about 2 days.*--warm-target/);
  const unasked = await world.run(1, "copy-ddb", "--warm-target", "20000");
  expect(unasked.stderr).toMatch(/warmed to 20,000 write units a second\. AWS bills that[^]*--yes/);
  expect(created).toEqual([]);

  let polls = 0;
  world.target.intercept("DescribeTable", async ({ forward }) => {
    const reply = await forward();
    if (reply.body.Table) reply.body.Table.WarmThroughput = { Status: ++polls < 4 ? "UPDATING" : "ACTIVE" };
    return reply;
  });
  expect((await world.run(0, "copy-ddb", "--warm-target", "20000", "--yes")).output).toContain("still being warmed");
  const warm = { WarmThroughput: { WriteUnitsPerSecond: 20_000 } };
  expect(created).toMatchObject([{ BillingMode: "PAY_PER_REQUEST", ...warm, GlobalSecondaryIndexes: [warm] }]);
  expectSameItems(await world.target.items("target"), rows(5));
});

test("a worker that was started early is replaced if the config sets what Node reads only at its start", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  world.configure({ pipeline: { segments: 1 } }, `...(process.env.NODE_OPTIONS = "--title=from-config", {})`);
  world.preset("title", `runner.register(pipeline("all").use(ctx => { ctx.record.title = process.title; }).build());`);
  await world.run(0, "title");
  expect(await world.target.items("target")).toMatchObject([{ title: { S: "from-config" } }]);
});

test("a fleet chooses its segments by size, and each of them reaches every partition", async () => {
  const world = await createFleetWorld();
  const items = rows(200);
  await world.seed(items);
  describeAs(world.source, { ItemCount: 30_000_000 });
  world.configure({ pipeline: { segments: "auto", ranges: 8 } });
  const fleet = await prepareFleet(world, "copy-ddb");
  expect(fleet.segments).toEqual([2]);
  await exits(0, fleet.work(1));
  expect(new Set((await world.target.items("target")).map(item => partitionOf(item, 4))).size).toBe(4);
  await exits(0, fleet.work(0));
  expect(await exits(0, fleet.finish())).toMatchObject({ transferred: 200 });
  expectSameItems(await world.target.items("target"), items);
});
