import { expect, test, vi } from "vitest";
import { scanSegmentsOf } from "../../src/stores/dynamodb/ranges.ts";
import { Allowance } from "../../src/update/Allowance.ts";
import { paced } from "../../src/update/reading.ts";

const sleep = vi.hoisted(() => vi.fn());
vi.mock("node:timers/promises", () => ({ setTimeout: sleep }));

const onDemand = units => ({
  BillingModeSummary: { BillingMode: "PAY_PER_REQUEST" },
  WarmThroughput: { WriteUnitsPerSecond: units },
});
const allowance = (table, more) =>
  new Allowance({
    table,
    scan: { segment: 0, total: 1, ranges: { count: 32 } },
    isInScanOrder: true,
    workers: 8,
    share: 0.5,
    caps: {},
    ...more,
  });

test("however the scan is divided, the workers together stay within half of each partition", () => {
  const layouts = [
    undefined,
    ...[2, 12, 32].flatMap(count => [true, false].map(interleaved => ({ count, interleaved }))),
  ];
  for (const partitions of [4, 16, 64]) {
    for (const total of [1, 2, 3, 6, 16]) {
      for (const ranges of layouts) {
        const loads = Array(partitions).fill(0);
        for (let segment = 0; segment < total; segment++) {
          const scan = { segment, total, ranges };
          const own = allowance(onDemand(1000 * partitions), { scan, workers: total });
          // In the worst case, each of a task's lanes is busy with one partition.
          const lanes = loads.map(() => new Set());
          for (const [range, part] of scanSegmentsOf(scan, ranges ?? { count: 1 }).entries()) {
            const [from, to] = [part.segment, part.segment + 1].map(n => (n * partitions) / part.totalSegments);
            for (let n = Math.floor(from); n < to; n++) lanes[n].add(own.laneOf(range));
          }
          lanes.forEach(({ size }, n) => (loads[n] += size * own.writeUnits));
        }
        expect(Math.max(...loads), JSON.stringify({ partitions, total, ranges })).toBeLessThanOrEqual(500.001);
      }
    }
  }
});

test("the whole run gets half of the table's least capacity, unless it is capped or told otherwise", () => {
  const provisioned = { ProvisionedThroughput: { WriteCapacityUnits: 100, ReadCapacityUnits: 60 } };
  const index = { IndexName: "slow", ProvisionedThroughput: { WriteCapacityUnits: 10 } };
  expect(allowance(onDemand(8000)).allWriteUnits).toBe(4000);
  expect(allowance(onDemand(8000), { isInScanOrder: false }).allWriteUnits).toBe(500);
  expect(allowance(provisioned)).toMatchObject({ allWriteUnits: 50, readUnits: 30 });
  expect(allowance({ ...provisioned, GlobalSecondaryIndexes: [index] }).allWriteUnits).toBe(5);
  expect(allowance(provisioned, { caps: { maxWriteUnits: 90 } }).allWriteUnits).toBe(90);
  expect(allowance(provisioned, { share: 1 }).allWriteUnits).toBe(Infinity);
});

test("a scan waits for the read units that its lane has spent", async () => {
  vi.spyOn(performance, "now").mockReturnValue(0);
  const page = id => ({ records: [], range: { id }, metrics: { readUnits: 1500 } });
  for await (const _ of paced([page(0), page(31), page(1)], allowance(onDemand(4000))));
  vi.restoreAllMocks();
  expect(sleep.mock.calls).toEqual([[750]]);
});
