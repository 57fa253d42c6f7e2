import { execFile } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { BIN, awsError, expectSameItems, rows, typed } from "../kit/index.js";
import { placesWorld } from "./places.js";

const itemsIn = text =>
  String(text)
    .trim()
    .split("\n")
    .map(line => JSON.parse(line).Item);

test("a table goes to CSV, which says what it lost and loads again with the flag that it names", async () => {
  const world = await placesWorld();
  const items = [
    typed({ SK: "A", PK: "a", qty: -5, note: "=1+1", empty: "", city: "Köln" }),
    { ...typed({ PK: "b", SK: "A" }), tags: { SS: ["x"] }, map: { M: { bytes: { B: "AP8=" } } } },
  ];
  await world.seed(items);

  const { warnings } = await world.copy(0, "ddb:source", "out/t.csv");

  const [header, ...lines] = world.read("out/t.csv").trimEnd().split("\n");
  expect(header).toBe("\ufeffPK,SK,city,empty,map,note,qty,tags");
  expect(lines.sort()).toEqual([`a,A,Köln,"",,'=1+1,-5,`, 'b,A,,,"{""bytes"":{""B"":""AP8=""}}",,,"[""x""]"']);
  expect(readdirSync(world.path("out"))).toEqual(["t.csv"]);
  expect(warnings).toEqual([expect.stringMatching(/--types map=M,qty=N,tags=SS$/)]);

  const load = await world.copy(0, "out/t.csv", "ddb:target", "--types", "map=M,qty=N", "--types", "tags=SS");
  expect(load.stderr).toMatch(/Read as CSV, separated by commas.\n +Columns: PK \(S\), .* qty \(N\)/);
  expectSameItems(await world.target.items("target"), items);
  expect((await world.copy(1, "ddb:source", "out/t.csv")).errors[0]).toMatch(/never overwritten/);
});

test("a file appears only when a resume and a retry have made it whole", async () => {
  const world = await placesWorld();
  const items = rows(40);
  await world.seed(items);
  world.write(
    "t.ts",
    `export default [ctx => { if (ctx.record.n === 7 && !process.env.MENDED) throw new Error("seven"); }];`,
  );
  let pages = 0;
  const denial = world.source.intercept("Scan", call =>
    pages++ === 0 ? call.forward({ ...call.input, Limit: 20 }) : awsError("AccessDeniedException"),
  );
  const place = "s3://target-files/a/t.jsonl.gz";
  const flags = ["--transform", "t.ts", "--to-endpoint", world.s3.url, "--segment-count", "1"];
  const { runId, resumeArgs } = await world.copy(1, "ddb:source", place, ...flags);
  denial.remove();
  expect(denial.fired).toBeGreaterThan(1);

  expect(await world.exits(2, ...resumeArgs)).toMatchObject({
    runId,
    failed: 1,
    warnings: [expect.stringMatching(/^Nothing was written/)],
  });
  expect(world.s3.keys("target-files")).toEqual([]);

  world.env.MENDED = "1";
  await world.exits(0, "retry", runId);
  expectSameItems(itemsIn(gunzipSync(world.s3.get("target-files", "a/t.jsonl.gz").body)), items);
});

test("a file that takes the name during the run is kept, and a resume writes ours once it is gone", async () => {
  const world = await placesWorld();
  await world.seed(rows(3));
  world.source.intercept("Scan", () => void world.write("t.json", "mine"));
  expect((await world.copy(1, "ddb:source", "t.json", "--format", "plain")).errors[0]).toMatch(/never overwritten/);
  expect(world.read("t.json")).toBe("mine");
  rmSync(world.path("t.json"));
  await world.exits(0, "copy", "--resume");
  expectSameItems(JSON.parse(world.read("t.json")).map(typed), rows(3));
});

test("standard input and output work against a local server with no region and no keys", async () => {
  const world = await placesWorld();
  const { AWS_REGION: _, AWS_ACCESS_KEY_ID: _id, AWS_SECRET_ACCESS_KEY: _secret, ...env } = world.env;
  const piped = (input, ...args) =>
    new Promise(resolve => {
      const words = [BIN, "copy", ...args, "--endpoint", world.target.url];
      const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr });
      execFile(process.execPath, words, { cwd: world.dir, env }, done).stdin.end(input);
    });
  const seed = '[{"id":1,"name":"a"}]';

  expect(await piped(seed, "-", "ddb:people", "--create-target")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--key"),
  });
  expect(readdirSync(world.path(".transfer"))).toEqual([]);
  expect(await piped(seed, "-", "ddb:people", "--create-target", "--key", "id")).toMatchObject({ code: 0 });
  expect(readdirSync(world.path(".transfer"), { recursive: true }).join()).not.toContain("standard-input");
  expect(await piped("", "ddb:people", "-", "--format", "csv")).toMatchObject({ code: 0, stdout: "id,name\n1,a\n" });
});

test("a row that the table refuses is named by its line, and a part of a table is no ground for deleting", async () => {
  const world = await placesWorld();
  await world.seed(rows(3));
  world.write("t.csv", "PK,SK\nstray,A\nb,\n");
  expect((await world.copy(2, "t.csv", "ddb:target")).samples.failed).toEqual([
    expect.stringMatching(/no SK[^]*t\.csv:3/),
  ]);

  await world.copy(0, "ddb:source", "part", "--partition-key", "ROW#1");
  world.write("filtered.json", JSON.stringify({ Items: [rows(2)[1]], Count: 1, ScannedCount: 3 }));
  for (const source of ["part", "filtered.json"]) {
    const { stderr } = await world.verify(2, source, "ddb:target", "--repair", "--delete-extra", "--yes");
    expect(stderr).toMatch(/refused: the source is known to hold only part/);
  }
  expect(await world.target.items("target")).toHaveLength(2);
});

test("slips are refused before anything is written, in the words of the command line", async () => {
  const world = await placesWorld();
  await world.seed(rows(1));
  world.write("t.csv", "PK,SK,qty\na,A,1\n");
  const slips = [
    [["source", "ddb:target"], /For a table, write ddb:source/],
    [["ddb:suorce", "ddb:target"], /no table suorce. Did you mean "source"/],
    [["t.csv", "ddb:target", "--types", "qyt=N"], /no column "qyt". Did you mean "qty"\? Correct --types\.$/],
    [["ddb:source", "ddb:target", "--profile", "nobody"], /no AWS profile "nobody"/],
    [["ddb:source", "t.parquet"], /\.parquet file cannot be written/],
    [["arn:aws:dynamodb:us-east-1:111122223333:table/source", "ddb:target"], /in account 111122223333, but/],
  ];
  for (const [args, problem] of slips) expect((await world.copy(1, ...args)).errors[0]).toMatch(problem);
  expect(world.target.writeCalls()).toBe(0);
});
