import { cpSync, statSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { exits, createFleetWorld, prepareFleet } from "../fleet/fleet.js";
import { followedWorld, item } from "../follow/following.js";
import { awsError, createWorld, rows, typed } from "../kit/index.js";
import { reportOf } from "./reports.js";

vi.setConfig({ testTimeout: 300_000 });

const ONE_SEGMENT = { pipeline: { segments: 1 } };
const STAMP = `runner.register(
  pipeline("dropped").filter(api.createFilter(record => record.n === 0)).blackhole().build(),
  pipeline("stamped").filter(api.createFilter(record => record.n > 1)).use(ctx => {
    if (ctx.record.n === 5 && !process.env.MENDED) throw new Error("five is refused");
    ctx.record.state = "new";
    ctx.record.password = "second secret";
  }).build(),
);`;

test("the verdict follows a migration through its plan, a failure, a retry and verify", async () => {
  const world = await createWorld();
  await world.seed(rows(20, () => ({ state: "old → older", password: "first secret" })));
  world.configure(ONE_SEGMENT);
  world.preset("stamp", STAMP);
  await world.transfer("stamp", { dryRun: true });
  const plan = await reportOf(world);
  expect(plan.verdict).toBe("A plan, with failures");
  expect(plan.sections["What the real run would use"]).toContain("17 write units");

  const throttle = world.target.intercept("BatchWriteItem", awsError("ThrottlingException"), { times: 3 });
  const { runId, samples } = await world.transfer("stamp");
  expect([throttle.fired, Object.keys(samples)]).toEqual([3, ["failed"]]);
  const failed = await reportOf(world);
  expect(failed).toMatchObject({ runId, verdict: "Finished with failures", tone: "bad", samples: true });
  expect(statSync(failed.file).mode & 0o777).toBe(0o600);
  expect(failed.top).toContain("This file holds sample records.");
  expect(failed.all(".fates tr").slice(1)).toEqual([
    "stamped transferred 17",
    "dropped blackholed 1",
    "No pipeline unmatched 1",
    "Any pipeline failed 1",
  ]);
  expect(failed.sections["Failures, by cause"]).toMatch(/1 five is refused.*ROW#5 : A/);
  expect(failed.sections["Over time"]).toContain("Throttled requests a second 3 in all");
  expect(failed.all(".segments rect")).toEqual([expect.stringMatching(/^segment-0: 20 records in /)]);
  expect(failed.all(".changes tr").slice(1)).toEqual(['state "old → older" "new"', "password (hidden) (hidden)"]);
  expect(failed.sections["Steps left"]).toContain(`ddb-transfer retry ${runId}`);

  const bare = await reportOf(world, "--no-samples", "--out", "out/bare.html");
  expect(bare).toMatchObject({ samples: false, file: world.path("out/bare.html") });
  expect(bare.source).not.toMatch(/ROW#|older/);
  expect(bare.top).toContain("Sample records were left out");

  world.env.MENDED = "1";
  await world.run(0, "stamp", "retry", runId);
  const mended = await reportOf(world);
  expect(mended).toMatchObject({ runId, verdict: "Transferred, not yet verified", tone: "open" });
  expect(mended.all(".steps pre")).toEqual(["ddb-transfer verify --config config.ts --preset stamp"]);

  await world.verify("stamp");
  expect(await reportOf(world)).toMatchObject({ runId, verdict: "Transferred and verified", tone: "good" });

  await world.transfer("stamp");
  const stale = await reportOf(world, runId);
  expect(stale.verdict).toBe("Transferred, not fully verified");
  expect(stale.top).toMatch(/Run \d+ wrote to the target after this check/);

  await world.target.put("target", [typed({ PK: "ROW#7", SK: "A" }), typed({ PK: "STRAY", SK: "A" })]);
  const verify = await world.verify("stamp");
  const wrong = await reportOf(world);
  expect(wrong).toMatchObject({ verdict: "The target does not match", tone: "bad" });
  expect(wrong.sections["What verify found"]).toMatch(/Different in the target.*ROW#7 : A.*Extra in the target.*STRAY/);
  expect(await reportOf(world, verify.runId)).toMatchObject({ verdict: "Not verified", tone: "bad" });
});

test("a masked run stores and shows no earlier value, even one that was moved before the mask", async () => {
  const world = await createWorld();
  await world.seed([typed({ PK: "ada@private.test", SK: "A", name: "Ada Private", mails: ["ada@private.test"] })]);
  world.configure(ONE_SEGMENT);
  world.preset(
    "mask",
    `runner.register(pipeline("masked")
      .use(({ record }) => void Object.assign(record, { who: record.name, name: "moved", mails: [...record.mails, "b"] }))
      .use(api.pseudonymizeAttributes(["PK", "who", "mails"], { secret: "sixteen characters or more" }))
      .build());`,
  );
  const { runId } = await world.transfer("mask");
  const report = await reportOf(world);
  expect(report.all(".changes tr")).toContain('name (hidden) "moved"');
  expect(report.source).not.toMatch(/private/i);
  expect(world.read(`.transfer/${runId}/checkpoints/segment-0.done.json`)).not.toContain("Ada Private");
});

test("a run that an earlier release stored has all but the charts, and no other file is written over", async () => {
  const world = await createWorld();
  expect((await world.cli(["report"])).stderr).toContain("There is no run here");
  cpSync(new URL("../formats/1", import.meta.url), world.path(".transfer"), { recursive: true });
  const report = await reportOf(world);
  expect(report.verdict).toBe("Failed before the end");
  expect(report.top).toContain("20 scanned 19 transferred");
  expect(report.sections["Steps left"]).toContain("--resume 1797633199008");
  expect([report.all("svg"), report.sections["Sign-off"]]).toEqual([[], undefined]);

  const config = world.read("config.ts");
  const refused = await world.cli(["report", "--out", "config.ts"]);
  expect([refused.code, world.read("config.ts")]).toEqual([1, config]);
  expect(refused.stderr).toContain("exists and is not a report");
});

test("several tables are one report, with their verify", async () => {
  const world = await createWorld();
  for (const name of ["aaa-prod", "bbb-prod"]) {
    await world.source.createTable(name);
    await world.source.put(name, rows(3));
  }
  const places = [
    "ddb:*-prod",
    "ddb:*-dev",
    "--endpoint",
    world.source.url,
    "--region",
    "us-east-1",
    "--segment-count",
    "1",
  ];
  await exits(0, world.spawn(["copy", ...places, "--create-target"]));
  await exits(0, world.spawn(["verify", ...places]));
  const report = await reportOf(world);
  expect(report.top).toContain("Verified: 6 writes checked");
  expect(report.sections.Tables).toContain("ddb:bbb-prod → ddb:bbb-dev Completed 3 0");
  expect(report.all(".segments rect")).toHaveLength(2);
});

test("an update shows its edits, and says so once it has been taken back", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  world.write("raise.ts", "export default ctx => void (ctx.record.done ??= true);");
  world.configure(ONE_SEGMENT);
  const run = args => exits(0, world.spawn([...args, "--yes", "--json"]));
  const { runId } = await run(["update", "--config", "config.ts", "--transform", "raise.ts"]);
  const updated = await reportOf(world);
  expect(updated.top).toMatch(/Updated.*Of 3 records, 3 changed and 0 deleted/);
  expect(updated.all(".changes tr")).toContain("done absent true");
  await run(["undo", runId]);
  expect((await reportOf(world)).top).toMatch(/Restored.*3 restored/);
  expect((await reportOf(world, runId)).verdict).toBe("Taken back");
});

test("a follow that was stopped and resumed has a bar for each attempt, and its lag", async () => {
  const world = await followedWorld([item("a")]);
  world.configure(ONE_SEGMENT);
  const first = world.start("slots", "follow");
  await world.following();
  await world.stream.put(item("b"));
  await world.caughtUp();
  await world.interrupt(first);
  await world.stream.put(item("c"));
  await world.run(0, "slots", "follow", "--resume", "--until-idle", "1");
  const report = await reportOf(world);
  expect(report.all(".segments rect").map(bar => bar.replace(/ in .*/, ""))).toEqual([
    "segment-0: 1 record",
    "stream: 1 record",
    "stream: 1 record",
  ]);
  expect(report.all(".segments .stopped")).toHaveLength(1);
  expect(report.sections["Over time"]).toContain("Seconds behind the source");
  expect(report.sections["Steps left"]).toContain("before you cut over");
});

test("a fleet's report is read from its shared state", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(6));
  world.configure(ONE_SEGMENT);
  const fleet = await prepareFleet(world, "copy-ddb");
  await exits(0, fleet.work(0));
  expect((await reportOf(world)).verdict).toBe("Still running");
  await exits(0, fleet.finish());
  const report = await reportOf(world, `s3://state/runs/${fleet.runId}`, "--config", "config.ts");
  expect(report.verdict).toBe("Transferred, not yet verified");
  expect(report.all(".segments rect")).toEqual([expect.stringMatching(/^segment-0: 6 records/)]);
});
