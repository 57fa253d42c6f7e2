import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { STALL_BODY, awsError, createWorld, expectSameItems, rows, typed } from "../kit/index.js";
import { ROOT, at, awsExport, linesOf, writeFiles } from "./exports.js";

async function worldWith(files, overrides) {
  const world = await createWorld();
  await world.target.createTable("target");
  writeFiles(world, "dump", files);
  world.configure({ source: at("./dump"), ...overrides });
  return world;
}

test("an export in S3 is read with the source's credentials, past a stalled body, and verifies", async () => {
  const items = rows(90);
  const world = await worldWith(
    {},
    { source: at(`s3://source-files/backups/`), tuning: { s3: { requestTimeoutMs: 2000 } } },
  );
  for (const [name, body] of Object.entries(awsExport([items.slice(0, 50), [], items.slice(50)]))) {
    world.s3.put("source-files", `${ROOT}/${name}`, body);
  }
  const stall = world.s3.intercept("GetObject", ({ key }) => (key.endsWith("part0.json.gz") ? STALL_BODY : undefined), {
    times: 1,
  });

  const signers = new Set();
  world.s3.intercept("*", call => void signers.add(call.accessKeyId));

  const { runId } = await world.call(0, "copy-ddb");

  expect(stall.fired).toBe(1);
  expectSameItems(await world.target.items("target"), items);
  expect([...signers]).toEqual(["source-key"]);
  const lineCount = segment =>
    world.read(`.transfer/${runId}/segment-${segment}-transferred.log`).split("\n").length - 1;
  expect([lineCount(0), lineCount(1)]).toEqual([50, 40]);

  await world.target.put("target", [{ ...items[0], n: { N: "-1" } }, typed({ PK: "stray", SK: "A" })]);
  expect(await world.call(2, "copy-ddb", { verify: true })).toMatchObject({
    checked: 90,
    missing: 0,
    different: 1,
    extra: 1,
  });
});

test("nothing of a damaged file is written, on a resume either, until it is replaced", async () => {
  const items = rows(60);
  const files = awsExport([items.slice(0, 30), items.slice(30)]);
  const altered = awsExport([items.slice(30).map(item => ({ ...item, n: { N: "0" } }))])["data/part0.json.gz"];
  const world = await worldWith({ ...files, "data/part1.json.gz": altered });

  for (const args of [[], ["--resume"]]) {
    const { errors } = await world.run(1, "copy-ddb", ...args);
    expect(errors).toEqual([expect.stringMatching(/part1\.json\.gz is damaged: its MD5/)]);
    expectSameItems(await world.target.items("target"), items.slice(0, 30));
  }
  writeFiles(world, "dump", files);
  expect(await world.call(0, "copy-ddb", { resume: true })).toMatchObject({ scanned: 60 });
  expectSameItems(await world.target.items("target"), items);
});

test("a file with fewer items than its manifest says never passes, and a missing one stops the run at once", async () => {
  const world = await worldWith(awsExport([rows(5)], { entry: () => ({ itemCount: 6 }) }), {
    pipeline: { segments: 1 },
  });
  for (const args of [[], ["--resume"]]) {
    expect((await world.run(1, "copy-ddb", ...args)).errors[0]).toMatch(/part0\.json\.gz is damaged: it has 5 items/);
  }
  rmSync(world.path("dump/data/part0.json.gz"));
  expect((await world.run(1, "copy-ddb")).output).toMatch(/lacks 1 of its 1 data files: data\/part0\.json\.gz/);
});

test("a run resumes inside a file too large to hold, unless the files have changed", async () => {
  const items = rows(90);
  const text = linesOf(items).replaceAll("\n", `${" ".repeat(200_000)}\n`);
  const world = await worldWith({ "a.json": text }, { pipeline: { segments: 1 }, tuning: { flushEvery: 10 } });
  const isLate = ({ input }) => input.RequestItems.target.some(({ PutRequest }) => PutRequest.Item.n.N === "70");
  const denial = world.target.intercept("BatchWriteItem", call =>
    isLate(call) ? awsError("AccessDeniedException") : undefined,
  );
  const first = await world.call(1, "copy-ddb");
  denial.remove();
  expect(denial.fired).toBe(1);
  expect(first.scanned).toBeGreaterThan(50);

  world.write("dump/b.json", "");
  expect((await world.call(1, "copy-ddb", { resume: true })).output).toMatch(/not those that the run began with/);
  rmSync(world.path("dump/b.json"));
  world.write("dump/a.json", linesOf(items.slice(1)));
  expect((await world.run(1, "copy-ddb", "--resume")).output).toMatch(/a\.json has changed/);
  world.write("dump/a.json", text);
  const written = [];
  world.target.intercept("BatchWriteItem", call => void written.push(...call.input.RequestItems.target));

  expect(await world.call(0, "copy-ddb", { resume: true })).toMatchObject({ scanned: 90 });
  expect(written).toHaveLength(90 - first.scanned);
  expectSameItems(await world.target.items("target"), items);
});

test("bad lines fail alone, by file and line, and a key in two files is a collision", async () => {
  const items = rows(6);
  const latin1 = Buffer.from(linesOf(rows(1, () => ({ PK: "café" }))), "latin1");
  const world = await worldWith({
    "a.json": Buffer.concat([
      Buffer.from(`${linesOf(items.slice(0, 2))}\n{"Item":{"PK":{"S":"cut\n`),
      latin1,
      Buffer.from(linesOf([items[2]])),
    ]),
    "scan.json": JSON.stringify(
      { Items: [...items.slice(3), { ...items[0], n: { N: "9" } }], NextToken: "x" },
      null,
      4,
    ),
    "notes.txt": "",
    "z.json": "",
  });

  const run = await world.run(2, "copy-ddb");

  expect(run).toMatchObject({ transferred: 7, failed: 2, collisions: 1 });
  expect(run.samples.failed).toEqual([
    expect.stringMatching(/^a\.json:4: .*cut short/),
    expect.stringMatching(/^a\.json:5: .*not UTF-8/),
  ]);
  expect(run.stderr).toContain("z.json holds no items");
  expect(run.stderr).toMatch(/not: notes\.txt[^]*scan\.json is a scan that stopped/);
  expectSameItems(
    (await world.target.items("target")).filter(item => item.PK.S !== "ROW#0"),
    items.slice(1),
  );
  expect((await world.cli(["retry", run.runId, "--json"])).json).toMatchObject({ scanned: 2, failed: 2 });
});

test("items of AWS's export that share the target's key collide, though its own key is unknown", async () => {
  const world = await createWorld();
  await world.target.createTable("target");
  const parts = [1, 2].map(id => [typed({ id, PK: "same", SK: "A" }), typed({ id: id + 2, PK: `p${id}`, SK: "A" })]);
  writeFiles(world, "dump", awsExport(parts, { summary: { tableId: "t-1" } }));
  world.configure({ source: at("./dump"), pipeline: { segments: 2 } });
  expect((await world.run(2, "copy-ddb")).output).toMatch(/collision/i);
});

test("a saved describe-table serves --create-target, and spares its own table's export the key audit", async () => {
  const world = await createWorld();
  await world.source.createTable("source", { id: "N" });
  const { Table } = await world.source.call("DescribeTable", { TableName: "source" });
  const items = [typed({ id: 1 }), typed({ id: 2 })];
  writeFiles(world, "dump", awsExport([items], { summary: { tableId: "t-1" } }));
  world.configure({ source: at("./dump"), pipeline: { segments: 1 } });
  expect((await world.call(1, "copy-ddb", { createTarget: true })).output).toMatch(/no table definition/);

  world.write("dump/table-definition.json", JSON.stringify({ Table: { ...Table, TableId: "another" } }));
  expect((await world.call(0, "copy-ddb", { createTarget: true })).metrics.movedKeys).toBe(2);
  world.write("dump/table-definition.json", JSON.stringify({ Table: { ...Table, TableId: "t-1" } }));
  expect((await world.call(0, "copy-ddb")).metrics.movedKeys).toBeUndefined();
  expectSameItems(await world.target.items("target"), items);
});

test("presets that look things up in the source are refused", async () => {
  const world = await worldWith(awsExport([rows(3)]), { pipeline: { segments: 1 } });
  world.preset(
    "look",
    `runner.register(pipeline("all").use(async ctx => void (await ctx.querySourceRecord("a"))).build());`,
  );
  world.preset("models", `runner.register(pipeline("all").use(ctx => void ctx.modelProvider.getModel("a")).build());`);
  for (const preset of ["v5-to-v6-ddb", "look", "models"]) {
    expect((await world.call(1, preset)).output).toMatch(/an export cannot be searched by key/);
  }
  expect(world.target.writeCalls()).toBe(0);
});
