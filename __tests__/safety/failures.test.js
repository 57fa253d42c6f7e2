import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { awsError, createWorld, expectSameItems, plain, rows, typed } from "../kit/index.js";
import { jsonLines, smallPages } from "./helpers.js";

test("each kind of bad record is saved whole with its cause, the rest arrive, and retry finishes the job", async () => {
  const world = await createWorld();
  const items = rows(100).map(item => ({ ...item, exact: { N: "0.12345678901234567890123" } }));
  await world.seed(items, undefined, { byColour: { colour: "S" } });
  world.preset(
    "picky",
    `runner.register(pipeline("all").use(api.createTransformer("inspect", ctx => {
      const { n } = ctx.record;
      if (process.env.MENDED === "all" || (process.env.MENDED && n !== 3)) return;
      if (n === 3) { ctx.putRecord({ PK: "HALF-DONE", SK: "A" }); ctx.record.exact = 0; throw new Error("three is odd"); }
      if (n === 40) ctx.record.colour = 7;
      if (n === 60) ctx.record.padding = "x".repeat(500_000);
      if (n === 80) delete ctx.record.SK;
    })).build());`,
  );
  const first = await world.run(2, "picky");
  const isBad = item => ["3", "40", "60", "80"].includes(item.n.N);
  expectSameItems(
    await world.target.items("target"),
    items.filter(item => !isBad(item)),
  );
  const saved = jsonLines(first.files.failed);
  expectSameItems(
    saved.map(line => line.record.Item),
    items.filter(isBad),
  );
  expect(Object.fromEntries(saved.map(({ key, cause }) => [key, cause]))).toEqual({
    "ROW#3 : A": "inspect: three is odd",
    "ROW#40 : A": expect.stringMatching(/ValidationException.*colour/),
    "ROW#60 : A": expect.stringMatching(/400 KB/),
    "ROW#80 : A": expect.stringMatching(/has no SK/),
  });
  expect(first.stderr).toMatch(new RegExp(`1 +inspect: three is odd[^]*retry ${first.runId}`));

  const scans = world.source.calls("Scan");
  const retry = (runId, MENDED) => world.cli(["retry", runId, "--json"], { env: { MENDED } });
  const second = await retry(first.runId, "most");
  expect({ code: second.code, ...second.json }).toMatchObject({ code: 2, scanned: 4, transferred: 3, failed: 1 });
  expect((await retry(second.json.runId, "all")).json).toMatchObject({
    status: "completed",
    scanned: 1,
    collisions: 0,
  });
  expectSameItems(await world.target.items("target"), items);
  expect(world.source.calls("Scan")).toBe(scans);
});

test("a run in which nearly everything fails stops early, at the configured limit", async () => {
  const world = await createWorld();
  await world.seed(rows(400));
  smallPages(world, 10);
  world.configure({ tuning: { flushEvery: 10, failureLimit: { records: 20 } } });
  const refusal = world.target.intercept("BatchWriteItem", awsError("ValidationException", { message: "never" }));
  const { failed, errors, stderr } = await world.run(1, "copy-ddb");
  expect(refusal.fired).toBeGreaterThan(0);
  expect(failed).toBeGreaterThanOrEqual(20);
  expect(failed).toBeLessThan(120);
  expect(errors).toEqual([expect.stringContaining("tuning.failureLimit")]);
  expect(stderr).toMatch(/Failed, by cause\n.*never/);
});

test("denied access inside a transformer stops the run instead of failing records", async () => {
  const world = await createWorld();
  await world.seed(rows(10));
  const denial = world.source.intercept("Query", ({ input }) =>
    JSON.stringify(input).includes("PARENT") ? awsError("AccessDeniedException") : undefined,
  );
  world.preset("looks", `runner.register(pipeline("all").use(ctx => ctx.querySourceRecord("PARENT")).build());`);
  expect(await world.call(1, "looks")).toMatchObject({
    failed: 0,
    errors: [expect.stringMatching(/denied on the source: Query/)],
  });
  expect(denial.fired).toBeGreaterThan(0);
});

test("collisions are found across workers and against kept keys; equal contents are none", async () => {
  const world = await createWorld();
  await world.seed(rows(60));
  world.configure({ pipeline: { segments: 3 } });
  world.preset(
    "moves",
    `runner.register(pipeline("all").use(ctx => {
      const { n } = ctx.record;
      if (n < 20) ctx.record.PK = "SHARED";
      if (n === 20) ctx.record.PK = "ROW#21";
      if (n === 30) ctx.putRecord({ ...ctx.record, twice: true });
      if (n >= 40) ctx.putRecord(n % 2 ? { PK: "SAME", SK: "A", a: 1, b: 2 } : { b: 2, a: 1, SK: "A", PK: "SAME" });
    }).build());`,
  );
  for (const flags of [["--dry-run"], []]) {
    const { collisions, files, stderr } = await world.run(2, "moves", ...flags);
    const found = readFileSync(files.collisions, "utf8")
      .trimEnd()
      .split("\n")
      .map(line => JSON.parse(line));
    const sources = Object.fromEntries(found.map(({ key, sources }) => [plain(JSON.parse(key)).PK, sources.sort()]));
    expect(collisions).toBe(3);
    expect(sources).toEqual({
      SHARED: expect.any(Array),
      "ROW#21": ["ROW#20 : A", "ROW#21 : A"],
      "ROW#30": ["ROW#30 : A", "ROW#30 : A"],
    });
    expect(stderr).toMatch(/table target: SHARED : A ← ROW#\d+ : A \| ROW#/);
  }
  // Of two puts of one key, the last wins.
  expect(await world.target.items("target")).toContainEqual(typed({ PK: "ROW#30", SK: "A", TYPE: "row", n: 30 }));
});

test("a plain copy keeps no ledger of keys", async () => {
  const world = await createWorld();
  await world.seed(rows(30));
  const { runId, metrics } = await world.call(0, "copy-ddb");
  expect(metrics.movedKeys).toBeUndefined();
  expect(JSON.parse(world.read(`.transfer/${runId}/checkpoints/segment-0.done.json`)).journals).toEqual({});
});

test("a record that takes several retries does not collide with its own refused forms", async () => {
  const world = await createWorld();
  await world.seed(rows(3), undefined, { byColour: { colour: "S" } });
  world.preset(
    "paints",
    `runner.register(pipeline("all").use(ctx => {
      if (ctx.record.n === 1) ctx.record.colour = JSON.parse(process.env.COLOUR ?? "1");
    }).build());`,
  );
  const retry = async ({ runId }, COLOUR) => (await world.cli(["retry", runId, "--json"], { env: { COLOUR } })).json;
  const second = await retry(await world.call(2, "paints"), "2");
  expect(second).toMatchObject({ failed: 1, collisions: 0 });
  expect(await retry(second, '"red"')).toMatchObject({ status: "completed", transferred: 1, collisions: 0 });
});

test("retry with two scanners: of a clean run, and by a preset that lacks the failed records' scanner", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  world.preset(
    "two",
    `class Seeds { async listShards() { return [0]; } async *scan() { yield { PK: "SEED", SK: "A" }; } }
    container.register(api.Scanner.createImplementation({ implementation: Seeds, dependencies: [] }));
    const check = () => { if (process.env.BREAK) throw new Error("broken"); };
    runner.register(pipeline("all").build(), pipeline("seeds", [api.DdbProcessor], Seeds).use(check).build());`,
  );
  const clean = await world.call(0, "two");
  expect((await world.cli(["retry", clean.runId, "--json"])).json).toMatchObject({ status: "completed", scanned: 0 });
  world.env.BREAK = "1";
  const { runId } = await world.call(2, "two");
  expect((await world.run(1, "copy-ddb", "retry", runId)).output).toMatch(/came from Seeds, which this preset/);
});
