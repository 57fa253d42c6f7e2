// ddb-transfer beside its peers. Usage: npm run bench -- [--runs 3] [part of a race's title]
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { onDynalite, onReplay } from "./lib/arenas.js";
import { CONTENDERS, LIMIT, MODEL, OURS, PEER, SERIAL_PEER } from "./lib/contenders.js";
import { median, printTable } from "./lib/measure.js";

const { values, positionals } = parseArgs({
  options: { runs: { type: "string", default: "3" } },
  allowPositionals: true,
});
const PEERS = [OURS, MODEL, PEER, SERIAL_PEER];

/** Lists of a work, its number of records and who does it. */
const everyWork = (records, more = []) => [
  ["copy", records, [...PEERS, ...more]],
  ["transform", records, PEERS],
  ["verify", records, [OURS]],
  ["migrate", records / 4, [OURS]],
];

const RACES = {
  "1.5 KB, replay server, 10 ms": { shape: "1.5 KB", latencyMs: 10, works: everyWork(100_000, [LIMIT]) },
  "1.5 KB, replay server, 0 ms": { shape: "1.5 KB", latencyMs: 0, works: everyWork(100_000, [LIMIT]) },
  "1.5 KB, dynalite": { shape: "1.5 KB", arena: onDynalite, works: everyWork(4000) },
  "200 B, replay server, 10 ms": { shape: "200 B", latencyMs: 10, works: [["copy", 100_000, [...PEERS, LIMIT]]] },
  "300 KB, replay server, 10 ms": { shape: "300 KB", latencyMs: 10, works: [["copy", 1000, [...PEERS, LIMIT]]] },
  "small S3 objects, replay server, 10 ms": {
    shape: "file",
    latencyMs: 10,
    works: [2000, 20_000].map(records => ["files", records, [OURS, MODEL]]),
  },
};

/** This peer makes one request at a time, so at full size it would take most of the benchmark's time. */
const recordsFor = (name, records) => (name === SERIAL_PEER && records > 10_000 ? records / 20 : records);

async function race(title, { arena = onReplay, works, ...setting }) {
  const rows = [];
  for (const [work, total, names] of works) {
    const results = new Map(names.map(name => [name, []]));
    // In turns, so that a slow spell of the machine falls on all of them.
    for (let run = 0; run < Number(values.runs); run++) {
      for (const name of names) {
        results.get(name).push(await arena(CONTENDERS[name], { ...setting, work, records: recordsFor(name, total) }));
      }
    }
    const middle = (name, figure) => median(results.get(name).map(result => result[figure]));
    const speed = name => recordsFor(name, total) / middle(name, "seconds");
    for (const name of names) {
      const records = recordsFor(name, total);
      const count = number => Math.round(number).toLocaleString("en-US");
      const cpu = ((middle(name, "cpuSeconds") * 100_000) / records).toFixed(1);
      const ratio = name === OURS ? "" : `${(speed(OURS) / speed(name)).toFixed(1)}×`;
      rows.push([`${work}: ${name}`, count(records), count(speed(name)), cpu, count(middle(name, "peakMb")), ratio]);
    }
  }
  console.log(`\n${title}\n`);
  printTable(["Work", "Records", "Records/s", "CPU s per 100,000", "Peak MB", "Ours is"], rows);
}

if (!existsSync(new URL("node_modules", import.meta.url))) {
  execSync("npm ci --ignore-scripts", { cwd: new URL(".", import.meta.url), stdio: "inherit" });
}
console.log(
  `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. Medians of ${values.runs} runs, start-up included.`,
);
for (const [title, setting] of Object.entries(RACES)) {
  if (title.includes(positionals.join(" "))) await race(title, setting);
}
