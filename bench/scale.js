// Time and a worker's memory as the table grows, with large items, and with a slow target.
// Usage: npm run build && node bench/scale.js
import { onReplay } from "./lib/arenas.js";
import { ours } from "./lib/contenders.js";
import { printTable } from "./lib/measure.js";

const CASES = [
  ["copy", "1.5 KB", 100_000],
  ["copy", "1.5 KB", 1_000_000],
  ["transform", "1.5 KB", 100_000],
  ["transform", "1.5 KB", 1_000_000],
  ["verify", "1.5 KB", 100_000],
  ["verify", "1.5 KB", 1_000_000],
  ["copy", "300 KB", 4000],
  ["transform", "300 KB", 4000],
  ["copy", "1.5 KB", 200_000, 100],
];

const rows = [];
for (const [work, shape, records, writeLatencyMs = 10] of CASES) {
  const { seconds, workerPeakMb, peakMb } = await onReplay(ours, {
    work,
    shape,
    records,
    latencyMs: 10,
    writeLatencyMs,
  });
  const title = `${work}, ${shape}${writeLatencyMs > 10 ? `, writes take ${writeLatencyMs} ms` : ""}`;
  rows.push([title, records.toLocaleString("en-US"), seconds.toFixed(1), Math.round(workerPeakMb), Math.round(peakMb)]);
}
printTable(["Work", "Records", "Seconds", "Largest worker, MB", "Largest process, MB"], rows);
