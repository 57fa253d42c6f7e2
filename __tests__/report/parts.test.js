import { expect, test } from "vitest";
import { changeSamplesOf } from "../../src/report/samples.ts";
import { timelineOf } from "../../src/report/timeline.ts";
import { changeLines } from "../../src/values/changeLines.ts";

const HOUR = 3_600_000;

test("a night's pause is left out of the axis, and the columns add up", () => {
  const stint = (startedAt, ...marks) => ({ startedAt, marks });
  const { lengthMs, pauses, columns, tasks } = timelineOf([
    { name: "a", done: true, stints: [stint(0, [HOUR, 900, 9]), stint(10 * HOUR, [HOUR / 2, 0, 0], [HOUR, 450, 0])] },
    { name: "b", done: false, stints: [stint(HOUR, [0, 7, 0])] },
    { name: "c", done: false, stints: [] },
  ]);
  expect([lengthMs, pauses]).toEqual([2 * HOUR, [{ at: HOUR, ms: 9 * HOUR }]]);
  expect(tasks[0].bars[1]).toEqual({ from: HOUR, to: 2 * HOUR, records: 450 });
  expect(columns.reduce((sum, { records }) => sum + records, 0)).toBeCloseTo(1357);
  expect([0, 50, 89].map(n => Math.round(columns[n].records))).toEqual([20, 0, 20]);
  expect(timelineOf([{ name: "old", done: true, stints: [] }])).toBeUndefined();
});

test("a sample's lines are read back whatever the names and values hold", () => {
  const before = { "a: b": 'x" → "y', long: " → ".repeat(40), gone: 1 };
  const after = { "a: b": -1, long: null, auth: { apiKey: "k" } };
  const samples = { "diff:p": [["key", ...changeLines(before, after)].join("\n")] };
  expect(changeSamplesOf(samples, { masks: false })[0].changes).toEqual([
    { kind: "changed", path: "a: b", before: JSON.stringify(before["a: b"]), after: "-1" },
    { kind: "changed", path: "long", before: expect.stringMatching(/^" → .*…$/), after: "null" },
    { kind: "added", path: "auth", after: "(hidden)" },
    { kind: "removed", path: "gone" },
  ]);
});

test("what an earlier release's plan stored of masked values is not shown", () => {
  const samples = { "diff:p": ['ada : A\n~ email: "ada@a.test" → "1f@example.com"\n- friends.ada'] };
  const shown = JSON.stringify(changeSamplesOf(samples, { masks: true }));
  expect(shown).toContain("1f@example.com");
  expect(shown).not.toContain("ada");
});
