// FAULT_SEEDS=200 runs more seeds. A seed fixes the data and the schedule of faults and kills, not the processes' timing.
import { expect, test } from "vitest";
import {
  awsError,
  createWorld,
  expectSameItems,
  loseReply,
  RESET,
  rows,
  STALL_BODY,
  unprocessed,
} from "../kit/index.js";
import { generator, jsonLines, killWorkers, schedule, smallPages } from "./helpers.js";

const SEEDS = Array.from({ length: Number(process.env.FAULT_SEEDS ?? 3) }, (_, n) => n + 1);
const ITEMS = 600;
const FAULTS = {
  throttle: awsError("ProvisionedThroughputExceededException"),
  unprocessed: unprocessed(4),
  reset: RESET,
  stall: STALL_BODY,
  lostReply: loseReply,
  serverError: awsError("InternalServerError", { status: 500 }),
};

test.concurrent.for(SEEDS)(
  "seed %d: faults and kills at random moments lose and repeat nothing",
  { timeout: 300_000 },
  async (seed, { onTestFinished }) => {
    const random = generator(seed);
    const world = await createWorld({ keep: true });
    onTestFinished(world.stop);
    const items = rows(ITEMS, () => ({ text: "é".repeat(random(300)), salt: random(1e9) }));
    await world.seed(items);
    // A stall lasts longer than the gap between checkpoints, so kills meet both saved and unsaved progress.
    const ddb = { initialBackoffMs: 5, requestTimeoutMs: 1500, maxRetries: 12 };
    const [segments, flushEvery] = [1 + random(3), 7 + random(40)];
    // By turns: a segment in one piece, ranges that share flushes, and interleaved ranges that are written apart.
    const [pipeline, tuning] = [
      [{ segments, ranges: 12, workers: 1 }, { ddb }],
      [{ segments }, { flushEvery, ddb }],
      [
        { segments, ranges: 3 },
        { flushEvery, ddb },
      ],
    ][seed % 3];
    world.configure({ pipeline, tuning });
    world.preset(
      "mixed",
      `runner.register(pipeline("all").filter(api.createFilter(record => record.n % 50 !== 1)).use(ctx => {
      if (ctx.record.n % 50 === 2) throw new Error("refused");
      if (ctx.record.n % 50 === 3) ctx.blackhole();
      ctx.record.PK = "NEW#" + ctx.record.PK;
    }).build());`,
    );

    let run;
    const fired = [];
    const kills = {
      killWorkers: () => killWorkers(run),
      killOrchestrator: () => run.child.kill("SIGKILL"),
      killAll: () => run.kill("SIGKILL"),
    };
    const inject = (server, operation, planned) => {
      let calls = 0;
      server.intercept(operation, call => {
        const name = planned.get(calls++);
        if (!name) return undefined;
        fired.push(`${operation} ${name}`);
        // Half of the kills come just after the write is applied, and half just before.
        if (kills[name]) return seed % 2 ? call.forward().finally(kills[name]) : (kills[name](), RESET);
        return FAULTS[name].call ? FAULTS[name](call) : FAULTS[name];
      });
      return [...planned.values()].map(name => `${operation} ${name}`);
    };
    // Every run makes at least this many calls of each kind, so every event is reached.
    const wanted = [
      ...inject(world.source, "Scan", schedule(random, 20, ["throttle", "reset", "stall", "serverError"])),
      ...inject(world.target, "BatchWriteItem", schedule(random, 22, [...Object.keys(FAULTS), ...Object.keys(kills)])),
    ];
    smallPages(world, 10 + random(20));

    let result;
    let attempts = 0;
    do {
      run = world.start("mixed", ...(attempts++ > 0 ? ["--resume"] : []));
      result = await run.done;
    } while (result.signal === "SIGKILL" && attempts < 5);

    expect(fired.sort()).toEqual(wanted.sort());
    expect(attempts).toBeGreaterThan(1);
    expect(result.code, result.output).toBe(2);
    const arriving = items.filter(item => ![1, 2, 3].includes(item.n.N % 50));
    expect(result.json).toMatchObject({
      scanned: ITEMS,
      transferred: arriving.length,
      unmatched: 12,
      failed: 12,
      blackholed: 12,
      collisions: 0,
    });
    expectSameItems(
      await world.target.items("target"),
      arriving.map(item => ({ ...item, PK: { S: `NEW#${item.PK.S}` } })),
    );
    expectSameItems(
      jsonLines(result.json.files.failed).map(line => line.record.Item),
      items.filter(item => item.n.N % 50 === 2),
    );
  },
);
