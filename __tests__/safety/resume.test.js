import { existsSync, rmSync, symlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { awsError, createWorld, expectSameItems, rows, STALL, until } from "../kit/index.js";
import { checkpointed, killWorkers, runIdOf, smallPages, workersOf } from "./helpers.js";

const ITEMS = rows(400);

/** One segment of twenty pages, whose writes get `answer` after the first half. */
async function halfway(answer = STALL) {
  const world = await createWorld();
  await world.seed(ITEMS);
  const configure = (more, code) =>
    world.configure({ pipeline: { segments: 1 }, tuning: { flushEvery: 20 }, ...more }, code);
  configure();
  smallPages(world, 20);
  let batches = 0;
  const fault = world.target.intercept("BatchWriteItem", call => {
    if (++batches <= 10) return undefined;
    return answer.call ? answer(call) : answer;
  });
  return { world, fault, configure };
}

/** Holds those writes until `release` is called. */
async function heldHalfway() {
  let release;
  const released = new Promise(resolve => (release = resolve));
  return { release, ...(await halfway(async ({ forward }) => (await released, await sleep(250), forward()))) };
}

/** Gives the number of items that were read again. */
async function expectResumes(world, preset = "copy-ddb", ...args) {
  const before = world.source.itemsScanned();
  const { runId, transferred } = await world.run(0, preset, "--resume", ...args);
  expect(transferred).toBe(400);
  expectSameItems(await world.target.items("target"), ITEMS);
  const logged = world.read(`.transfer/${runId}/segment-0-transferred.log`).trimEnd().split("\n");
  expect([logged.length, new Set(logged).size]).toEqual([400, 400]);
  return world.source.itemsScanned() - before;
}

test("a killed run resumes inside its segment, and only when it is dead and nothing has changed", async () => {
  const { world, fault, configure } = await halfway();
  world.preset("mine", `runner.register(pipeline("all").build());`);
  const run = world.start("mine");
  await checkpointed(world, 200);
  const runId = runIdOf(world);
  const status = async () => (await world.cli(["status", runId, "--json"])).json;
  expect(await status()).toMatchObject({ status: "running", transferred: 200 });
  expect((await world.run(1, "mine", "--resume")).output).toMatch(/is still running \(process \d+/);

  run.child.kill("SIGKILL");
  await until("the worker has followed its orchestrator", () => workersOf(run).length === 0);
  expect(fault.fired).toBeGreaterThan(0);
  fault.remove();
  expect(await status()).toMatchObject({
    status: "interrupted",
    resumeArgs: expect.arrayContaining(["--resume", runId]),
  });

  configure({ pipeline: { segments: 3 }, target: { dynamodb: { tableName: "other" } } });
  expect((await world.run(1, "copy-ddb", "--resume", runId)).output).toMatch(
    /preset was .*mine\.ts and is now copy-ddb[^]*pipeline\.segments was 1 and is now 3\n +target\.dynamodb\.tableName was target and is now other/,
  );
  configure();
  world.preset("mine", `runner.register(pipeline("all").build()); // edited`);
  expect((await world.run(1, "mine", "--resume")).output).toMatch(/has changed since the run began[^]*--yes/);

  expect(await expectResumes(world, "mine", "--yes")).toBe(200);
  expect((await world.run(1, "mine", "--resume")).output).toMatch(/no unfinished run/);
  expect((await world.cli(["status"])).stdout).toMatch(new RegExp(`${runId} .* mine +400 +0 +completed`));
});

test.each([
  ["SIGINT", 130, run => run.kill("SIGINT")],
  ["SIGTERM", 143, run => run.child.kill("SIGTERM")],
])("a first %s drains, saves and prints the command that continues", async (_, code, signal) => {
  const { world, fault, release } = await heldHalfway();
  const run = world.start("copy-ddb");
  await until("a write is held", () => fault.fired > 0);
  signal(run);
  await until("it is stopping", () => run.output().includes("Stopping"));
  release();
  const { json, stderr, ...end } = await run.done;
  expect({ code: end.code, status: json.status }).toEqual({ code, status: "interrupted" });
  expect(json.transferred).toBe((await world.target.items("target")).length);
  expect(stderr).toContain(`--config config.ts --preset copy-ddb --resume ${json.runId}`);
  fault.remove();
  expect(await expectResumes(world)).toBe(400 - json.transferred);
});

test("a second signal stops at once, and takes the workers with it", async () => {
  const { world, fault } = await halfway();
  const run = world.start("copy-ddb");
  await until("a write is held", () => fault.fired > 0);
  run.child.kill("SIGINT");
  await until("it is stopping", () => run.output().includes("Stopping"));
  // Sooner than this, a second signal is taken for a package manager's echo of the first.
  await sleep(200);
  run.child.kill("SIGINT");
  const { code, stderr } = await run.done;
  expect(code).toBe(130);
  expect(stderr).toMatch(/To continue this run:\n.*--resume \d+/);
  await until("no worker is left", () => workersOf(run).length === 0);
  fault.remove();
  await expectResumes(world);
});

test("a crashed worker restarts from its checkpoint, a bounded number of times", async () => {
  const { world, fault } = await halfway();
  const run = world.start("copy-ddb");
  await checkpointed(world, 200);
  fault.remove();
  killWorkers(run);
  const { code, json, stderr } = await run.done;
  expect({ code, transferred: json.transferred }).toEqual({ code: 0, transferred: 400 });
  expect(stderr).toMatch(/killed by SIGKILL\. Restarting it from its checkpoint \(1 of 3\)/);
  expectSameItems(await world.target.items("target"), ITEMS);

  world.preset("exits", `runner.register(pipeline("all").use(() => process.exit(0)).build());`);
  const doomed = await world.run(1, "exits");
  expect(doomed.stderr.match(/Restarting/g)).toHaveLength(3);
  expect(doomed.errors).toEqual(["segment-0: The worker exited with code 0."]);
});

test("expired credentials are refreshed once; then the run stops, names the side and can be resumed", async () => {
  const signers = [];
  const { world, fault, configure } = await halfway(({ request }) => {
    signers.push(/Credential=([^/]+)/.exec(request.headers.authorization)[1]);
    return awsError("ExpiredTokenException");
  });
  const credentials = `(n => async () => ({ accessKeyId: "key-" + n++, secretAccessKey: "test" }))(0)`;
  configure({}, `target: { ...${JSON.stringify(world.config().target)}, credentials: ${credentials} },`);
  const stopped = await world.call(1, "copy-ddb");
  expect(signers).toEqual(["key-0", "key-1"]);
  expect(stopped).toMatchObject({
    transferred: 200,
    failed: 0,
    errors: [expect.stringMatching(/^The target credentials are expired/)],
  });
  fault.remove();
  expect(await expectResumes(world)).toBe(200);
});

test("a torn or altered checkpoint is named, and never counts", async () => {
  const { world, fault } = await halfway(awsError("AccessDeniedException"));
  const { runId, errors } = await world.call(1, "copy-ddb");
  expect(errors).toEqual([expect.stringMatching(/^Access denied on the target: BatchWriteItem of table target/)]);
  expect(fault.fired).toBe(1);
  fault.remove();
  const name = `.transfer/${runId}/checkpoints/segment-0.json`;
  const whole = world.read(name);
  for (const damaged of [whole.slice(0, whole.length / 2), "", whole.replace('"done": false', '"done": true')]) {
    world.write(name, damaged);
    expect((await world.call(1, "copy-ddb", { resume: true })).output).toMatch(
      /segment-0\.json is damaged\. Delete that file/,
    );
  }
  rmSync(world.path(name));
  expect(await expectResumes(world)).toBe(400);
});

test.runIf(existsSync("/dev/full"))("a full disk is a clear error, not a success", async () => {
  const { world, release } = await heldHalfway();
  const run = world.start("copy-ddb");
  await checkpointed(world, 200);
  const log = world.path(".transfer", runIdOf(world), "segment-0-transferred.log");
  rmSync(log);
  symlinkSync("/dev/full", log);
  release();
  const { code, json } = await run.done;
  expect({ code, ...json }).toMatchObject({
    code: 1,
    status: "failed",
    errors: [expect.stringMatching(/The disk is full/)],
  });
  rmSync(log);
  expect(await world.call(0, "copy-ddb", { resume: true })).toMatchObject({ transferred: 400 });
  expectSameItems(await world.target.items("target"), ITEMS);
});

test("a checkpoint that cannot be saved fails the run", async () => {
  const { world, release } = await heldHalfway();
  const run = world.start("copy-ddb");
  await checkpointed(world, 200);
  const folder = `.transfer/${runIdOf(world)}/checkpoints`;
  rmSync(world.path(folder), { recursive: true });
  world.write(folder, "in the way");
  release();
  const { code, json, output } = await run.done;
  expect({ code, status: json.status }).toEqual({ code: 1, status: "failed" });
  expect(json.errors, output).toContainEqual(expect.stringMatching(/^Cannot write .*checkpoints\/segment-0/));
});

test("a run is not resumed on another table of the same name", async () => {
  const { world, fault } = await halfway(awsError("AccessDeniedException"));
  const remove = async () => {
    await world.target.call("DeleteTable", { TableName: "target" });
    await until("the table has gone", async () => (await world.target.call("ListTables", {})).TableNames.length === 0);
  };
  await remove();
  expect(await world.call(1, "copy-ddb", { createTarget: true })).toMatchObject({ transferred: 200 });
  fault.remove();
  const refusal = /not the one that it began with:\n +DynamoDB target table: target/;
  await remove();
  expect((await world.call(1, "copy-ddb", { createTarget: true, resume: true })).output).toMatch(refusal);
  await world.target.createTable("target");
  expect((await world.call(1, "copy-ddb", { resume: true })).output).toMatch(refusal);
  expect(await world.target.items("target")).toEqual([]);
});

test("a retry of an unfinished run says so, and does not vouch for what fails after the resume", async () => {
  const { world, fault } = await halfway(awsError("AccessDeniedException"));
  world.preset(
    "picky",
    `runner.register(pipeline("all").use(ctx => { if (ctx.record.n % 50 === 0) throw new Error("no"); }).build());`,
  );
  const { runId } = await world.call(1, "picky");
  fault.remove();
  expect((await world.run(0, "copy-ddb", "retry", runId)).stderr).toMatch(/is unfinished.*resume it/);
  await world.call(2, "picky", { resume: true });
  expect((await world.cli(["status", runId, "--json"])).json.retriedBy).toBeUndefined();
});

test("a resume that another one has overtaken leaves the finished run alone", async () => {
  const { world, fault } = await halfway(awsError("AccessDeniedException"));
  const { runId } = await world.call(1, "copy-ddb");
  fault.remove();
  let release;
  world.target.intercept("DescribeTable", () => (release ? undefined : new Promise(resolve => (release = resolve))));
  const slow = world.start("copy-ddb", "--resume");
  await until("its preflight is held", () => release);
  await expectResumes(world);
  release();
  expect((await slow.done).stderr).toMatch(/has finished meanwhile/);
  expect((await world.cli(["status", runId, "--json"])).json).toMatchObject({ status: "completed", transferred: 400 });
});
