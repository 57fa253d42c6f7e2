import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { progressBlock, progressLine } from "../../src/cli/progress/progressText.ts";
import { RateMeter } from "../../src/cli/progress/RateMeter.ts";
import { areSurelyDistinct } from "../../src/run/orchestrator/distinctKeys.ts";
import { AdaptiveLimit } from "../../src/stores/aws/AdaptiveLimit.ts";
import { createPacer } from "../../src/stores/aws/RateGate.ts";
import { groupByKey } from "../../src/support/groupByKey.ts";

test("grouping spills to disk and still folds every key once, in order", async () => {
  const root = mkdtempSync(join(tmpdir(), "grouping-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const folder = join(root, "spill");
  async function* batches() {
    for (const round of "abc") yield Array.from({ length: 2000 }, (_, n) => `ключ${n} ${round}`);
  }
  const grouping = {
    folder,
    maxKeysInMemory: 20,
    keyOf: line => line.slice(0, -2),
    fold: (state, line) => (state ? state + line.at(-1) : line),
  };
  const seen = [];
  let spilled = false;
  for await (const states of groupByKey(batches(), grouping)) {
    spilled ||= existsSync(join(folder, "1"));
    seen.push(...states);
  }
  expect(spilled).toBe(true);
  expect(seen.sort()).toEqual(Array.from({ length: 2000 }, (_, n) => `ключ${n} abc`).sort());
  expect(existsSync(folder)).toBe(false);
});

test("keys are surely distinct only if none repeats and all of them fit", async () => {
  const keys = Array.from({ length: 5000 }, (_, n) => `table\tключ ${n}\t1\t`);
  const chunkOf = lines => Buffer.from(`${lines.join("\n")}\n`);
  const check = (line, room) => areSurelyDistinct([keys, [line]].map(chunkOf), room);
  expect(await check("bucket\tключ 17\t1\t", 5001)).toBe(true);
  expect(await check('table\tключ 17\t2\t"other"', 5001)).toBe(false);
  expect(await check("bucket\tключ 17\t1\t", 5000)).toBe(false);
});

test("write concurrency halves under throttling and grows back", async () => {
  const limit = new AdaptiveLimit(8);
  async function mostAtOnce() {
    let running = 0;
    let most = 0;
    const work = async () => {
      most = Math.max(most, ++running);
      await setImmediate();
      running--;
    };
    await Promise.all(Array.from({ length: 30 }, () => limit.run(work)));
    return most;
  }
  expect(await mostAtOnce()).toBe(8);
  limit.onThrottle();
  expect(await mostAtOnce()).toBe(4);
  for (let n = 0; n < 40; n++) limit.onSuccess();
  expect(await mostAtOnce()).toBe(8);
});

test("the pacer queues bookings at the cap, reads and writes apart", () => {
  const book = createPacer({ ddb: { maxWriteUnits: 10 } });
  const hours = [36_000, 72_000, 1].map(units => Math.round(book("write", units) / 3_600_000));
  expect(hours).toEqual([0, 1, 3]);
  expect([book("read", 1e9), book("read", 1e9)]).toEqual([0, 0]);
});

test("a rate leaves out start-up and what earlier attempts did", () => {
  const meter = new RateMeter();
  for (const [at, value] of [
    [0, 5000],
    [3000, 5000],
    [4000, 5100],
    [5000, 5200],
  ])
    meter.add(at, value);
  expect(meter.perSecond).toBe(100);
});

const view = {
  scanned: 25_000,
  failed: 3,
  throttled: 12,
  metrics: { files: 40, fileBytes: 8e6 },
  estimate: { records: 100_000 },
  segments: { total: 8, running: 4, done: 0 },
  recordsPerSecond: 500,
  bytesPerSecond: 750_000,
  elapsedSeconds: 50,
};

test("progress says how far, how fast and what went wrong", () => {
  expect(progressLine(view)).toBe(
    "25%, about 2 min 30 s left, 50 s so far, 25,000 records, 500/s, 750.0 KB/s, 40 files (8.0 MB), " +
      "3 failed, 12 throttled, segments: 4 running, 0/8 done",
  );
  expect(progressLine({ ...view, lagMs: 1500 })).toMatch(/^Following, lag 1.5 s/);
});

test.each([0, 20_000])("an item count of %d gives no time left until segments finish", records => {
  expect(progressLine({ ...view, estimate: { records } })).toMatch(/^time left unknown/);
  const later = { ...view, estimate: { records }, segments: { total: 8, running: 4, done: 2 } };
  expect(progressLine(later)).toMatch(/^50%, about 50 s left/);
});

test.each([5, 20, 39, 79, 200])("the block fits %d columns", columns => {
  for (const estimate of [view.estimate, {}]) {
    const lines = progressBlock({ ...view, estimate }, columns).split("\n");
    expect(Math.max(...lines.map(line => line.length))).toBeLessThanOrEqual(columns);
    expect(lines.join()).toContain("3 fai");
  }
});
