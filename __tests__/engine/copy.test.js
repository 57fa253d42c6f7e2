import { readdirSync, readFileSync, statSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import {
  awsError,
  createWorld,
  expectSameItems,
  loseReply,
  RESET,
  rows,
  STALL_BODY,
  typed,
  unprocessed,
} from "../kit/index.js";

const AWKWARD = [
  { N: "99999999999999999999999999999999999999" },
  { N: "-0.00000000000000000000123456789012345678901234567" },
  { NS: ["2", "0.3000000000000000000001", "0.3000000000000000000002"] },
  { S: "" },
  { S: 'Łódź 写真 🙂 "}]\\\u0000\n\u2028' },
  { B: "" },
  { BS: ["AA==", "/w=="] },
  { M: { constructor: { L: [{ M: {} }, { L: [] }, { SS: [""] }] }, toJSON: { NULL: true } } },
  { S: "x".repeat(390_000) },
].map((value, n) => ({ PK: { S: `ODD "${n}"\n` }, SK: { S: "é" }, value }));

test("awkward values arrive exact: copied, beside a change, and rebuilt by a transformer", async () => {
  const world = await createWorld();
  await world.seed(AWKWARD);
  await world.run(0, "copy-ddb");
  expectSameItems(await world.target.items("target"), AWKWARD);

  for (const [name, change] of [
    ["stamp", "ctx.record.by = 'stamp'"],
    ["rebuild", "ctx.replace({ ...ctx.original, by: 'rebuild' })"],
    ["spread", "const copy = { ...ctx }; copy.record.by = copy.original.PK && copy.modelProvider && 'spread'"],
  ]) {
    world.preset(name, `runner.register(pipeline("all").use(ctx => { ${change}; }).build());`);
    await world.run(0, name);
    expectSameItems(
      await world.target.items("target"),
      AWKWARD.map(item => ({ ...item, by: { S: name } })),
    );
  }
});

test("an attribute named __proto__ survives a transformer that reads everything", async () => {
  const world = await createWorld();
  await world.seed([]);
  const item = '{"PK":{"S":"a"},"SK":{"S":"b"},"__proto__":{"M":{"__proto__":{"S":"x"}}}}';
  world.source.intercept("Scan", { status: 200, body: `{"Count":1,"Items":[${item}]}` });
  const written = [];
  world.target.intercept("BatchWriteItem", ({ input }) => {
    written.push(JSON.stringify(input.RequestItems.target[0].PutRequest.Item));
    return { status: 200, body: {} };
  });
  world.configure({ pipeline: { segments: 1, ranges: 1 } });
  world.preset(
    "clone",
    `runner.register(pipeline("all").use(ctx => ctx.replace(structuredClone(ctx.record))).build());`,
  );
  await world.run(0, "clone");
  expect(written).toEqual([item]);
});

test("every kind of fault is outlasted, and throttling never uses up the retries", async () => {
  const world = await createWorld();
  const items = rows(300);
  await world.seed(items);
  world.configure({ tuning: { ddb: { maxRetries: 12, initialBackoffMs: 1, requestTimeoutMs: 3000 } } });
  const inject = (server, operation, answer, times = 1) => server.intercept(operation, answer, { times });
  const faults = [
    inject(world.source, "Scan", STALL_BODY),
    inject(world.source, "Scan", { status: 200, body: '{"Count":1,"Items":[{"PK":' }),
    inject(world.source, "Scan", { status: 200, headers: { "x-amz-crc32": "1" }, body: { Count: 0, Items: [] } }),
    inject(world.source, "Scan", awsError("RequestLimitExceeded")),
    ...[
      RESET,
      loseReply,
      unprocessed(3),
      awsError("InternalServerError", { status: 500 }),
      { status: 400, body: "<html>proxy</html>" },
    ].map(answer => inject(world.target, "BatchWriteItem", answer, 2)),
  ];
  expect(await world.run(0, "copy-ddb")).toMatchObject({ transferred: 300 });
  expect(faults.map(fault => fault.fired)).toEqual(faults.map(fault => fault.times));
  expectSameItems(await world.target.items("target"), items);

  world.configure({ tuning: { ddb: { maxRetries: 0, initialBackoffMs: 1 } } });
  const throttle = inject(world.target, "BatchWriteItem", awsError("ProvisionedThroughputExceededException"), 30);
  expect((await world.run(0, "copy-ddb")).output).not.toMatch(/Restarting/);
  expect(throttle.fired).toBe(30);
});

test("--segments runs only those, --workers 1 runs them in turn, and --limit stops early", async () => {
  const world = await createWorld();
  const items = rows(120);
  await world.seed(items);
  world.configure({ pipeline: { segments: 3 } });
  const order = [];
  world.source.intercept("Scan", ({ input }) => void order.push(Math.floor((3 * input.Segment) / input.TotalSegments)));
  const first = await world.run(0, "copy-ddb", "--segments", " 2,0,2", "--workers", "1");
  expect(order.filter((segment, n) => segment !== order[n - 1])).toEqual([0, 2]);
  const rest = await world.run(0, "copy-ddb", "--segments", "1");
  expect(first.transferred + rest.transferred).toBe(120);
  expectSameItems(await world.target.items("target"), items);
  expect(await world.run(0, "copy-ddb", "--dry-run", "--limit", "9")).toMatchObject({ scanned: 9, limit: 9 });
});

test("the run's folder lists every record, privately, and no credential is anywhere in it", async () => {
  const world = await createWorld();
  const extra = [
    typed({ PK: "ENTRY", SK: "L", TYPE: "cms.entry.l", modelId: "book" }),
    typed({ PK: "\u001b[2Jodd\n", SK: "A" }),
  ];
  await world.seed([...rows(3), ...extra]);
  world.configure({ pipeline: { segments: 1 }, debug: { snapshot: true } });
  world.preset(
    "mixed",
    `const { secretAccessKey } = container.resolve(api.MigrationConfig).target.credentials;
    runner.register(
      pipeline("../drop").filter(api.createFilter(record => record.n < 1)).blackhole().build(),
      pipeline("keep").filter(api.createFilter(record => record.n === 1 || record.modelId)).use(ctx => {
        ctx.record.seen = true;
        ctx.logger.child("[mine]").info("saw %s with %s", ctx.record.PK, secretAccessKey);
        console.log("printed by a transformer \\u001b[31m");
      }).build(),
    );`,
  );
  const run = await world.run(0, "mixed");
  expect(run.unmatchedByType).toEqual({ row: 1, "(no type)": 1 });
  expect(run.samples).toEqual({ unmatched: ["\u001b[2Jodd\n : A"] });
  expect(run.stderr).toContain("printed by a transformer");
  expect(run.output).not.toContain("\u001b");
  expect(run.stderr).not.toContain("saw ENTRY");

  const folder = `.transfer/${run.runId}`;
  const lines = name => world.read(`${folder}/${name}`).trimEnd().split("\n").sort();
  expect(lines("segment-0-transferred.log")).toEqual([
    "[TRANSFERRED:keep] [book] ENTRY : L : cms.entry.l",
    "[TRANSFERRED:keep] [row] ROW#1 : A",
  ]);
  expect(lines("segment-0-blackholed.log")).toEqual(["[row] ROW#0 : A"]);
  expect(lines("segment-0-unmatched.log")).toEqual(["[?] \\u001b[2Jodd\\n : A", "[row] ROW#2 : A"]);
  expect(JSON.parse(world.read(`${folder}/stats/segment-0.json`))).toMatchObject({
    mergeGroupId: "DdbScanner",
    transferred: { keep: 2 },
  });
  expect(lines("logs/segment-0.log").map(line => JSON.parse(line).msg)).toContain("[mine] saw ENTRY with [redacted]");
  expect(readdirSync(world.path(folder, "snapshot")).sort()).toEqual(["%2e.%2fdrop", "dropped", "keep"]);
  const snapshot = name => gunzipSync(readFileSync(world.path(folder, `snapshot/${name}.jsonl.gz`))).toString();
  expect(snapshot("keep/segment-0.source")).not.toContain("seen");
  expect(snapshot("keep/segment-0.post-transform")).toContain('"seen":true');
  expect(JSON.parse(snapshot("%2e.%2fdrop/segment-0.commands"))).toMatchObject({
    key: "PUT_RECORD",
    table: "target",
    record: { n: 0 },
  });

  for (const name of readdirSync(world.path(folder), { recursive: true })) {
    const stats = statSync(world.path(folder, name));
    expect(stats.mode & 0o077, name).toBe(0);
    if (stats.isFile()) expect(world.read(`${folder}/${name}`), name).not.toMatch(/(source|target)-(secret|key)/);
  }
});

test("a dry run is a plan: samples, units and duration, with no write from any client", async () => {
  const world = await createWorld();
  await world.seed(rows(20, () => ({ text: "x".repeat(1500), old: 1 })));
  world.configure({ tuning: { ddb: { maxWriteUnits: 2 } } });
  world.preset(
    "reshape",
    `runner.register(pipeline("all").use(async ctx => {
      ctx.record.TYPE = ctx.dryRun ? "dry" : "real";
      delete ctx.record.old;
      await ctx.container.resolve(api.TargetDynamoDbClient).batchPut("target", [{ PK: "direct", SK: "A" }]);
    }).build());`,
  );
  const { plan, stderr } = await world.run(0, "reshape", "--dry-run");
  expect(plan).toMatchObject({ writeUnits: 60, secondsUnderCaps: 30 });
  expect(plan.readUnits).toBeGreaterThan(0);
  expect(stderr).toMatch(/ROW#\d+ : A\n +~ TYPE: "row" → "dry"\n +- old/);
  expect(stderr).not.toMatch(/No processor handles/);
  expect(world.target.writeCalls()).toBe(0);
});

test("process-segment runs one segment on its own", async () => {
  const world = await createWorld();
  const items = rows(30);
  await world.seed(items);
  for (const segment of ["0", "1"])
    await world.run(0, "copy-ddb", "process-segment", "--runId", "mine", "--segment", segment, "--total", "2");
  expectSameItems(await world.target.items("target"), items);
  const wrong = await world.run(1, "copy-ddb", "process-segment", "--runId", "other", "--segment", "0", "--total", "3");
  expect(wrong.output).toMatch(/has 2 shards, but the run has 3/);
});
