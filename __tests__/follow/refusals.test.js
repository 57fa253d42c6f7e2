import { expect, test } from "vitest";
import { STALL, addStream, awsError, createWorld, until } from "../kit/index.js";
import { followedWorld, item } from "./following.js";

const HOUR_MS = 3_600_000;

async function expectRefusal(world, preset, args, ...texts) {
  const { output, resumeArgs } = await world.run(1, preset, "follow", ...args);
  for (const text of texts) expect(output).toContain(text);
  if (output.includes("cannot go on")) expect([resumeArgs, output.includes("To continue")]).toEqual([undefined, false]);
}

test("the preflight says which stream to turn on, and which permission is lacking", async () => {
  const world = await followedWorld([item("a")], { viewType: "NEW_IMAGE" });
  const turnOn = "--table-name source --stream-specification StreamEnabled=true,StreamViewType=NEW_AND_OLD_IMAGES";
  await expectRefusal(world, "slots", [], "view type is NEW_IMAGE, and this preset needs NEW_AND_OLD_IMAGES.", turnOn);

  for (const operation of ["GetRecords", "BatchGetItem"]) {
    const denial = world.stream.intercept(operation, awsError("AccessDeniedException"), { times: 1 });
    await expectRefusal(world, "copy-ddb", [], `${operation} on it for the source credentials`);
    expect(denial.fired).toBe(1);
  }
  world.stream.disable();
  await expectRefusal(world, "copy-ddb", [], "The table has no stream.", turnOn);
  expect([world.target.writeCalls(), world.exists(".transfer")]).toEqual([0, false]);
});

test("a plain copy into a table with a wider key needs old images", async () => {
  const world = await createWorld({ dynalite: true });
  await world.source.createTable("source", { PK: "S" });
  await world.target.createTable("target");
  addStream(world.source, "source", { viewType: "NEW_IMAGE" });
  await expectRefusal(world, "copy-ddb", [], "this preset needs NEW_AND_OLD_IMAGES.");
});

test("what cannot follow is refused before any request", async () => {
  const world = await followedWorld();
  await expectRefusal(world, "v5-to-v6-ddb", [], "The preset v5-to-v6-ddb cannot follow a table");
  world.preset(
    "own",
    `container.register(api.Scanner.createImplementation({ implementation: Own, dependencies: [] })).inSingletonScope();
    runner.register(pipeline("all", [api.DdbProcessor], Own).build());`,
    "class Own { async listShards() { return [0]; } async *scan() {} }",
  );
  await expectRefusal(world, "own", [], "it reads through Own");
  world.configure({ target: { dynamodb: undefined, export: { path: "./out" } } });
  await expectRefusal(world, "copy-ddb", [], "follow cannot use target.export");
  await expectRefusal(world, "copy-ddb", ["--until-idle", "soon"], "--until-idle takes a whole number");
  expect(world.source.calls()).toBe(0);
});

test("a trimmed position asks for a fresh copy", async () => {
  const world = await followedWorld();
  const run = world.start("slots", "follow");
  await world.following();
  await world.stream.put(item("a"));
  await world.caughtUp();
  await world.interrupt(run);
  await world.stream.put(item("lost"));
  await world.stream.put(item("kept"));
  world.stream.trim(1);

  await expectRefusal(world, "slots", ["--resume"], "trimmed from the stream", "Make a fresh copy");
  expect(world.stream.fired.trimmed).toBe(1);

  world.stream.rollOver();
  world.stream.rollOver();
  world.stream.trim();
  await expectRefusal(world, "slots", ["--resume"], "trimmed from the stream");
});

test("a long copy is warned of, and one that outlasted the stream is not resumed", async () => {
  const world = await followedWorld([item("a")]);
  const stall = world.source.intercept("Scan", STALL);
  const run = world.start("slots", "follow");
  await until("the copy has begun", () => stall.fired);
  run.kill();
  await run.done;
  stall.remove();

  world.stream.clockOffsetMs = 25 * HOUR_MS;
  await expectRefusal(world, "slots", ["--resume"], "trimmed from the stream");
  world.stream.clockOffsetMs = 19 * HOUR_MS;
  const { output } = await world.run(0, "slots", "follow", "--resume", "--until-idle", "1");
  expect(output).toContain("The copy may end 19 hours or more after it began");
  expect(output).toContain("The run is 19 hours behind");
  await world.expectEqual();
});

test("a quiet shard is not reopened after a day, when nothing would show what was trimmed", async () => {
  const world = await followedWorld();
  const run = world.start("slots", "follow");
  await world.following();
  await world.interrupt(run);
  world.stream.clockOffsetMs = 25 * HOUR_MS;
  await expectRefusal(world, "slots", ["--resume"], "trimmed from the stream");
});

test("a stream that is turned off ends the run, and a new one does not continue it", async () => {
  const world = await followedWorld();
  const run = world.start("slots", "follow");
  await world.following();
  await world.stream.put(item("last"));
  world.stream.disable();

  const { code, output } = await run.done;
  expect([code, output]).toEqual([1, expect.stringContaining("stream has been turned off")]);
  await world.expectEqual();
  world.stream.enable();
  await expectRefusal(world, "slots", ["--resume"], "stream has been turned off", "Make a fresh copy");
});
