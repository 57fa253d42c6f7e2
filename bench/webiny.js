// The CPU and memory that v5-to-v6-ddb takes for generated entries with rich text, through the real CLI.
// Usage: npm run build && node bench/webiny.js [entries ...]
import { printTable } from "./lib/measure.js";
import { ENTRY_SHAPES, migrateGenerated } from "./lib/webinyTable.js";

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [25_000, 100_000];
const results = [];
for (const [shape, rowsOf] of Object.entries(ENTRY_SHAPES)) {
  for (const entries of sizes) {
    const { summary, cpuSeconds, workerPeakMb, peakMb } = await migrateGenerated(entries, rowsOf);
    results.push([
      shape,
      entries,
      summary.scanned,
      cpuSeconds.toFixed(1),
      Math.round(workerPeakMb),
      Math.round(peakMb),
    ]);
  }
}
printTable(["Shape", "Entries", "Rows", "CPU s", "Largest worker, MB", "Largest process, MB"], results);
