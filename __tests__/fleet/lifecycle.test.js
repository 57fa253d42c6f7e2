import { expect, test } from "vitest";
import { expectSameItems, rows, s3Error, typed } from "../kit/index.js";
import { KUBERNETES, createFleetWorld, exits, prepareFleet, startPrepare } from "./fleet.js";

/** Hooks that append to one file, wherever they run. */
function withHooks(world, { before = "" } = {}) {
  world.write("events", "");
  world.write(
    "lib/note.ts",
    `import { appendFileSync } from "node:fs";
export const note = (text: string) => appendFileSync(${JSON.stringify(world.path("events"))}, text + "\\n");
export const tokenAtLoad = process.env.TOKEN;`,
  );
  world.write(
    "setup.ts",
    `import * as api from "ddb-transfer";
import { note } from "./lib/note.ts";
export default ({ container }) => {
  container.registerInstance(api.BeforeTransferHook, { execute() { note("before"); ${before} } });
  container.registerInstance(api.AfterTransferHook, { execute() { note("after " + process.env.TOKEN); } });
};`,
  );
  return () => world.read("events").trim().split("\n");
}

test("hooks run once, workers inherit their environment, and finish finds collisions across machines", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(40));
  const events = withHooks(world, { before: `process.env.TOKEN = "hunter2-token";` });
  world.write(
    "config.ts",
    `import { tokenAtLoad } from "./lib/note.ts";\nvoid tokenAtLoad;\n${world.read("config.ts")}`,
  );
  world.preset(
    "fold",
    `runner.register(pipeline("fold").use(ctx => {
      ctx.record.token = tokenAtLoad;
      if (ctx.record.n >= 20) ctx.record.PK = "SAME";
    }).build());`,
    `import { tokenAtLoad } from "../lib/note.ts";`,
  );
  const fleet = await prepareFleet(world, "fold");
  expect(fleet.hookVariables).toEqual(["TOKEN"]);
  for (const path of fleet.files.filter(name => /\.yaml$|Dockerfile$/.test(name))) {
    expect(world.read(path.slice(world.dir.length))).not.toContain("hunter2");
  }

  await exits(0, fleet.work(0));
  expect(await exits(1, fleet.finish())).toMatchObject({ segments: { unfinished: ["segment-1"] } });
  expect(events()).toEqual(["before"]);
  await exits(0, fleet.work(1));
  const summary = await exits(2, fleet.finish());
  expect(summary).toMatchObject({ transferred: 40, collisions: 1 });
  const again = await exits(2, world.spawn(["fleet", "finish", fleet.runId, "--json"]));
  expect(again.json).toEqual({ ...summary.json, config: world.path("config.ts") });

  expect(events()).toEqual(["before", "after hunter2-token"]);
  const kept = (await world.target.items("target")).filter(item => item.PK.S !== "SAME");
  expectSameItems(
    kept,
    rows(20, () => ({ token: "hunter2-token" })),
  );
  expect(fleet.read("environment.json").variables).toEqual({});
  expect((await world.cli(["status", "--json"])).json.runs).toMatchObject([{ runId: fleet.runId, collisions: 1 }]);
});

test("each scanner is a stage with a job of its own, between its hooks", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(10));
  const events = withHooks(world);
  world.configure({ pipeline: { segments: 1 } });
  world.preset(
    "two",
    `const hook = name => {
      const token = new api.Abstraction(name);
      container.registerInstance(token, { run: () => note(name) });
      return token;
    };
    const hooked = (name, scanner) =>
      pipeline(name, undefined, scanner).beforeExecuteCommands(hook("open " + name)).afterExecuteCommands(hook("close " + name)).build();
    container.register(Extra).inSingletonScope();
    runner.register(hooked("table"), hooked("extra", Extra));`,
    `import { note } from "../lib/note.ts";
    class ExtraScanner {
      async listShards() { return ["a", "b"]; }
      async *scan(shard) { yield { PK: "EXTRA", SK: shard }; }
    }
    const Extra = api.Scanner.createImplementation({ implementation: ExtraScanner, dependencies: [] });`,
  );
  const fleet = await prepareFleet(world, "two");
  const second = { args: ["--stage=2"] };
  expect(fleet.segments).toEqual([1, 2]);
  expect(world.read(`fleet/${fleet.runId}/job-stage-2.yaml`)).toContain('"--stage=2"');
  expect((await exits(3, fleet.work(0, second))).stderr).toContain("is at stage 1");

  await exits(0, fleet.work(0));
  const between = await exits(1, fleet.finish());
  expect(between).toMatchObject({ status: "running", fleet: { stage: 2, stages: 2 } });
  expect(between.stderr).toContain(`fleet/${fleet.runId}/job-stage-2.yaml`);
  await Promise.all([0, 1].map(index => exits(0, fleet.work(index, second))));
  await exits(0, fleet.finish());

  expect(events()).toEqual(["before", "open table", "close table", "open extra", "close extra", "after undefined"]);
  const extra = ["a", "b"].map(SK => typed({ PK: "EXTRA", SK }));
  expectSameItems(await world.target.items("target"), [...rows(10), ...extra]);
  expect(fleet.names("journals/")).toEqual([]);
});

test("an abandoned run is closed to workers until it is prepared again", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(30));
  const events = withHooks(world);
  const fleet = await prepareFleet(world, "copy-ddb");
  await exits(0, fleet.work(0));
  const abandoned = await exits(1, fleet.finish("--abandon"));
  expect(abandoned).toMatchObject({ status: "failed", segments: { unfinished: ["segment-1"] } });
  expect(abandoned.resumeArgs.slice(0, 2)).toEqual(["fleet", "prepare"]);
  expect((await exits(3, fleet.work(1))).stderr).toContain("closed to workers");
  expect((await world.run(1, "copy-ddb", "--resume", fleet.runId)).stderr).toContain("belongs to a fleet");

  world.write("setup.ts", `${world.read("setup.ts")}// edited\n`);
  const resume = ["fleet", "prepare", "--resume", fleet.runId];
  expect((await exits(1, world.spawn(resume))).output).toMatch(/setup\.ts was .*Pass --yes/s);
  const replaced = world.target.intercept("DescribeTable", async ({ forward }) => {
    const reply = await forward();
    reply.body.Table.TableId = "another table";
    return reply;
  });
  expect((await exits(1, world.spawn([...resume, "--yes"]))).output).toContain("not the one that it began with");
  replaced.remove();
  await exits(0, world.spawn([...resume, "--yes"]));
  await exits(0, fleet.work(1));
  expect(await exits(0, fleet.finish())).toMatchObject({ transferred: 30, errors: [] });
  expect(events()).toEqual(["before", "after undefined", "before", "after undefined"]);
  expect(world.source.itemsScanned()).toBe(30);
  expectSameItems(await world.target.items("target"), rows(30));
});

test("a before-hook that fails is followed by the after-hooks", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(1));
  const events = withHooks(world, { before: `throw new Error("no lock");` });
  expect(await exits(1, startPrepare(world, "copy-ddb", ...KUBERNETES))).toMatchObject({ errors: ["no lock"] });
  expect(events()).toEqual(["before", "after undefined"]);
});

test("a dry run writes its state and nothing else", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(10));
  world.configure({ pipeline: { segments: 1 } });
  const fleet = await prepareFleet(world, "copy-ddb", "--dry-run");
  await exits(0, fleet.work(0));
  expect(await exits(0, fleet.finish())).toMatchObject({ dryRun: true, transferred: 10, plan: { writeUnits: 10 } });
  expect([world.target.writeCalls(), world.s3.keys("target-files")]).toEqual([0, []]);
});

test("prepare refuses before it writes anything", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(1));
  const refusal = async (...args) => (await exits(1, startPrepare(world, "copy-ddb", ...KUBERNETES, ...args))).stderr;

  const denied = world.s3.intercept("ListObjectsV2", s3Error(403, "AccessDenied"));
  expect(await refusal()).toMatch(/denied +Run state: s3:\/\/state\/runs\/\d+/);
  expect(denied.fired).toBe(1);
  denied.remove();
  world.configure({ target: { credentials: { accessKeyId: "target-key", secretAccessKey: "target-secret" } } });
  expect(await refusal("--state", "s3://target-files")).toMatch(
    /among the target's files.*config\.ts holds a credential/s,
  );
  world.configure({ pipeline: { segments: 10_001 } });
  expect(await refusal()).toContain("1 to 10000 segments");

  expect([world.s3.writeCalls(), world.exists("fleet"), world.exists(".transfer")]).toEqual([0, false, false]);
});
