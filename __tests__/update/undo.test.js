import { cpSync, readdirSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { expectSameItems, rows, typed } from "../kit/index.js";
import { workers } from "./InProcessWorker.js";
import { TO_CENTS, cents, item, linesIn, liveTable } from "./runs.js";

vi.mock("../../src/run/orchestrator/WorkerProcess.ts", () => import("./InProcessWorker.js"));

const CHANGE = `
  if (record.PK.startsWith("gone")) return ctx.deleteRecord();
  record.PK = record.PK.replace("old", "new");
  ${TO_CENTS}`;
const priced = (...keys) => keys.map(PK => item(PK, { price: 2 }));
const logOf = (world, runId) => world.path(".transfer", runId, "undo", "segment-0");

test("each write is in the log before it is sent, and none is sent if the log cannot be written", async () => {
  const items = priced("a", "gone", "old");
  const { world, db, update, stored } = await liveTable(items);
  workers.onSave = worker => (worker.isKilled = true);
  expect((await update(CHANGE).finally(() => (workers.onSave = undefined))).status).toBe("failed");
  expectSameItems(await stored(), items);

  const logged = [];
  db.intercept(["UpdateItem", "DeleteItem", "TransactWriteItems"], ({ input }) => {
    const [PK] = /"(a|gone|old)"/.exec(JSON.stringify(input.Key ?? input.TransactItems[0].Delete.Key)).slice(1);
    const lines = linesIn(join(logOf(world, "second"), "00000000.jsonl.gz"));
    logged.push(lines.some(({ changes }) => changes[0].key.PK.S === PK));
  });
  await update(CHANGE, { runId: "second" });
  expect(logged).toEqual([true, true, true]);
});

test("it restores what is as the run left it, lists the rest, and can be planned and undone", async () => {
  const { db, update, undo, stored, put, remove } = await liveTable(
    priced("a", "b", "c", "d", "gone1", "gone2", "old1", "old2", "old3"),
  );
  const { runId } = await update(CHANGE);
  const later = [cents("b", 999), item("gone2", { again: true }), cents("new2", 200, { note: "new" })];
  await Promise.all([
    put(cents("a", 200, { note: "new" }), item("d", { price: 2 }), ...later),
    remove("c"),
    remove("new3"),
  ]);
  const [before, writes] = [await stored(), db.writeCalls()];
  const counts = { status: "completed-with-failures", restored: 3, conflicts: 5, unchanged: 1, failed: 0 };

  expect(await undo(runId, { dryRun: true })).toMatchObject(counts);
  expect(db.writeCalls()).toBe(writes);
  const undone = await undo(runId);

  expect(undone).toMatchObject(counts);
  expectSameItems(await stored(), [item("a", { price: 2, note: "new" }), ...priced("d", "gone1", "old1"), ...later]);
  expect(
    Object.fromEntries(linesIn(undone.files.conflicts).map(({ changes, reason }) => [changes[0].key.PK.S, reason])),
  ).toEqual({
    b: "changed since",
    c: "deleted since",
    gone2: "its key is taken again",
    old2: "changed since",
    old3: "deleted since",
  });
  expect((await undo(runId, { dryRun: true })).log).toContain("was an undo of the same run");
  await undo(undone.runId);
  expectSameItems(await stored(), before);
});

test("what the application did first is not taken for the run's doing", async () => {
  const { update, undo, stored, put, remove, afterScan } = await liveTable(priced("a", "gone"));
  afterScan(() => Promise.all([put(cents("a", 200)), remove("gone")]));
  const { runId } = await update(CHANGE);

  expect(await undo(runId)).toMatchObject({ status: "completed", scanned: 0 });
  expectSameItems(await stored(), [cents("a", 200)]);
});

test("a deletion comes back as it went, and a version only rises", async () => {
  const { update, undo, stored, put, afterScan } = await liveTable([
    item("a", { price: 2, v: 4 }),
    item("gone", { v: 1, hits: 0 }),
  ]);
  afterScan(() => put(item("gone", { v: 1, hits: 1 })));
  const { runId } = await update(CHANGE, { options: { versionAttribute: "v" } });

  await undo(runId);

  expectSameItems(await stored(), [item("a", { price: 2, v: 6 }), item("gone", { v: 1, hits: 1 })]);
});

test("a damaged log, another table and a run with no log are refused", async () => {
  const { world, db, update, undo } = await liveTable(priced("a"));
  const [{ runId }, dry] = [await update(CHANGE), await update(CHANGE, { dryRun: true })];
  const log = logOf(world, runId);
  cpSync(log, world.path("log"), { recursive: true });
  const writes = db.writeCalls();

  for (const damage of [path => truncateSync(path, 30), rmSync, () => rmSync(log, { recursive: true })]) {
    damage(join(log, readdirSync(log)[0]));
    await expect(undo(runId)).rejects.toThrow("missing or damaged");
    cpSync(world.path("log"), log, { recursive: true });
  }
  await expect(undo(dry.runId)).rejects.toThrow("was a dry run");
  await expect(undo((await world.run(0, "copy-ddb")).runId)).rejects.toThrow("kept no log");
  await db.call("DeleteTable", { TableName: "source" });
  await vi.waitFor(() => db.createTable("source"), 60_000);
  await expect(undo(runId)).rejects.toThrow("is not the one that run");
  expect(db.writeCalls()).toBe(writes);
});

test("it takes back what verify repaired and deleted", async () => {
  const items = rows(30);
  const { world, undo } = await liveTable(items);
  const target = [
    { ...items[0], n: { N: "-1" }, own: { L: [] } },
    { ...items[1], n: { N: "-1" } },
    ...items.slice(3),
    typed({ PK: "extra", SK: "A" }),
  ];
  await world.target.put("target", target);
  const verified = await world.run(0, "copy-ddb", "verify", "--repair", "--delete-extra", "--yes");
  expect(verified).toMatchObject({ repaired: 3, deleted: 1 });
  target[1] = { ...items[1], n: { N: "77" } };
  await world.target.put("target", [target[1]]);

  expect(await undo(verified.runId)).toMatchObject({ restored: 3, conflicts: 1 });

  expectSameItems(await world.target.items("target"), target);
  expectSameItems(await world.source.items("source"), items);
});

test("a verify is not taken back in its source, where that has the target's name and the credentials now lead there", async () => {
  const { world, db, undo } = await liveTable(rows(2));
  await world.target.createTable("source");
  world.configure({ target: { dynamodb: { tableName: "source" } }, pipeline: { segments: 1 } });
  const { runId, repaired } = await world.run(0, "copy-ddb", "verify", "--repair");
  expect(repaired).toBe(2);
  const elsewhere = world.target.intercept("*", async ({ operation, input }) => ({
    status: 200,
    body: JSON.stringify(await db.call(operation, input)),
  }));

  const { errors } = await undo(runId).catch(error => ({ errors: [error.message] }));

  expect(elsewhere.fired).toBeGreaterThan(0);
  expectSameItems(await db.items("source"), rows(2));
  expect(errors.join()).toContain("is not the one that run");
});

// The fixture has a change, a void one, a deletion that removed more than was read, a move, and a change with no outcome.
test("a log in format 2 keeps opening", async () => {
  const after = [cents("a", 200), cents("void", 200), cents("new", 200), cents("unsure", 200)];
  const { world, update, undo, stored } = await liveTable(after);
  const { runId } = await update("");
  cpSync(new URL("../formats/undo-2", import.meta.url), logOf(world, runId), { recursive: true });

  expect(await undo(runId)).toMatchObject({ restored: 4, conflicts: 0 });
  expectSameItems(await stored(), [...priced("a", "old", "unsure"), cents("void", 200), item("gone", { note: "new" })]);
});
