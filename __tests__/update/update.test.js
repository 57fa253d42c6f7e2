import { expect, test, vi } from "vitest";
import { awsError, expectSameItems, loseReply, typed } from "../kit/index.js";
import { describeAs } from "../kit/partitions.js";
import { TO_CENTS, cents, item, liveTable } from "./runs.js";

vi.mock("../../src/run/orchestrator/WorkerProcess.ts", () => import("./InProcessWorker.js"));

const causesOf = ({ failedByCause }) => Object.keys(failedByCause).join("\n");

/** Collects the inputs of an operation. */
function spy(db, operation) {
  const inputs = [];
  db.intercept(operation, ({ input }) => void inputs.push(input));
  return inputs;
}

test("only what changed is written, and names and values stay data", async () => {
  const odd = { "a.b[0]": { S: ":0) OR (1" }, "#0": { SS: ["y", "x"] }, size: { N: "12345678901234567890.5" } };
  const nested = typed({ map: { list: [1, { deep: null }] }, bytes: Uint8Array.of(0, 255) });
  const [before, done] = [{ ...item("a"), ...odd, ...nested }, item("done", { 'new, "name"': true })];
  const { db, update, undo, stored } = await liveTable([before, done]);
  const writes = spy(db, "UpdateItem");

  const summary = await update(`
    record['new, "name"'] = true;
    delete record["a.b[0]"];
    if (record["#0"]) record["#0"] = new Set(["x", "y"]);
    if (record.map) record.map = { ...record.map };`);

  expect(summary).toMatchObject({ status: "completed", changed: 1, unchanged: 1 });
  const { "a.b[0]": _removed, ...kept } = before;
  expectSameItems(await stored(), [{ ...kept, 'new, "name"': { BOOL: true } }, done]);
  expect(writes).toHaveLength(1);
  expect(writes[0].UpdateExpression).toMatch(/^SET #\w=:\w REMOVE #\w$/);
  expect(writes[0].ConditionExpression.replace(/attribute_(not_)?exists\(#\w\)|#\w=:\w| AND /g, "")).toBe("");
  await undo(summary.runId);
  expectSameItems(await stored(), [before, done]);
});

test("a blackholed record is left alone, and a late deletion fails its record", async () => {
  const items = [item("kept", { price: 1 }), item("late")];
  const { update, stored } = await liveTable(items);

  const summary = await update(`
    if (record.PK === "late") return void Promise.resolve().then(() => {}).then(() => {}).then(() => {}).then(ctx.deleteRecord);
    record.price = 2;
    ctx.deleteRecord();
    ctx.blackhole();`);

  expect(summary).toMatchObject({ changed: 0, deleted: 0, unchanged: 1, failed: 1 });
  expectSameItems(await stored(), items);
});

test("whatever would be applied twice fails before any write", async () => {
  const bodies = {
    "change price in its own output": "record.price *= 100;",
    "change at in its own output": "record.at = process.hrtime.bigint();",
    "change the key in its own output": "record.PK = `T#${record.PK}`;",
    "delete the record in its own output": "if (record.old) ctx.deleteRecord(); record.old = true;",
    "find more to put": "ctx.putRecord({ PK: `${record.PK}+`, SK: 'A' });",
    "fails on its own output": "record.tags = record.tags.split(',');",
  };
  const { db, update } = await liveTable([item("a", { price: 2, tags: "x,y" })]);
  for (const [cause, body] of Object.entries(bodies)) {
    const summary = await update(body);
    expect(summary).toMatchObject({ status: "completed-with-failures", failed: 1 });
    expect(causesOf(summary)).toContain(cause);
    expect(causesOf(summary)).toContain("skip what is done");
  }
  expect(db.writeCalls()).toBe(0);
});

test("a lost reply counts once, for a change, a deletion and a move", async () => {
  const { db, update, stored } = await liveTable([item("a", { price: 2 }), item("gone"), cents("old", 1)]);
  const lost = ["UpdateItem", "DeleteItem", "TransactWriteItems"].map(name =>
    db.intercept(name, loseReply, { times: 1 }),
  );

  const summary = await update(`
    if (record.PK === "gone") return ctx.deleteRecord();
    if (record.PK === "old") record.PK = "new";
    ${TO_CENTS}`);

  expect(lost.map(({ fired }) => fired)).toEqual([1, 1, 1]);
  expect(summary).toMatchObject({ changed: 2, deleted: 1, failed: 0 });
  expectSameItems(await stored(), [cents("a", 200), cents("new", 1)]);
});

test("a busy item fails with the remedy, and passes under a narrower guard", async () => {
  const { db, update, stored, put } = await liveTable([item("a", { price: 2, hits: 0 })]);
  let hits = 0;
  db.intercept("UpdateItem", async () => void (await put(item("a", { price: 2, hits: ++hits }))));

  expect(causesOf(await update(TO_CENTS))).toMatch(/keeps changing.*--guard/);
  expect(await update(TO_CENTS, { options: { guard: ["unit"] } })).toMatchObject({ changed: 1, failed: 0 });

  expect(hits).toBe(9);
  expectSameItems(await stored(), [cents("a", 200, { hits })]);
});

test.each([
  ["a listed attribute", { guard: ["*", "closedAt"] }, {}],
  ["a version", { versionAttribute: "v" }, { v: 8 }],
])("%s notices an attribute that was absent", async (_, options, raised) => {
  const { update, stored, put, afterScan } = await liveTable([item("a", { v: 7 }), item("b")]);
  const closed = item("a", { v: 7, closedAt: 1, ...raised });
  afterScan(() => put(closed));

  await update("if (!record.closedAt) record.open = true;", { options });

  expectSameItems(await stored(), [closed, item("b", { open: true, ...(options.versionAttribute && { v: 1 }) })]);
});

test("an attribute added since the scan is seen before a deletion or a move", async () => {
  const { update, stored, put, afterScan } = await liveTable([item("doomed"), item("old")]);
  afterScan(() => put(item("doomed", { keep: true }), item("old", { note: "new" })));

  await update(
    `if (record.PK === "old") record.PK = "new"; else if (record.PK === "doomed" && !record.keep) ctx.deleteRecord();`,
  );

  expectSameItems(await stored(), [item("doomed", { keep: true }), item("new", { note: "new" })]);
});

test("an item too wide for a condition is never written unguarded", async () => {
  const wide = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`a${n}`, n]));
  const { db, update, stored } = await liveTable([item("a", { ...wide, price: 2 })]);

  expect(causesOf(await update(TO_CENTS))).toMatch(/too many attributes.*--version-attribute/);
  expect(db.writeCalls()).toBe(0);
  await update(TO_CENTS, { options: { versionAttribute: "v" } });
  expectSameItems(await stored(), [cents("a", 200, { ...wide, v: 1 })]);
});

test("a taken key is never overwritten, even if it is taken at the last moment", async () => {
  const items = [item("old#1", { n: 1 }), item("old#2", { n: 2 }), item("new#1", { n: 1 })];
  const { db, update, stored, put } = await liveTable(items);
  let isRaced = false;
  db.intercept("TransactWriteItems", async () => void ((isRaced = true), await put(item("new#2"))));

  const summary = await update(`record.PK = record.PK.replace("old", "new");`);

  expect([isRaced, summary.failed, causesOf(summary)]).toEqual([true, 2, expect.stringContaining("new key is taken")]);
  expectSameItems(await stored(), [...items, item("new#2")]);
});

test("extra puts are made with their record's check, and only once", async () => {
  const users = [item("u1", { team: "x" }), item("u2", { team: "x" }), item("u3", { team: "y" })];
  const { update, stored, remove, afterScan } = await liveTable(users);
  const body = "if (record.team) ctx.putRecord({ PK: `team#${record.team}`, SK: 'A' });";
  expect(await update(body, { dryRun: true })).toMatchObject({ changed: 2, unchanged: 1 });
  afterScan(() => remove("u3"));

  expect(await update(body)).toMatchObject({ changed: 1, failed: 0, metrics: { created: 1 } });
  expect(await update(body)).toMatchObject({ changed: 0, failed: 0 });

  expectSameItems(await stored(), [...users.slice(0, 2), item("team#x")]);
});

test("a cancelled transaction is treated by its reason", async () => {
  const { db, update, stored } = await liveTable([item("old")]);
  const cancel = Code =>
    awsError("TransactionCanceledException", { CancellationReasons: [{ Code: "None" }, { Code, Message: Code }] });
  const answers = [
    cancel("ThrottlingError"),
    cancel("TransactionConflict"),
    awsError("TransactionInProgressException"),
  ];
  const faults = [...answers, cancel("ValidationError")].map(answer =>
    db.intercept("TransactWriteItems", answer, { times: 1 }),
  );
  const move = `record.PK = "new";`;

  expect(causesOf(await update(move))).toContain("ValidationError");
  expect(await update(move)).toMatchObject({ changed: 1, failed: 0 });

  expect(faults.map(({ fired }) => fired)).toEqual([1, 1, 1, 1]);
  expectSameItems(await stored(), [item("new")]);
});

test("the plan counts units, finds bad index keys and names the pace", async () => {
  const items = [item("big", { text: "x".repeat(3000) }), item("old"), item("bad")];
  const { db, update } = await liveTable(items, undefined, { byRank: { rank: "N" } });
  describeAs(db, {
    BillingModeSummary: undefined,
    ProvisionedThroughput: { WriteCapacityUnits: 2 },
    GlobalSecondaryIndexes: [],
  });

  const body = `record.rank = record.PK === "bad" ? "first" : 1; if (record.PK === "old") record.PK = "new";`;
  const summary = await update(body, { dryRun: true });

  expect(summary).toMatchObject({
    changed: 2,
    failed: 1,
    plan: { writeUnits: 3 + 4, limit: { kind: "share", seconds: 7 } },
  });
  expect(causesOf(summary)).toContain("rank has type S, not N");
  expect(db.writeCalls()).toBe(0);
});

test("it shows a sample and its warnings, and writes nothing on a no", async () => {
  const { db, update } = await liveTable([item("a", { price: 2 }), item("gone")]);
  await db.call("UpdateTimeToLive", {
    TableName: "source",
    TimeToLiveSpecification: { Enabled: true, AttributeName: "ttl" },
  });
  describeAs(db, { StreamSpecification: { StreamEnabled: true }, Replicas: [{ RegionName: "eu-west-1" }] });
  const body = `if (!record.price) return ctx.deleteRecord(); record.ttl ??= Math.floor(Date.now() / 1000) - 60; ${TO_CENTS}`;

  await expect(update(body, { agrees: false })).rejects.toThrow("Nothing was written");
  expect(db.writeCalls()).toBe(0);
  const { log, warnings } = await update(body, { options: { versionAttribute: "typo" } });

  for (const text of [
    "~ price: 2 → 200",
    "gone : A is deleted",
    "recovery is off",
    "has a stream",
    "to eu-west-1",
    "attribute typo",
  ]) {
    expect(log.slice(0, log.indexOf("in place?"))).toContain(text);
  }
  expect(warnings.join()).toContain("TTL that has passed");
  const PointInTimeRecoveryDescription = { PointInTimeRecoveryStatus: "ENABLED" };
  db.intercept("DescribeContinuousBackups", {
    status: 200,
    body: { ContinuousBackupsDescription: { PointInTimeRecoveryDescription } },
  });
  expect((await update(body)).log).not.toContain("recovery");
});

test("a retry reads the items again", async () => {
  const { update, retry, undo, stored, put, remove } = await liveTable([
    item("a", { price: 1 }),
    item("mended"),
    item("gone"),
  ]);
  const { runId, failed } = await update(TO_CENTS);
  await Promise.all([put(item("mended", { price: 5 })), remove("gone")]);

  expect([failed, await retry(runId)]).toMatchObject([2, { changed: 1, unchanged: 1, failed: 0 }]);
  expectSameItems(await stored(), [cents("a", 100), cents("mended", 500)]);
  expect(await undo(runId)).toMatchObject({ restored: 2 });
  await expect(retry(runId)).rejects.toThrow("has been taken back");
});

test("look-ups work, and writes that cannot be guarded are refused", async () => {
  const { world, db, update } = await liveTable([item("a"), item("b", { name: "B" })]);
  world.preset(
    "own",
    `
    const mine = api.Processor.createImplementation({ implementation: class Mine { async execute() {} async checkAccess() { return []; } }, dependencies: [] });
    container.register(mine);
    runner.register(pipeline("all", [api.DdbProcessor, mine]).build());`,
  );

  await expect(update("", { preset: world.path("presets/own.ts") })).rejects.toThrow("update cannot run Mine");
  const elsewhere = `ctx.addCommand({ key: "PUT_RECORD", table: "other", record });`;
  await expect(update(elsewhere)).rejects.toThrow("writes to table other");
  const client = `ctx.container.resolve((await import("ddb-transfer")).TargetDynamoDbClient)`;
  for (const call of [
    `batchPut("source", [record])`,
    `updateAttribute("source", { key: { PK: "a", SK: "A" }, path: ["x"], value: 1, condition: { attribute: "SK", equals: "A" } })`,
  ]) {
    await expect(update(`await ${client}.${call};`)).rejects.toThrow("could not be undone");
  }
  await expect(
    update(`if (!ctx.dryRun) throw new (await import("ddb-transfer")).UserError("too early");`, { agrees: false }),
  ).rejects.toThrow("Cancelled");
  expect(db.writeCalls()).toBe(0);
  expect(await update(`record.name = (await ctx.queryTargetRecord("b", "A")).name;`)).toMatchObject({ changed: 1 });
});
