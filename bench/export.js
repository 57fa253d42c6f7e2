// Loads an export in AWS's layout, and copies a table with the same items, into a DynamoDB that costs almost nothing.
// Usage: node bench/export.js [--records 1000000] [--runs 3] [--latency 0]
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { gzipSync } from "node:zlib";
import { configFor, measureCli, median, printTable } from "./lib/measure.js";
import { startReplay } from "./lib/replay.js";
import { SHAPES, SLOT } from "./lib/shapes.js";

const FILES = 16;
const TABLE_ID = "bench";
const shape = SHAPES["1.5 KB"];
const defaults = { records: "1000000", runs: "3", latency: "0" };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: value }]),
);
const { records, runs, latency } = Object.fromEntries(
  Object.entries(parseArgs({ options }).values).map(([name, value]) => [name, Number(value)]),
);

function writeExport(dir) {
  const templates = shape.templates();
  mkdirSync(join(dir, "data"));
  const entries = Array.from({ length: FILES }, (_, file) => {
    const lines = [];
    for (let n = file; n < records; n += FILES) {
      const item = templates[n % templates.length].replaceAll(SLOT, String(n).padStart(SLOT.length, "0"));
      lines.push(Buffer.from(`{"Item":${item}}\n`));
    }
    const [dataFileS3Key, bytes] = [`data/${file}.json.gz`, gzipSync(Buffer.concat(lines))];
    writeFileSync(join(dir, dataFileS3Key), bytes);
    const md5Checksum = createHash("md5").update(bytes).digest("base64");
    return `${JSON.stringify({ itemCount: lines.length, md5Checksum, dataFileS3Key })}\n`;
  });
  writeFileSync(join(dir, "manifest-files.json"), entries.join(""));
  const summary = { tableId: TABLE_ID, manifestFilesS3Key: "manifest-files.json", itemCount: records };
  writeFileSync(join(dir, "manifest-summary.json"), JSON.stringify(summary));
}

function defineTable(dir, isDefined) {
  const path = join(dir, "table-definition.json");
  const KeySchema = ["HASH", "RANGE"].map((KeyType, n) => ({ AttributeName: n ? "SK" : "PK", KeyType }));
  const AttributeDefinitions = KeySchema.map(({ AttributeName }) => ({ AttributeName, AttributeType: "S" }));
  if (isDefined) writeFileSync(path, JSON.stringify({ Table: { TableId: TABLE_ID, KeySchema, AttributeDefinitions } }));
  else rmSync(path, { force: true });
}

const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-bench-export-"));
const replay = await startReplay({ shape, records, latencyMs: latency });
try {
  writeExport(dir);
  const source = { dynamodb: undefined, export: { path: dir } };
  const cases = [
    { name: "table copy", results: [] },
    { name: "export, with its table's definition", source, isDefined: true, results: [] },
    { name: "export, no definition (keys are audited)", source, results: [] },
  ];
  // The cases take turns, so that a change in the machine's load meets them all.
  for (let run = 0; run < runs; run++) {
    for (const { source, isDefined, results } of cases) {
      defineTable(dir, isDefined);
      results.push(await measureCli(configFor(replay.url, { source }), "copy-ddb"));
      replay.checkArrived();
    }
  }
  console.log(`${records} items of 1.5 KB, ${FILES} files, 4 segments, ${latency} ms a request, median of ${runs}\n`);
  printTable(
    ["Source", "Seconds", "Records/s", "CPU seconds", "Largest worker, MB", "Largest process, MB"],
    cases.map(({ name, results }) => {
      const [seconds, cpu] = ["seconds", "cpuSeconds"].map(part => median(results.map(result => result[part])));
      const peaks = ["workerPeakMb", "peakMb"].map(part =>
        Math.round(Math.max(...results.map(result => result[part]))),
      );
      return [name, seconds.toFixed(1), Math.round(records / seconds), cpu.toFixed(1), ...peaks];
    }),
  );
} finally {
  replay.stop();
  rmSync(dir, { recursive: true, force: true });
}
