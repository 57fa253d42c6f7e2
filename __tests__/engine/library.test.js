import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test, vi } from "vitest";
import { createWorld, expectSameItems, rows } from "../kit/index.js";
import { smallPages } from "../safety/helpers.js";

test("transfer and verify give the command's summary, and print nothing", async () => {
  const world = await createWorld();
  await world.seed(rows(20));
  world.configure({ pipeline: { segments: 1 } });
  world.preset(
    "p",
    `runner.register(pipeline("all").use(ctx => { if (ctx.record.n === 0) console.log("seen"); }).build());`,
  );
  const writes = [process.stdout, process.stderr].map(stream => vi.spyOn(stream, "write"));
  const progress = [];

  const { log, ...summary } = await world.transfer("p", { onProgress: ({ scanned }) => progress.push(scanned) });

  expect(writes.map(spy => spy.mock.calls)).toEqual([[], []]);
  vi.restoreAllMocks();
  expect([log, progress.at(-1), process.exitCode]).toEqual(["seen", 20, undefined]);
  expectSameItems(await world.target.items("target"), rows(20));
  expect(Object.keys(summary)).toEqual(Object.keys((await world.run(0, "p")).json));

  // A second call in one process loads the files as they are now.
  world.preset("p", `runner.register(pipeline("all").use(ctx => { ctx.record.more = 1; }).build());`);
  expect(await world.verify("p")).toMatchObject({ status: "completed-with-failures", different: 20 });
});

test("a signal stops a run, which resumes", async () => {
  const world = await createWorld();
  await world.seed(rows(400));
  world.configure({ pipeline: { segments: 1 }, tuning: { flushEvery: 2 } });
  smallPages(world, 1);
  const stop = new AbortController();
  world.target.intercept("BatchWriteItem", () => void stop.abort());
  const { status, runId } = await world.transfer("copy-ddb", { signal: stop.signal });
  expect(status).toBe("interrupted");
  expect(await world.transfer("copy-ddb", { resume: runId })).toMatchObject({ status: "completed", transferred: 400 });
  expectSameItems(await world.target.items("target"), rows(400));
});

test("a run that cannot start rejects with the cause and the fix", async () => {
  const world = await createWorld();
  await world.source.createTable("source");
  await expect(world.transfer("copy-ddb")).rejects.toThrow(/target table: target: missing.*create-target/);
  await expect(world.transfer("copy-ddb", { config: world.config() })).rejects.toThrow(/config file's path/);
  await expect(world.transfer("copy-ddb", { limit: 0 })).rejects.toThrow(/limit takes a whole number/);
  await expect(world.verify("copy-ddb", { deleteExtra: true })).rejects.toThrow(/yes/);
});

test("one call's .env and config do not reach the next", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  await world.target.createTable("second");
  world.configure({ pipeline: { segments: 1 }, target: { dynamodb: { tableName: "TABLE" } } });
  world.write(
    "config.ts",
    world
      .read("config.ts")
      .replace('"TABLE"', 'api.fromEnv("INTO")')
      .replace("export", "api.loadEnv(import.meta.url);\nexport"),
  );
  world.write(
    "twice.mjs",
    `import { writeFileSync } from "node:fs";
    import { transfer } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    for (const table of ["target", "second"]) {
      writeFileSync(".env", "INTO=" + table);
      await transfer({ config: "config.ts", preset: "copy-ddb" });
    }`,
  );

  const output = await promisify(execFile)(process.execPath, ["twice.mjs"], { cwd: world.dir, env: world.env });

  expect(output).toEqual({ stdout: "", stderr: "" });
  for (const table of ["target", "second"]) expectSameItems(await world.target.items(table), rows(3));
});
