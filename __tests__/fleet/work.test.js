import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { documentText } from "../../src/state/documents.ts";
import { awsError, expectSameItems, rows, s3Error, until } from "../kit/index.js";
import { createFleetWorld, exits, hold, prepareFleet } from "./fleet.js";

const MARK = `runner.register(pipeline("mark").use(ctx => {
  if (ctx.record.n % 50 === 7 && !process.env.MENDED) throw new Error("unlucky");
  ctx.record.marked = true;
}).build());`;
const marked = count => rows(count, () => ({ marked: true }));
const isLaterPage = ({ input }) => input.ExclusiveStartKey !== undefined;

/** Small pages and flushes, so that a segment has a middle. */
async function pagedWorld(count, overrides) {
  const world = await createFleetWorld();
  await world.seed(rows(count));
  world.configure({ ...overrides, tuning: { flushEvery: 10, ...overrides?.tuning } });
  world.preset("mark", MARK);
  const laterPages = hold(world.source, "Scan", isLaterPage);
  world.source.intercept("Scan", call => call.forward({ ...call.input, Limit: 20 }));
  return { world, laterPages };
}

test("workers that are killed, drained, restarted and duplicated leave a target that verifies", async () => {
  const { world, laterPages } = await pagedWorld(300, { pipeline: { segments: 3 } });
  const fleet = await prepareFleet(world, "mark");
  const [killed, drained, first] = [0, 1, 2].map(index => fleet.work(index));
  await until("all have saved", () => [0, 1, 2].every(n => fleet.read(`checkpoints/segment-${n}.json`)));
  const twin = fleet.work(undefined, { env: { JOB_COMPLETION_INDEX: "", AWS_BATCH_JOB_ARRAY_INDEX: "2" } });
  await until("the twin waits", () => twin.output().includes("Another worker has segment-2"));
  killed.kill();
  await killed.done;

  const early = await exits(1, fleet.finish());
  expect(early).toMatchObject({ status: "running", scanned: 60, fleet: { working: ["segment-1", "segment-2"] } });
  expect(early.errors[0]).toContain("Not finished: segment-0, segment-1, segment-2");
  expect((await exits(1, fleet.finish("--abandon"))).stderr).toContain("still has workers, on segment-1, segment-2");

  drained.kill("SIGTERM");
  await until("it drains", () => drained.output().includes("Stopping"));
  laterPages.open();
  expect(await exits(143, drained)).toMatchObject({ status: "interrupted", scanned: 40 });
  // Failed records do not fail a pod.
  const ended = await Promise.all([first, twin, fleet.work(0), fleet.work(1)].map(worker => exits(0, worker)));
  expect(ended[1].json).toMatchObject({ scanned: ended[0].scanned, segments: { unfinished: [] } });
  // Only the pages that were on their way to the killed and the drained worker are read twice.
  expect(world.source.itemsScanned()).toBeLessThanOrEqual(300 + 2 * 2 * 20);

  const summary = await exits(2, fleet.finish());
  expect(summary).toMatchObject({ status: "completed-with-failures", scanned: 300, transferred: 294, failed: 6 });
  const failed = gunzipSync(world.s3.get("state", fleet.keyOf("reports/failed.jsonl.gz")).body).toString();
  expect(failed.match(/"key":"ROW#\d+/g).toSorted()).toEqual(
    [107, 157, 207, 257, 57, 7].map(n => `"key":"ROW#${n}`).toSorted(),
  );

  const retry = await exits(0, fleet.retry({ env: { MENDED: "1" } }));
  expect(retry).toMatchObject({ scanned: 6, transferred: 6 });
  expect(await exits(0, fleet.status())).toMatchObject({ failed: 6, retriedBy: retry.runId });
  world.env.MENDED = "1";
  expect(await world.run(0, "mark", "verify")).toMatchObject({ checked: 300, missing: 0, different: 0, extra: 0 });
  expectSameItems(await world.target.items("target"), marked(300));
});

/** Starts two workers on one index. To the second, the first looks like one that was cut off long ago. */
async function overlappingWorkers(world, fleet, laterPages) {
  const first = fleet.work(0);
  await until("it has saved", () => fleet.read("checkpoints/segment-0.json"));
  const lease = documentText({ pid: 1, host: "elsewhere", heartbeatAt: 0 });
  const silent = world.s3.intercept("GetObject", ({ key }) =>
    key.endsWith("attempts/1.json") ? { headers: { etag: '"e"' }, body: lease } : undefined,
  );
  const second = fleet.work(0);
  await until("both are at the same page", () => laterPages.waiting >= 2);
  expect(silent.fired).toBeGreaterThan(0);
  return [first, second];
}

test("two workers that both run a segment to its end count each record once", async () => {
  const { world, laterPages } = await pagedWorld(200, { pipeline: { segments: 1 } });
  const fleet = await prepareFleet(world, "mark");
  // Nor does the first learn of the second.
  world.s3.intercept("GetObject", ({ key }) =>
    key.endsWith("attempts/2.json") ? s3Error(404, "NoSuchKey") : undefined,
  );
  const twins = await overlappingWorkers(world, fleet, laterPages);
  const ends = [];
  world.s3.intercept("PutObject", async call => {
    if (!call.key.endsWith(".done.json")) return;
    const turn = ends.push(call);
    await until(
      "both are at the end",
      () => ends.length === 2 && (turn === 1 || fleet.read("checkpoints/segment-0.done.json")),
    );
  });
  laterPages.open();
  await Promise.all(twins.map(twin => exits(0, twin)));

  expect(world.source.itemsScanned()).toBe(200 + 180);
  expect(fleet.read("checkpoints/segment-0.done.json")).toEqual(JSON.parse(ends[0].body));
  expect(await exits(2, fleet.finish())).toMatchObject({ scanned: 200, transferred: 196, failed: 4, collisions: 0 });
  expect(await exits(0, fleet.retry({ env: { MENDED: "1" } }))).toMatchObject({ scanned: 4 });
  expectSameItems(await world.target.items("target"), marked(200));
});

test("a worker that has been replaced stands down, without calling its segment done", async () => {
  const { world, laterPages } = await pagedWorld(100, { pipeline: { segments: 1 } });
  const fleet = await prepareFleet(world, "copy-ddb");
  const [replaced, successor] = await overlappingWorkers(world, fleet, laterPages);
  successor.kill();
  await until("it has noticed", () => replaced.output().includes("another has taken its place"));
  laterPages.open();
  expect(await exits(1, replaced)).toMatchObject({ status: "interrupted", scanned: 40 });
});

test("under a cap, no more workers run than share it, and each asks for its share", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(90));
  world.configure({ pipeline: { segments: 3 }, tuning: { ddb: { maxWriteUnits: 100 } } });
  const fleet = await prepareFleet(world, "copy-ddb", "--parallelism", "2");
  const scans = hold(world.source, "Scan");
  const sizes = [];
  world.target.intercept("BatchWriteItem", ({ input }) => void sizes.push(input.RequestItems.target.length));

  const workers = [0, 1, 2].map(index => fleet.work(index));
  await until("one waits", () => scans.waiting === 2 && workers.some(one => one.output().includes("places are taken")));
  scans.open();
  await Promise.all(workers.map(worker => exits(0, worker)));
  const inFleet = Math.max(...sizes.splice(0));

  await exits(0, fleet.finish());
  expectSameItems(await world.target.items("target"), rows(90));
  await world.run(0, "copy-ddb");
  expect(inFleet).toBe(Math.ceil(Math.max(...sizes) / 2));
});

test("the exit code asks for a retry only where one can help, and status gives the cause", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(20));
  world.configure({ tuning: { ddb: { maxRetries: 0 } } });
  const fleet = await prepareFleet(world, "copy-ddb");

  const broken = world.source.intercept("Scan", awsError("InternalServerError", { status: 500 }));
  await exits(1, fleet.work(0));
  broken.remove();
  const denied = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
  await exits(3, fleet.work(1));
  denied.remove();
  expect([broken.fired > 0, denied.fired > 0]).toEqual([true, true]);
  expect((await exits(0, fleet.status())).errors).toEqual([
    expect.stringMatching(/^segment-0: .*InternalServerError/),
    expect.stringMatching(/^segment-1: Access denied/),
  ]);

  expect((await exits(3, fleet.work(2))).stderr).toContain("the segments are 0 to 1");
  expect((await exits(3, fleet.work(""))).stderr).toContain("pass --index");
  expect((await exits(1, fleet.retry())).stderr).toContain("Run fleet finish first");
});

test("a worker takes the project at another path, but not another config, preset or transformer", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(10));
  world.configure(
    { pipeline: { segments: 1 } },
    "fileUrls: process.env.URLS && { source: 'a', target: 'b' } || undefined",
  );
  world.write("lib/mark.ts", "export const mark = (ctx: any) => {\n  ctx.record.marked = true;\n};\n");
  world.preset(
    "mark",
    `runner.register(pipeline("mark").use(mark).build());`,
    `import { mark } from "../lib/mark.ts";`,
  );
  const fleet = await prepareFleet(world, world.path("presets/mark.ts"));
  const edited = (name, edit) => {
    const cwd = fleet.machine();
    writeFileSync(join(cwd, name), edit(readFileSync(join(cwd, name), "utf8")));
    return cwd;
  };

  const cwd = edited("lib/mark.ts", text => text.replace("true", "false"));
  for (const name of ["config.ts", "presets/mark.ts"]) writeFileSync(join(cwd, name), "// edited", { flag: "a" });
  writeFileSync(join(cwd, "setup.ts"), "export default () => {};");
  const { stderr } = await exits(3, fleet.work(0, { cwd, env: { URLS: "1" } }));
  for (const what of ["fileUrls", "the config file", "the preset file", "setup.ts", "file lib/mark.ts"]) {
    expect(stderr).toContain(`\n  ${what} was `);
  }
  expect(world.target.writeCalls()).toBe(0);

  const withCrLf = edited("lib/mark.ts", text => text.replaceAll("\n", "\r\n"));
  mkdirSync(join(withCrLf, "other"));
  const args = ["fleet", "work", fleet.state, "--config", "../config.ts", "--index", "0"];
  await exits(0, world.spawn(args, { cwd: join(withCrLf, "other") }));
  expectSameItems(await world.target.items("target"), marked(10));
});
