import { expect, test } from "vitest";
import { awsError, expectSameItems, rows, typed } from "../kit/index.js";
import { placesWorld } from "./places.js";

async function worldWith(tables) {
  const world = await placesWorld();
  for (const [name, items] of Object.entries(tables)) {
    await world.source.createTable(name);
    await world.source.put(name, items);
  }
  return world;
}

test("a pattern is checked whole, resumes past finished tables, and is retried and shown by its id", async () => {
  const world = await worldWith({ "a-prod": rows(3), "b-prod": rows(5), "c-test": rows(1) });
  world.write(
    "t.ts",
    `export default ctx => { if (ctx.record.n === 4 && !process.env.MENDED) throw new Error("four"); };`,
  );
  const args = ["ddb:*-prod", "ddb:*-dev", "--transform", "t.ts", "--create-target"];
  const unreadable = world.source.intercept("DescribeTable", ({ input }) =>
    input.TableName === "b-prod" ? awsError("AccessDeniedException") : undefined,
  );
  expect((await world.copy(1, ...args)).errors[0]).toMatch(/1 of 2 tables cannot start/);
  unreadable.remove();
  expect([unreadable.fired > 0, world.target.calls("CreateTable")]).toEqual([true, 0]);

  const denial = world.source.intercept("Scan", ({ input }) =>
    input.TableName === "b-prod" ? awsError("AccessDeniedException") : undefined,
  );
  const { runId, resumeArgs, tables } = await world.copy(1, ...args);
  denial.remove();
  expect(tables.map(({ status }) => status)).toEqual(["completed", "failed"]);

  const scanned = new Set();
  world.source.intercept("Scan", ({ input }) => void scanned.add(input.TableName));
  expect(await world.exits(2, ...resumeArgs)).toMatchObject({ runId, scanned: 8, transferred: 7, failed: 1 });
  expect([...scanned]).toEqual(["b-prod"]);
  expect((await world.cli(["status"])).stdout).toMatch(/ddb:b-prod → ddb:b-dev[^]*ddb:\*-prod → ddb:\*-dev/);
  expect((await world.exits(0, "status", runId)).tables).toMatchObject([{ transferred: 3 }, { failed: 1 }]);

  world.env.MENDED = "1";
  expect(await world.exits(0, "retry", runId)).toMatchObject({ transferred: 1 });
  expectSameItems(await world.target.items("a-dev"), rows(3));
  expectSameItems(await world.target.items("b-dev"), rows(5));
});

test("a pattern asks before it warms tables, and warns only of masks that match in no table", async () => {
  const world = await worldWith({ "a-prod": rows(1, () => ({ phone: "1" })), "b-prod": rows(1) });
  world.write(
    "t.ts",
    `import { dropAttributes } from "ddb-transfer"; export default dropAttributes(["phone", "fax"]);`,
  );
  const args = ["ddb:*-prod", "ddb:*-dev", "--transform", "t.ts"];

  expect((await world.copy(1, ...args, "--warm-target", "5000")).errors[0]).toMatch(/Pass --yes/);
  expect(world.target.calls("CreateTable")).toBe(0);

  const { warnings } = await world.copy(0, ...args, "--create-target");
  expect(warnings).toEqual([expect.stringContaining('"drop fax"'), expect.stringContaining('"drop fax"')]);
});

test("a pattern that would read a table that it writes is refused", async () => {
  const world = await worldWith({ orders: rows(1), "orders-copy": rows(2) });
  const { errors } = await world.exits(1, "copy", "ddb:*", "ddb:*-copy", "--create-target");
  expect(errors[0]).toMatch(/orders-copy would be both a source and a target/);
});

test("the tables of a file go to a pattern, and files match a pattern", async () => {
  const world = await placesWorld();
  world.write("db.json", JSON.stringify({ users: [{ id: 1 }], posts: [{ id: "p" }] }));
  await world.copy(0, "db.json", "parts/*.jsonl");
  await world.copy(0, "parts/*.jsonl", "ddb:my-*", "--create-target", "--key", "id");
  expect([await world.target.items("my-users"), await world.target.items("my-posts")]).toEqual([
    [typed({ id: 1 })],
    [typed({ id: "p" })],
  ]);
});

test("a sample is whole partitions, the same each time, and verify calls nothing else extra", async () => {
  const items = rows(120, n => ({ PK: `P${n % 40}`, SK: `S${n}` }));
  const world = await worldWith({ orders: items });
  await world.copy(0, "ddb:orders", "ddb:sample", "--sample", "25%", "--create-target");
  const copied = await world.target.items("sample");
  const keys = new Set(copied.map(({ PK }) => PK.S));
  expect(keys.size).toBeGreaterThan(3);
  expect(keys.size).toBeLessThan(20);
  expectSameItems(
    copied,
    items.filter(({ PK }) => keys.has(PK.S)),
  );

  await world.target.put("sample", [typed({ PK: "other", SK: "A" })]);
  expect(await world.verify(0, "ddb:orders", "ddb:sample", "--sample", "25%")).toMatchObject({
    checked: copied.length,
    extras: "unchecked",
  });
  await world.verify(1, "ddb:orders", "ddb:sample", "--partition-key", "P1", "--delete-extra", "--yes");
  expect(await world.target.items("sample")).toHaveLength(copied.length + 1);
});

test("partition keys are queried page by page, and the saved config does the same", async () => {
  const world = await placesWorld();
  const items = rows(12, n => ({ PK: n % 4, SK: `S${n}` }));
  await world.seed(items, { PK: "N", SK: "S" });
  const paging = world.source.intercept("Query", call => call.forward({ ...call.input, Limit: 2 }));
  const keys = ["1", "01", "2", "9"].flatMap(key => ["--partition-key", key]);

  const plan = await world.copy(0, ...keys, "ddb:source", "ddb:target", "--dry-run", "--save-config", "saved.ts");
  expect(plan).toMatchObject({ scanned: 6, stderr: expect.stringContaining('no item whose PK is "9"') });
  await world.exits(0, "--config", "saved.ts", "--preset", "copy-ddb");

  expectSameItems(
    await world.target.items("target"),
    items.filter(({ PK }) => PK.N === "1" || PK.N === "2"),
  );
  expect([paging.fired > 6, world.source.calls("Scan")]).toEqual([true, 0]);
});
