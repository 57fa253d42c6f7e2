// ddb-transfer beside its peers. `npm run bench -- --help` tells how to run a part.
import { execSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { onDynalite, onPartitions, onReplay } from "./lib/arenas.js";
import { CONTENDERS, LIMIT, MODEL, OURS, PEER, SERIAL_PEER } from "./lib/contenders.js";
import { median, printTable } from "./lib/measure.js";
import { tableOf } from "./lib/results.js";

const USAGE = `Usage: npm run bench -- [options] [case...]

A case is named whole, or by its start: "partitions" runs all of those. With none, all run.

  --runs <n>        Figures are medians of this many runs (3)
  --scale <share>   Multiplies the number of records, for a quick look (1)
  --ours            Leaves the peers out
  --segments <n>    Our pipeline.segments ("auto")
  --save <file>     Adds the results to a JSON file, for bench/docs.js and bench/chart.js`;

const PEERS = [OURS, MODEL, PEER, SERIAL_PEER];
/** Peers are stopped after this long on partitions, where they would need many times as long as we do. */
const PEER_SECONDS = 6;
const REPLAY = { shape: "1.5 KB", latencyMs: 10, records: 100_000 };
const DYNALITE = { shape: "1.5 KB", arena: onDynalite, records: 4000 };
const FILES = { shape: "file", latencyMs: 10, work: "files", names: [OURS, MODEL] };

const PARTITIONED = {
  "partitions-4": { title: "4 partitions", count: 4 },
  "partitions-16": { title: "16 partitions", count: 16 },
  "partitions-40": { title: "40 partitions", count: 40 },
  "partitions-collections": { title: "16, keys of 1,000 items", count: 16, collection: 1000 },
  "partitions-control": { title: "16, another hash", count: 16, hash: "other" },
};

const UNTHROTTLED = {
  copy: { ...REPLAY, work: "copy", names: [...PEERS, LIMIT] },
  transform: { ...REPLAY, work: "transform", names: PEERS },
  verify: { ...REPLAY, work: "verify", names: [OURS] },
  migrate: { ...REPLAY, work: "migrate", records: 25_000, names: [OURS] },
  "copy-0ms": { ...REPLAY, latencyMs: 0, work: "copy", names: [...PEERS, LIMIT] },
  "copy-200B": { ...REPLAY, shape: "200 B", work: "copy", names: [...PEERS, LIMIT] },
  "copy-300KB": { ...REPLAY, shape: "300 KB", records: 1000, work: "copy", names: [...PEERS, LIMIT] },
  "dynalite-copy": { ...DYNALITE, work: "copy", names: PEERS },
  "dynalite-transform": { ...DYNALITE, work: "transform", names: PEERS },
  "files-2000": { ...FILES, records: 2000 },
  "files-20000": { ...FILES, records: 20_000 },
};

const { values, positionals } = parseArgs({
  options: {
    runs: { type: "string", default: "3" },
    scale: { type: "string", default: "1" },
    ours: { type: "boolean" },
    segments: { type: "string" },
    save: { type: "string" },
    help: { type: "boolean" },
  },
  allowPositionals: true,
});
const scale = Number(values.scale);
const segments = values.segments && Number(values.segments);

/** The median of each figure, by contender. They run in turns, so that a slow spell of the machine falls on all. */
async function race(names, runOnce) {
  const runs = new Map((values.ours ? [OURS] : names).map(name => [name, []]));
  for (let run = 0; run < Number(values.runs); run++) {
    for (const [name, results] of runs) results.push(await runOnce(name));
  }
  return [...runs].map(([name, results]) => {
    const figures = Object.keys(results[0]).filter(figure => typeof results[0][figure] === "number");
    return { name, ...Object.fromEntries(figures.map(figure => [figure, median(results.map(one => one[figure]))])) };
  });
}

async function onPartitionedTarget({ title, ...setting }) {
  const rows = await race(PEERS, name => {
    const stopAfterSeconds = name === OURS ? undefined : PEER_SECONDS;
    return onPartitions(CONTENDERS[name], { ...setting, seconds: 20 * scale, segments, stopAfterSeconds });
  });
  return { title, rows };
}

async function unthrottled(title, { arena = onReplay, names, ...setting }) {
  const rows = await race(names, async name => {
    // This peer makes one request at a time, so at full size it would take most of the benchmark's time.
    const isCut = name === SERIAL_PEER && setting.records > 10_000;
    const records = Math.ceil((scale * setting.records) / (isCut ? 20 : 1));
    const result = await arena(CONTENDERS[name], { ...setting, records, segments });
    return { ...result, records, recordsPerSecond: records / result.seconds };
  });
  return { title, rows };
}

const all = [...Object.keys(PARTITIONED), ...Object.keys(UNTHROTTLED)];
const named = word => (all.includes(word) ? [word] : all.filter(id => id.startsWith(word)));
if (values.help || positionals.some(word => named(word).length === 0)) {
  console.log(`${USAGE}\n\nCases: ${all.join(", ")}`);
  process.exit(values.help ? 0 : 1);
}
if (!values.ours && !existsSync(new URL("node_modules", import.meta.url))) {
  execSync("npm ci --ignore-scripts", { cwd: new URL(".", import.meta.url), stdio: "inherit" });
}
const machine = `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`;
console.log(`${machine}. Medians of ${values.runs} runs, start-up included.`);
for (const id of positionals.length > 0 ? positionals.flatMap(named) : all) {
  console.log();
  const result = await (id in PARTITIONED ? onPartitionedTarget(PARTITIONED[id]) : unthrottled(id, UNTHROTTLED[id]));
  printTable(...tableOf(result));
  if (!values.save) continue;
  const saved = existsSync(values.save) ? JSON.parse(readFileSync(values.save, "utf8")) : {};
  writeFileSync(
    values.save,
    `${JSON.stringify({ ...saved, [id]: { ...result, machine, runs: Number(values.runs) } }, null, 2)}\n`,
  );
}
