import fc from "fast-check";
import { expect, test } from "vitest";
import { HistoryRecorder, MAX_MARKS, MAX_STINTS, endOf } from "../../src/state/history.ts";

const total = (stints, part) => stints.reduce((sum, { marks }) => sum + (marks.at(-1)?.[part] ?? 0), 0);

test("however long a task runs and however often it resumes, its history is small and loses no count", () => {
  const tick = fc.record({ ms: fc.integer({ min: 0, max: 7_200_000 }), records: fc.nat(5000), throttled: fc.nat(9) });
  const stint = fc.record({ pause: fc.nat(86_400_000), ticks: fc.array(tick, { minLength: 1, maxLength: 150 }) });
  const property = fc.property(fc.array(stint, { minLength: 1, maxLength: 70, size: "max" }), stints => {
    let [now, history, allRecords, allThrottled] = [1e12, [], 0, 0];
    for (const { pause, ticks } of stints) {
      const recorder = new HistoryRecorder(history, (now += pause));
      let [records, throttled] = [0, 0];
      for (const one of ticks)
        recorder.mark((records += one.records), (throttled += one.throttled), undefined, (now += one.ms));
      history = JSON.parse(JSON.stringify(recorder.stints));
      allRecords += records;
      allThrottled += throttled;
    }
    expect(history.length).toBeLessThanOrEqual(MAX_STINTS);
    expect(history.flatMap(({ marks }) => marks).length).toBeLessThanOrEqual(MAX_MARKS);
    expect([total(history, 1), total(history, 2), endOf(history.at(-1))]).toEqual([allRecords, allThrottled, now]);
  });
  fc.assert(property, { seed: 19, numRuns: 40 });
});

test("a long stint keeps marks all along, and its highest lag", () => {
  const recorder = new HistoryRecorder([], 0);
  for (let n = 1; n <= 50_000; n++) recorder.mark(n, 0, n === 777 ? 9000 : 5, n * 200);
  const [{ marks }] = recorder.stints;
  const gaps = marks.map(([ms], n) => ms - (marks[n - 1]?.[0] ?? 0));
  expect(Math.max(...gaps)).toBeLessThan((50_000 * 200) / 30);
  expect(marks.filter(mark => mark[3] === 9000)).toHaveLength(1);
});
