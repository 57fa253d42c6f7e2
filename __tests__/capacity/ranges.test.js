import { expect, onTestFinished, test, vi } from "vitest";
import { mixRanges } from "../../src/pipeline/mixRanges.ts";
import { layoutOfPart, layoutOfWhole, segmentsFor } from "../../src/run/orchestrator/sizing.ts";
import { DdbScanner } from "../../src/stores/dynamodb/DdbScanner.ts";
import { limitBehind } from "../../src/stores/aws/throttling.ts";
import { scanSegmentsOf } from "../../src/stores/dynamodb/ranges.ts";
import { WriteQueue } from "../../src/stores/dynamodb/WriteQueue.ts";
import { LimitMeter, noteThrottle, noteWait } from "../../src/support/limits.ts";

const LARGE = { records: 1e8, bytes: 1e11 };
const upTo = count => Array.from({ length: count }, (_, n) => n);
const placesOf = (segment, total, layout) =>
  scanSegmentsOf({ segment, total }, layout).map(one => one.segment / one.totalSegments);

test.each([1, 2, 3, 7, 8, 100, 4096, 5000])("the ranges of %d segments are one parallel scan, each once", total => {
  const whole = workers => layoutOfWhole({ estimate: LARGE, segments: total, workers });
  for (const layout of [layoutOfPart(total), whole(2), whole(total), whole(undefined)].filter(Boolean)) {
    const sampled = total > 100 ? upTo(100) : upTo(total);
    const all = sampled.flatMap(segment => scanSegmentsOf({ segment, total }, layout));
    expect(new Set(all.map(one => one.segment)).size).toBe(sampled.length * layout.count);
    expect(all.every(one => one.totalSegments === total * layout.count && one.segment < one.totalSegments)).toBe(true);
    expect(total * layout.count).toBeLessThanOrEqual(Math.max(total, 4096));
  }
});

test("a segment that is run by itself keeps its stretch, and those that run together reach every partition", () => {
  expect(placesOf(2, 3, layoutOfPart(3)).every(place => place >= 2 / 3)).toBe(true);
  for (const [segments, workers, running, partitions] of [
    [1, 4, 1, 40],
    [8, 2, 2, 16],
    [512, undefined, 64, 256],
  ]) {
    const layout = layoutOfWhole({ estimate: LARGE, segments, workers });
    const places = upTo(running).flatMap(segment => placesOf(segment, segments, layout));
    expect(new Set(places.map(place => Math.floor(place * partitions))).size).toBe(partitions);
  }
});

test("a small table is read in one piece, but not one that is described as empty", () => {
  const layout = (estimate, ranges) => layoutOfWhole({ estimate, segments: 1, workers: 4, ranges });
  expect(layout({ records: 500, bytes: 50_000 })).toBeUndefined();
  expect(layout({ records: 0, bytes: 0 }).count).toBeGreaterThan(16);
  expect([layout(LARGE, 1), layout({ records: 5 }, 3)]).toEqual([undefined, { count: 3, interleaved: false }]);
});

test("auto segments follow the size, the preset and the machine", () => {
  const count = (records, cores, more) =>
    segmentsFor([{ records, bytes: 1500 * records, transformers: 0, otherProcessors: 0, ...more }], cores);
  expect([count(0, 8), count(4000, 8), count(1e8, 8), count(1e8, 2)]).toEqual([1, 1, 8, 2]);
  expect(count(50_000, 8, { transformers: 20 })).toBeGreaterThan(count(50_000, 8));
  expect([count(1e6, 2, { otherProcessors: 1 }), count(1e10, undefined)]).toEqual([4, 64]);
  expect([25_000, 1e6].map(records => count(records, 2, { otherProcessors: 2, transformers: 17 }))).toEqual([2, 4]);
});

function mixed(position, { bytes = 100, pages = 3, count = 20, onRead } = {}) {
  async function* read(range, from = 0) {
    for (let n = from; n < pages; n++) {
      onRead?.();
      yield { records: [{ bytes, id: `${range}.${n}` }], position: n + 1 };
    }
  }
  return mixRanges({ count, position: position && JSON.parse(JSON.stringify(position)), read });
}

test("a position passes exactly the pages that were committed, in whatever order", async () => {
  const committed = [];
  let position;
  let stuck;
  for await (const { records, range } of mixed()) {
    if (range.id === 5) {
      expect(stuck).toBeUndefined();
      range.hold((stuck = new Promise(() => {})));
      continue;
    }
    range.hold(Promise.resolve());
    position = range.commit();
    if (committed.push(records[0].id) === 45) break;
  }
  for await (const { records } of mixed(position)) committed.push(records[0].id);
  expect(committed.toSorted()).toEqual(
    upTo(60)
      .map(n => `${n % 20}.${n % 3}`)
      .toSorted(),
  );
  expect(() => mixed({ ranges: [1] })).toThrow("20 ranges");
});

test("reading pauses while large pages wait to be written, and a failed write ends it", async () => {
  let reads = 0;
  const failure = new Promise((_, reject) => setTimeout(reject, 20, new Error("denied")));
  const reading = async () => {
    for await (const { range } of mixed(undefined, { bytes: 2 ** 20, count: 128, onRead: () => reads++ })) {
      range.hold(failure);
    }
  };
  await expect(reading()).rejects.toThrow("denied");
  expect(reads).toBeLessThan(40);
});

/** Drives a queue by a clock of its own, against partitions that each bank a quarter of a second. */
function simulate({ ranges, partitionRates, seconds, options }) {
  const queue = new WriteQueue(options);
  for (const n of upTo(ranges * 12_000)) queue.add({ range: n % ranges, bytes: 1, units: 1 });
  const partitions = partitionRates.map(rate => ({ rate, tokens: rate / 4, accepted: 0, refused: 0 }));
  const backoffMs = streak => Math.min(5000, 100 * 2 ** streak);
  for (let now = 0; now < 1000 * seconds; now += 10) {
    for (const write of upTo(32).flatMap(() => queue.takeBatch(now))) {
      const partition = partitions[write.range % partitions.length];
      if (partition.tokens >= 1) {
        partition.tokens--;
        partition.accepted++;
        queue.onAccepted(write);
      } else {
        partition.refused++;
        queue.onRefused(write, { sentAt: now, leastRate: 250 / ranges, backoffMs }, now + 5);
      }
    }
    for (const one of partitions) one.tokens = Math.min(one.rate / 4, one.tokens + one.rate / 100);
  }
  return partitions;
}

test.each([4, 8, 32])("%d paced ranges fill their partitions, beside one that is hot and one that is shut", ranges => {
  const [shut, hot, ...others] = simulate({ ranges, partitionRates: [0, 50, 1000, 1000], seconds: 10 });
  expect(hot.accepted).toBeGreaterThan(400);
  expect(shut.refused).toBeLessThan(1000);
  for (const { accepted, refused } of others) {
    expect(accepted).toBeGreaterThan(9300);
    expect(refused).toBeLessThan(accepted / 10);
  }
});

test("a range keeps to its ceiling, and a batch mixes ranges but never holds a key twice", () => {
  const [{ accepted, refused }] = simulate({
    ranges: 1,
    partitionRates: [1000],
    seconds: 10,
    options: { rangeCeiling: 500 },
  });
  expect([Math.round(accepted / 100), refused]).toEqual([50, 0]);

  const queue = new WriteQueue();
  for (const range of upTo(3))
    for (const key of [`own ${range}`, "shared"]) queue.add({ range, key, bytes: 1, units: 1 });
  const batches = upTo(4).map(() => queue.takeBatch(0).map(({ key }) => key));
  expect(batches).toEqual([["own 0", "own 1", "own 2", "shared"], ["shared"], ["shared"], []]);
});

test("a scanner that picks its own segments gets those of a plain scan", () => {
  class Half extends DdbScanner {
    async listShards() {
      return [{ segment: 1, total: 2 }];
    }
  }
  expect([new DdbScanner().readsRanges, new Half().readsRanges]).toEqual([true, false]);
});

test("the limit is a cap before a throttle, a told reason before a guess, and else the longest wait", () => {
  vi.spyOn(performance, "eventLoopUtilization").mockReturnValue({ utilization: 0.2 });
  onTestFinished(() => vi.restoreAllMocks());
  const meter = new LimitMeter();
  let now = performance.now();
  const after = (...notes) => (notes.forEach(note => note()), meter.read((now += 2500)));
  const unexplained = () => noteThrottle({ kind: "partitions", isGuess: true });
  const reasons = [{ reason: "IndexWriteProvisionedThroughputExceeded", resource: "arn:table/t/index/byDate" }];

  expect(after()).toBeUndefined();
  expect(
    after(
      () => noteWait("source", 2000),
      () => noteWait("target", 300),
    ).kind,
  ).toBe("source");
  expect(after(unexplained, unexplained).kind).toBe("partitions");
  expect(after(() => noteThrottle(limitBehind("target", reasons)), unexplained)).toEqual({
    kind: "index",
    name: "byDate",
  });
  expect(after(unexplained, unexplained, () => noteWait("writeCap", 2400)).kind).toBe("writeCap");
  performance.eventLoopUtilization.mockReturnValue({ utilization: 0.99 });
  expect(after().kind).toBe("cpu");
});
