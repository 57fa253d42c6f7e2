// Loads one CSV file into a DynamoDB that costs almost nothing: with copy, and with a plain csv-parse and SDK script.
// Usage: node bench/files.js [--megabytes 100] [--only copy|script]
import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { BIN, measure, printTable } from "./lib/measure.js";
import { startReplay } from "./lib/replay.js";
import { KEY_PREFIX, SHAPES, SLOT } from "./lib/shapes.js";

const SCRIPT = fileURLToPath(new URL("contenders/csv-script.js", import.meta.url));
const options = { megabytes: { type: "string", default: "100" }, only: { type: "string" } };
const { megabytes, only } = parseArgs({ options }).values;

/** Rows of about 400 bytes and 10 columns. One cell in each is quoted, and every tenth row has a line break in it. */
function writeCsv(path) {
  appendFileSync(path, "PK,SK,name,email,city,qty,total,status,address,note\n");
  let rows = 0;
  for (let bytes = 0; bytes < megabytes * 1e6;) {
    const lines = Array.from({ length: 1000 }, () => {
      const n = rows++;
      const key = KEY_PREFIX + String(n).padStart(SLOT.length, "0");
      const address = `"${n % 900} Königstraße,${n % 10 === 0 ? "\n" : " "}floor ""${n % 7}"""`;
      const note = `Order ${n}: ${"left at the door as agreed with the customer ".repeat(6)}`;
      return `${key},A,Customer ${n},c${n}@example.com,Köln,${n % 50},${n % 9973}.25,shipped,${address},${note}\n`;
    });
    const chunk = Buffer.from(lines.join(""));
    appendFileSync(path, chunk);
    bytes += chunk.length;
  }
  return rows;
}

const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-bench-files-"));
let replay;
try {
  const file = join(dir, "orders.csv");
  const records = writeCsv(file);
  replay = await startReplay({ shape: SHAPES["1.5 KB"], records });
  const contenders = {
    copy: [BIN, "copy", file, "ddb:target", "--endpoint", replay.url, "--types", "qty=N,total=N"],
    script: [SCRIPT, file, replay.url],
  };
  const table = [];
  for (const [name, command] of Object.entries(contenders).filter(([one]) => one === (only ?? one))) {
    const { seconds, cpuSeconds, peakMb } = await measure([command]);
    replay.checkArrived();
    table.push([name, cpuSeconds.toFixed(1), Math.round(records / cpuSeconds), Math.round(peakMb), seconds.toFixed(1)]);
  }
  console.log(`${megabytes} MB, ${records} rows\n`);
  printTable(["Loader", "CPU seconds", "Rows a CPU second", "Largest process, MB", "Seconds"], table);
} finally {
  replay?.stop();
  rmSync(dir, { recursive: true, force: true });
}
