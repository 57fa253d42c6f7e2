// Feeds `follow` a steady stream of changes, and prints its lag and memory over time.
//   node bench/follow.js [--rate 2000] [--seconds 120] [--shards 4] [--quiet-shards 0] [--reply-ms 0] [--plain]
//   node bench/follow.js --case quiet
// The server only hands out changes and acknowledges writes, so the figures are the client's. A change's lag runs
// from its making to the arrival of its write. By default a transformer moves every item to another key.
// A quiet shard begins with one old change, and then has a change about once a minute, which takes over the target
// key of an item in a busy shard. The run fails unless each such key ends up with its new owner.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { BIN, configFor, printTable } from "./lib/measure.js";

const CASES = {
  busy: { rate: 2000, seconds: 120, shards: 4, "quiet-shards": 0, "reply-ms": 0 },
  quiet: { rate: 200, seconds: 120, shards: 4, "quiet-shards": 124, "reply-ms": 30 },
};
const numbers = Object.fromEntries(Object.keys(CASES.busy).map(name => [name, { type: "string" }]));
const options = { ...numbers, case: { type: "string", default: "busy" }, plain: { type: "boolean" } };
const { values } = parseArgs({ options });
if (!CASES[values.case]) throw new Error(`--case is one of ${Object.keys(CASES).join(", ")}.`);
const [rate, seconds, busyCount, quietCount, replyMs] = Object.keys(numbers).map(name =>
  Number(values[name] ?? CASES[values.case][name]),
);
const QUIET_CHANGE_EVERY_MS = 60_000;
const ROWS = 8;
const ROLL_OVER_EVERY_MS = 20_000;
const FILLER = "x".repeat(1000);
const PRESET = `import { createTransferPreset, DdbProcessor, DdbScanner } from "ddb-transfer";
export default createTransferPreset({ name: "prefix", description: "Moves every item.", configure({ runner, pipelineBuilderFactory }) {
  const pipeline = pipelineBuilderFactory.create({ name: "all", scanner: DdbScanner, processors: [DdbProcessor] });
  runner.register(pipeline.use(ctx => { ctx.record.PK = ctx.record.slot; }).build());
} });`;

const shards = [];
const openShard = parent => shards[shards.push({ id: `shardId-${shards.length}`, parent, read: 0, waiting: [] }) - 1];
const shardOf = id => shards[id?.split("-")[1]];
let open = Array.from({ length: busyCount + quietCount }, () => openShard());
/** Each change is to another item, and is here until its write arrives. */
const madeAt = new Map();
let lags = [];
let made = 0;
/** By item, the slot that it leaves and the one that it takes, where these are not its own. */
const moves = new Map();
/** By contested slot, the item that should hold it in the end, and the one that does. */
const [takers, holders] = [new Map(), new Map()];
let isReading = false;

const keyOf = n => `"PK":{"S":"ITEM#${n}"},"SK":{"S":"A"}`;
const imageOf = (n, version) =>
  `{${keyOf(n)},"n":{"N":"${n}"},"version":{"N":"${version}"},` +
  `"slot":{"S":"${moves.get(Number(n))?.[version - 1] ?? `NEW#${n}`}"},"text":{"S":"${FILLER}"}}`;
const changeOf = (n, sequence) =>
  `{"eventName":"MODIFY","dynamodb":{"ApproximateCreationDateTime":${Math.floor(madeAt.get(n) / 1000)},` +
  `"Keys":{${keyOf(n)}},"NewImage":${imageOf(n, 2)},"OldImage":${imageOf(n, 1)},"SequenceNumber":"${sequence}"}}`;

function makeChange(shard, at) {
  madeAt.set(made, at);
  shard.waiting.push(made);
  return made++;
}

/** One item leaves a slot and another takes it. Each kind of shard gets each part in turn. */
function makeTakeover(quiet, at) {
  const slot = `CONTESTED#${takers.size}`;
  const [from, to] = takers.size % 2 ? [quiet, open[0]] : [open[0], quiet];
  moves.set(makeChange(from, at), [slot, undefined]);
  takers.set(slot, makeChange(to, at));
  moves.set(takers.get(slot), [undefined, slot]);
}

const answers = {
  DescribeTable: () => ({
    Table: {
      KeySchema: [
        { AttributeName: "PK", KeyType: "HASH" },
        { AttributeName: "SK", KeyType: "RANGE" },
      ],
      AttributeDefinitions: [],
      LatestStreamArn: "stream",
      StreamSpecification: { StreamEnabled: true, StreamViewType: "NEW_AND_OLD_IMAGES" },
    },
  }),
  DescribeTimeToLive: () => ({ TimeToLiveDescription: { TimeToLiveStatus: "DISABLED" } }),
  DescribeStream(body) {
    const start = shards.indexOf(shardOf(JSON.parse(body).ExclusiveStartShardId)) + 1;
    const Shards = shards.slice(start, start + 100).map(shard => ({
      ShardId: shard.id,
      ParentShardId: shard.parent,
      SequenceNumberRange: open.includes(shard) ? {} : { EndingSequenceNumber: "1" },
    }));
    const LastEvaluatedShardId = start + 100 < shards.length ? Shards.at(-1).ShardId : undefined;
    return { StreamDescription: { StreamStatus: "ENABLED", Shards, LastEvaluatedShardId } };
  },
  GetShardIterator(body) {
    const { ShardId } = JSON.parse(body);
    // The preflight opens only the first shard.
    isReading ||= ShardId === open.at(-1).id;
    return { ShardIterator: ShardId };
  },
  GetRecords(body) {
    const shard = shardOf(JSON.parse(body).ShardIterator);
    // About the service's 1 MB.
    const records = shard.waiting.splice(0, 450).map(n => changeOf(n, ++shard.read));
    const hasEnded = !open.includes(shard) && shard.waiting.length === 0;
    return `{"Records":[${records}]${hasEnded ? "" : `,"NextShardIterator":"${shard.id}"`}}`;
  },
  BatchGetItem: body => `{"Responses":{"source":[${[...body.matchAll(/ITEM#(\d+)/g)].map(([, n]) => imageOf(n, 2))}]}}`,
  BatchWriteItem(body) {
    for (const [, n] of body.matchAll(/"n":\{"N":"(\d+)"\},"version":\{"N":"2"\}/g)) {
      if (madeAt.has(Number(n)) && n >= quietCount) lags.push(Date.now() - madeAt.get(Number(n)));
      madeAt.delete(Number(n));
    }
    const writes = body.includes("CONTESTED#") ? JSON.parse(body).RequestItems.target : [];
    for (const { PutRequest, DeleteRequest } of writes) {
      const { PK, n } = PutRequest?.Item ?? DeleteRequest.Key;
      if (takers.has(PK.S)) holders.set(PK.S, Number(n?.N));
    }
    return {};
  },
};

for (const [n, shard] of open.slice(busyCount).entries()) makeChange(shard, Date.now() - (quietCount - n) * 60_000);

const server = createServer({ keepAliveTimeout: 120_000 }, async (request, response) => {
  const body = await text(request);
  if (replyMs > 0) await sleep(replyMs);
  const reply = answers[request.headers["x-amz-target"].split(".")[1]](body);
  response.end(typeof reply === "string" ? reply : JSON.stringify(reply));
});
await once(server.listen(0, "127.0.0.1"), "listening");

const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-bench-"));
const config = JSON.stringify(configFor(`http://127.0.0.1:${server.address().port}`));
writeFileSync(
  join(dir, "config.ts"),
  `import * as api from "ddb-transfer";\nexport default api.createConfig(${config});`,
);
writeFileSync(join(dir, "prefix.ts"), PRESET);
const preset = values.plain ? "copy-ddb" : "./prefix.ts";
const args = [BIN, "follow", "--no-copy", "--until-idle", "5", "--config", "config.ts", "--preset", preset, "--json"];
const env = { PATH: process.env.PATH, HOME: dir, AWS_EC2_METADATA_DISABLED: "true" };
const child = spawn(process.execPath, args, { cwd: dir, env, stdio: ["ignore", "pipe", "pipe"] });
const ended = Promise.all([once(child, "close"), text(child.stdout), text(child.stderr)]);

/** Resident megabytes of the orchestrator and of its worker, and the worker's CPU time so far. */
function usage() {
  const all = execFileSync("ps", ["-A", "-o", "pid=,ppid=,rss=,time="], { encoding: "utf8" }).trim().split("\n");
  const rows = all.map(line => line.trim().split(/\s+/));
  const [orchestrator, worker] = [0, 1].map(column => rows.find(row => Number(row[column]) === child.pid) ?? []);
  return [Math.round(orchestrator[2] / 1024), Math.round(worker[2] / 1024), worker[3]];
}

try {
  const isStarting = () => !isReading && child.exitCode === null;
  while (isStarting()) await sleep(20);
  const rows = [];
  const started = Date.now();
  for (let rolledAt = started; rows.length < ROWS && child.exitCode === null; await sleep(10)) {
    const now = Date.now();
    while (made - quietCount < ((now - started) * rate) / 1000) makeChange(open[made % busyCount], now);
    while (takers.size < Math.floor(((now - started) * quietCount) / QUIET_CHANGE_EVERY_MS)) {
      makeTakeover(open[busyCount + (takers.size % quietCount)], now);
    }
    if (now - rolledAt > ROLL_OVER_EVERY_MS) [open, rolledAt] = [open.map(({ id }) => openShard(id)), now];
    if (now - started < ((rows.length + 1) * seconds * 1000) / ROWS) continue;
    lags.sort((a, b) => a - b);
    const percentiles = [0.5, 0.99, 1].map(share => lags[Math.floor((lags.length - 1) * share)] ?? "-");
    rows.push([
      Math.round((now - started) / 1000),
      Math.round((lags.length * ROWS) / seconds),
      ...percentiles,
      ...usage(),
    ]);
    lags = [];
  }
  const [[code], stdout, stderr] = await ended;
  if (code !== 0) throw new Error(`follow exited with ${code}:\n${stderr.slice(-2000)}`);
  if (madeAt.size > 0 || JSON.parse(stdout).transferred !== made) throw new Error("Not every change arrived.");
  const lost = values.plain ? [] : [...takers].filter(([slot, taker]) => holders.get(slot) !== taker);
  if (lost.length > 0) throw new Error(`${lost.length} of ${takers.size} keys did not end up with their new owner.`);
  console.log(`${made} changes of 1 KB items at ${rate} a second, with ${takers.size} takeovers, through ${preset}`);
  console.log(`${busyCount} busy and ${quietCount} quiet shards, ${replyMs} ms a reply\n`);
  printTable(
    ["Second", "Changes/s", "Median lag ms", "p99 ms", "Worst ms", "Orchestrator MB", "Worker MB", "Worker CPU"],
    rows,
  );
} finally {
  child.kill("SIGKILL");
  server.close();
  server.closeAllConnections();
  rmSync(dir, { recursive: true, force: true });
}
