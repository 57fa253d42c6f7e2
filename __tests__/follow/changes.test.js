import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { awsError, plain, typed, until } from "../kit/index.js";
import { followedWorld, item } from "./following.js";

const same = items => items;
/** Changes stamped from now on are later than the worker's start, so they are applied from their own images. */
function pastCatchUp({ stream }) {
  stream.stampOffsetMs = 4000;
}

test("live changes arrive exactly, and removals, moves and filters retract", async () => {
  const world = await followedWorld(
    ["stays", "moves", "hides", "goes"].map(PK => item(PK)),
    { segments: 2 },
  );
  const { stream } = world;
  const scans = [];
  world.source.intercept("Scan", ({ input }) => void scans.push(input.ConsistentRead));
  const run = world.start("slots", "follow");
  await world.following();
  pastCatchUp(world);
  const keyReads = world.source.calls("BatchGetItem");

  const exact = { big: { N: "12345678901234567890123456789012345678" }, bytes: { BS: ["AAE=", "/w=="] } };
  await stream.put({ ...item("new"), ...exact });
  await stream.put(item("moves", { slot: "elsewhere" }));
  await stream.put(item("hides", { hidden: true }));
  await stream.remove(item("goes"));
  await world.caughtUp();

  const summary = await world.interrupt(run);
  expect(summary).toMatchObject({ status: "interrupted", scanned: 8, unmatched: 1, metrics: { changes: 4 } });
  expect(scans).toEqual([true, true]);
  expect(world.source.calls("BatchGetItem")).toBe(keyReads);
  expect(world.exists(`.transfer/${summary.runId}/stream-transferred.log`)).toBe(false);
});

test("no older image overwrites the copy, though this machine's clock is far ahead", async () => {
  const world = await followedWorld([item("a", { version: 0 })], { pageSize: 1, clockOffsetMs: -600_000 });
  const puts = world.watchPuts();
  const write = version => world.stream.put(item("a", { version, slot: `slot ${version}` }));
  const scan = world.source.intercept(
    "Scan",
    async call => {
      for (const version of [1, 2, 3]) await write(version);
      const reply = await call.forward();
      await write(4);
      world.stream.stampOffsetMs = 60_000;
      for (const version of [5, 6]) await write(version);
      return reply;
    },
    { times: 1 },
  );

  await world.run(0, "slots", "follow", "--until-idle", "1");

  expect(scan.fired).toBe(1);
  expect([...new Set(puts.map(put => put.version))]).toEqual([3, 6]);
  expect(puts.map(put => put.version)).toEqual(puts.map(put => put.version).toSorted());
  await world.expectEqual();
});

test("catching up writes a busy item once, and again only after it has changed or been refused", async () => {
  const world = await followedWorld([], { pageSize: 1 });
  const { stream } = world;
  const first = world.start("slots", "follow");
  await world.following();
  await world.interrupt(first);
  for (const version of [1, 2, 3, 4]) await stream.put(item("a", { version }));
  const refusal = world.target.intercept("BatchWriteItem", awsError("ValidationException"), { times: 1 });
  const puts = world.watchPuts();
  const applied = () => world.checkpoint().tally.metrics.changes ?? 0;
  // Each change comes in a batch of its own.
  const pacing = stream.intercept("GetRecords", async ({ input }) => {
    const [, at] = JSON.parse(input.ShardIterator);
    await until("the change before is applied", () => applied() >= at);
  });

  const run = world.start("slots", "follow", "--resume");
  await until("all changes are read again", () => applied() === 4);
  pacing.remove();
  await world.caughtUp();
  await stream.remove(item("a"));
  await world.caughtUp();
  await stream.put(item("a", { version: 4 }));
  await world.caughtUp();

  expect(await world.interrupt(run)).toMatchObject({ failed: 1 });
  expect([refusal.fired, puts.map(put => put.version)]).toEqual([1, [4, 4]]);
});

test.each(["at once", "across a kill"])(
  "an item keeps a key that it took over from another shard's, %s",
  async when => {
    const world = await followedWorld([item("a", { slot: "shared" })], { shards: 2 });
    const { stream } = world;
    const slow = stream.shardOf(item("a"));
    const taker = ["b", "c", "d", "e", "z", "taker"].find(PK => stream.shardOf(item(PK)) !== slow);
    let run = world.start("slots", "follow");
    await world.following();
    pastCatchUp(world);

    stream.holds = shard => shard === slow;
    await stream.put(item("a", { slot: "shared", version: 1 }));
    await stream.put(item("a", { slot: "other" }));
    await stream.put(item(taker, { slot: "shared" }));
    await until("the takeover is saved", () => world.checkpoint().tally.metrics.changes === 1 && stream.fired.held);
    if (when === "across a kill") {
      run.kill();
      await run.done;
      run = world.start("slots", "follow", "--resume");
    }
    stream.holds = () => false;

    await until("all is saved", () => world.checkpoint().tally.metrics.changes === 3);
    await world.caughtUp();
    await world.interrupt(run);
    await world.expectEqual();
  },
);

test("look-ups in ctx.cache do not outlive a change", async () => {
  const world = await followedWorld([typed({ PK: "rate", SK: "A", value: 1 }), typed({ PK: "first", SK: "A" })]);
  world.preset(
    "rates",
    `runner.register(pipeline("all").use(async (ctx: any) => {
      if (!ctx.cache.has("rate")) ctx.cache.set("rate", await ctx.querySourceRecord("rate", "A"));
      ctx.record.rate = ctx.cache.get("rate").value;
    }).build());`,
  );
  const rateOf = async PK => (await world.target.items("target")).map(plain).find(one => one.PK === PK)?.rate;
  world.start("rates", "follow");
  await world.following();

  await world.stream.put(typed({ PK: "second", SK: "A" }));
  expect(await until("the second arrives", () => rateOf("second"))).toBe(1);
  await world.stream.put(typed({ PK: "rate", SK: "A", value: 2 }));
  await world.stream.put(typed({ PK: "third", SK: "A" }));
  expect(await until("the third arrives", () => rateOf("third"))).toBe(2);
});

test("--no-copy --until-idle applies hours of changes behind long runs of empty replies", async () => {
  const world = await followedWorld([item("never changed")], { viewType: "NEW_IMAGE", pageSize: 2, emptyReplies: 120 });
  const { stream } = world;
  await world.target.put("target", [item("goes")]);
  for (const [n, PK] of ["goes", "a", "b", "a", "c"].entries()) {
    stream.stampOffsetMs = (n - 20) * 3_600_000;
    await stream.put(item(PK, { n }));
    if (n === 2) stream.split();
  }
  await stream.remove(item("goes"));

  const result = await world.run(0, "copy-ddb", "follow", "--no-copy", "--until-idle", "1");

  expect(result).toMatchObject({ status: "completed", scanned: 6, transferred: 6 });
  expect(stream.fired.empty).toBeGreaterThanOrEqual(360);
  expect(world.source.calls("Scan")).toBe(0);
  await world.expectEqual(items => items.filter(one => one.PK.S !== "never changed"));
});

test("changes from before the copy are skipped, afterCopy runs before the stream, and a dry run writes nothing", async () => {
  const world = await followedWorld([item("a")]);
  world.stream.stampOffsetMs = -3_600_000;
  await world.stream.put(item("old"));
  world.stream.stampOffsetMs = 0;
  world.preset(
    "watched",
    `container.register(api.Processor.createImplementation({ implementation: Watcher, dependencies: [] })).inSingletonScope();
    runner.register(pipeline("all", [api.DdbProcessor, Watcher]).build());`,
    `class Watcher {
      async checkAccess() { return []; }
      async execute() {}
      async afterCopy() { console.error("the copy is over"); }
    }`,
  );
  const run = world.start("watched", "follow", "--dry-run");
  await world.following();
  expect(run.output()).toContain("the copy is over");
  await world.stream.remove(item("a"));
  await until("the removal is seen", () => world.checkpoint().tally.metrics.changes > 0);
  await world.interrupt(run);

  const result = await world.run(0, "watched", "follow", "--dry-run", "--resume", "--until-idle", "1");

  expect(result).toMatchObject({ scanned: 3, metrics: { changes: 1 } });
  expect(result.output).toContain("the copy is over");
  expect(world.target.writeCalls()).toBe(0);
});

test("retry writes what the source holds now, and carries out failed removals", async () => {
  const world = await followedWorld([item("mended"), item("removed"), item("bad in the copy", { bad: true })]);
  const { stream } = world;
  const run = world.start("slots", "follow");
  await world.following();
  pastCatchUp(world);
  await stream.put(item("mended", { slot: "second", bad: true }));
  await stream.put(item("mended", { slot: "third" }));
  await stream.put(item("removed", { bad: true }));
  await stream.remove(item("removed"));
  await stream.put(item("bad in the copy", { version: 2 }));
  await until("all is saved", () => world.checkpoint().tally.metrics.changes === 5);
  const { runId, failed } = await world.interrupt(run);
  expect(failed).toBe(4);

  // A retry of a retry must read the source again, too.
  const first = await world.cli(["retry", runId, "--json"]);
  expect(first.json, first.output).toMatchObject({ scanned: 4, failed: 1 });
  await stream.put(item("removed", { version: 3 }));
  const second = await world.cli(["retry", first.json.runId, "--json"], { env: { MENDED: "1" } });

  expect(second.code, second.output).toBe(0);
  await world.expectEqual();
});

test("a worker that keeps getting further is restarted any number of times", async () => {
  const world = await followedWorld();
  const run = world.start("copy-ddb", "follow", "--no-copy");
  for (let n = 1; n <= 5; n++) {
    await world.stream.put(item(`item ${n}`));
    await until("the change is saved", () => world.checkpoint()?.tally.metrics.changes === n);
    process.kill(Number(execFileSync("pgrep", ["-P", `${run.child.pid}`, "-f", "worker"])), "SIGKILL");
  }
  await world.stream.put(item("last"));
  await world.caughtUp(same);
  run.kill("SIGTERM");
  expect((await run.done).code).toBe(143);
  expect(world.read(`.transfer/${world.runId()}/logs/orchestrator.log`).match(/Restarting it/g)).toHaveLength(5);
});

test("the failure limit stops a run whose changes all begin to fail, and the copy's collisions show at once", async () => {
  const world = await followedWorld([item("a", { slot: "shared" }), item("b", { slot: "shared" })]);
  world.configure({ tuning: { failureLimit: { records: 5 } } });
  const run = world.start("slots", "follow");
  await world.following();
  expect(run.output()).toContain("different records to one target key (collisions: 1)");
  for (let n = 0; n < 20; n++) await world.stream.put(item(`good ${n}`));
  await until("they are saved", () => world.checkpoint().tally.metrics.changes === 20);
  const { readUpTo } = world.checkpoint().position;
  await until("a quiet page is saved", () => world.checkpoint().position.readUpTo > readUpTo);
  for (let n = 0; n < 60; n++) await world.stream.put(item(`bad ${n}`, { bad: true }));

  const { code, output } = await run.done;
  expect([code, output]).toEqual([1, expect.stringContaining("nearly every record fails")]);
});
