import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { STALL, createWorld, expectSameItems, loseReply, rows, s3Error, typed, until } from "../kit/index.js";
import { at, itemsInFolder, itemsOfExport, linesOf } from "./exports.js";

async function worldWith(items, overrides) {
  const world = await createWorld();
  await world.source.createTable("source", undefined, { GSI1: { TYPE: "S" } });
  await world.source.put("source", items);
  world.configure({ target: at("./dump"), ...overrides });
  return world;
}

const IN_S3 = at("s3://target-files/my dumps/1");
const dataInS3 = world => world.s3.keys("target-files").flatMap(key => key.split("my dumps/1/data/").slice(1));
const itemsInS3 = world =>
  itemsOfExport(name => world.s3.get("target-files", `my dumps/1/${name}`).body, dataInS3(world));

test("a table goes to S3, manifest last, and comes back exact into a table that is created", async () => {
  const odd = {
    ...typed({ PK: "odd", SK: "A" }),
    v: { L: [{ B: "AP8=" }, { N: "0.12345678901234567890123" }, { S: "a\n\u2028b" }] },
  };
  const items = [...rows(200), odd];
  const world = await worldWith(items, { target: IN_S3 });
  const lost = world.s3.intercept("PutObject", loseReply, { times: 1 });
  let lastPut;
  world.s3.intercept("PutObject", call => void (lastPut = call));

  await world.call(0, "copy-ddb");

  expect(lost.fired).toBe(1);
  expectSameItems(itemsInS3(world), items);
  expect(lastPut).toMatchObject({
    key: "my dumps/1/manifest-summary.json",
    accessKeyId: "target-key",
  });

  world.configure({ source: IN_S3 });
  expect((await world.call(0, "copy-ddb", { createTarget: true })).metrics.movedKeys).toBeUndefined();
  expectSameItems(await world.target.items("target"), items);
  const { Table } = await world.target.call("DescribeTable", { TableName: "target" });
  expect(Table.GlobalSecondaryIndexes).toMatchObject([{ IndexName: "GSI1" }]);
});

test("an export that is killed between a file and its checkpoint, then fails at its manifest, holds each record once", async () => {
  // Each source file grows past the size at which a data file is cut.
  const items = rows(50, () => ({ text: "x".repeat(350_000) }));
  const world = await createWorld();
  world.write("loose/a.json", linesOf(rows(50).slice(0, 25)));
  world.write("loose/b.json", linesOf(rows(50).slice(25)));
  world.configure({ source: at("./loose"), target: IN_S3, pipeline: { segments: 1 }, tuning: { flushEvery: 25 } });
  world.preset(
    "grow",
    `runner.register(pipeline("all").use(ctx => void (ctx.record.text = "x".repeat(350_000))).build());`,
  );
  const hang = world.s3.intercept("PutObject", async call => {
    if (!call.key.endsWith(".1.json.gz")) return undefined;
    await call.forward();
    return STALL;
  });
  const killed = world.start("grow");
  await until("the second file is stored", () => hang.fired === 1);
  killed.kill();
  await killed.done;
  hang.remove();
  const [counted, uncounted] = dataInS3(world).toSorted();
  expect((await world.call(1, "grow")).output).toMatch(/is unfinished\. Finish it with --resume \d+/);

  const denial = world.s3.intercept(
    "PutObject",
    ({ key }) => (key.endsWith("summary.json") ? s3Error(403, "AccessDenied") : undefined),
    { times: 1 },
  );
  await world.call(1, "grow", { resume: true });
  expect(denial.fired).toBe(1);
  expect(await world.call(0, "grow", { resume: true })).toMatchObject({ transferred: 50 });

  expectSameItems(itemsInS3(world), items);
  expect(dataInS3(world)).toContain(counted);
  expect(dataInS3(world)).not.toContain(uncounted);
});

test("a file of somebody else's under data/ is named and kept, and one that a twin adds late is removed", async () => {
  const world = await worldWith(rows(5), { target: IN_S3, pipeline: { segments: 1 } });
  const add = name => void world.s3.put("target-files", `my dumps/1/data/${name}`, "text");
  world.s3.intercept("PutObject", ({ key }) => {
    if (key.endsWith("/_started")) add("mine.json.gz");
    if (key.endsWith("/manifest-summary.json")) add("0-0.a0123456789.7.json.gz");
  });

  const { warnings } = await world.call(0, "copy-ddb");

  expect(dataInS3(world)).toContain("mine.json.gz");
  expect(dataInS3(world)).toHaveLength(2);
  expect(warnings.join()).toMatch(/not part of the export: mine\.json\.gz\./);
});

test("a worker whose file lands after the manifest takes it back", async () => {
  const world = await worldWith(rows(5), { target: IN_S3, pipeline: { segments: 1 } });
  world.s3.intercept("PutObject", ({ key }) => {
    if (key.includes("/data/")) world.s3.put("target-files", "my dumps/1/manifest-summary.json", "{}");
  });

  expect((await world.call(1, "copy-ddb")).output).toMatch(/is already complete/);
  expect(dataInS3(world)).toEqual([]);
});

test("failed records hold the manifest back, and retries complete the export", async () => {
  const items = rows(20);
  const world = await worldWith(items, { pipeline: { segments: 1 } });
  // The missing file fails a record after its item was handed to the export.
  const failing = numbers =>
    world.preset(
      "files",
      `runner.register(pipeline("all", [api.DdbProcessor, api.S3Processor]).use(ctx => {
      if (${JSON.stringify(numbers)}.includes(ctx.record.n)) ctx.copyFile("absent", "absent");
    }).build());`,
    );
  const retry = runId => world.cli(["retry", runId, "--json"]);

  failing([3, 4]);
  const first = await world.call(2, "files");
  expect(first.warnings).toEqual([expect.stringMatching(/no manifest-summary\.json/)]);
  failing([4]);
  const second = (await retry(first.runId)).json;
  expect(second).toMatchObject({ transferred: 1, failed: 1 });
  expect(world.exists("dump/manifest-summary.json")).toBe(false);
  expect((await retry(first.runId)).output).toContain(`last added to by run ${second.runId}`);
  failing([]);
  expect((await retry(second.runId)).json).toMatchObject({ status: "completed", warnings: [] });

  expectSameItems(itemsInFolder(world.path("dump")), items);
  expect((await retry(second.runId)).output).toMatch(/nothing to retry/);
});

test("colliding records all stay, and collide again when the export is loaded", async () => {
  const world = await worldWith(rows(4));
  world.preset(
    "merge",
    `runner.register(pipeline("all").use(ctx => {
    if (ctx.record.n === 1) ctx.record.PK = "ROW#0";
    if (ctx.record.n === 2) ctx.putRecord({ ...ctx.record, overwritten: true });
  }).build());`,
  );

  expect(await world.call(2, "merge")).toMatchObject({ collisions: 1 });

  expectSameItems(
    itemsInFolder(world.path("dump")),
    rows(4, n => (n === 1 ? { PK: "ROW#0" } : {})),
  );
  world.configure({ source: at("./dump") });
  expect(await world.call(2, "copy-ddb", { createTarget: true })).toMatchObject({ collisions: 1 });
});

test("items with other keys are exported without the table's definition", async () => {
  const world = await worldWith(rows(2), { pipeline: { segments: 1 } });
  world.preset("rekey", `runner.register(pipeline("all").use(ctx => ctx.replace({ id: ctx.record.n })).build());`);
  expect((await world.call(0, "rekey")).warnings).toEqual([expect.stringMatching(/lack the source table's key/)]);
  expectSameItems(itemsInFolder(world.path("dump")), [typed({ id: 0 }), typed({ id: 1 })]);
  expect(world.exists("dump/table-definition.json")).toBe(false);
});

test("indented files become an export with an item on each line", async () => {
  const world = await createWorld();
  world.write("loose/a.json", JSON.stringify({ Items: rows(2) }, null, 2).replaceAll("\n", "\r\n"));
  world.write("loose/b.json", linesOf([]));
  world.configure({ source: at("./loose"), target: at("./dump") });
  await world.call(0, "copy-ddb");
  expectSameItems(itemsInFolder(world.path("dump")), rows(2));
});

test("dry runs, partial runs, verify and used places leave the destination alone", async () => {
  const world = await worldWith(rows(5));
  expect(await world.call(0, "copy-ddb", { dryRun: true, limit: 100 })).toMatchObject({ transferred: 5 });
  expect((await world.call(1, "copy-ddb", { segments: [0] })).output).toMatch(/would pass for a whole one/);
  expect((await world.call(1, "copy-ddb", { limit: 2 })).output).toMatch(/would pass for a whole one/);
  expect((await world.call(1, "copy-ddb", { verify: true })).output).toMatch(
    /verify cannot compare with target\.export/,
  );
  const lone = ["process-segment", "--runId", "lone", "--segment", "0", "--total", "2"];
  expect((await world.run(1, "copy-ddb", ...lone)).output).toMatch(/not started by this run/);
  expect(world.exists("dump")).toBe(false);

  world.write("dump/thesis.txt", "mine");
  expect((await world.call(1, "copy-ddb")).output).toMatch(/is not empty/);
  expect(readdirSync(world.path("dump"))).toEqual(["thesis.txt"]);
});
