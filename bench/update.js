// `update` on partitions that throttle, and against a plain scan with 16 UpdateItem calls in flight where nothing does.
// The server is a stand-in: it checks that each item is written once, and evaluates no condition.
// Usage: node bench/update.js [--seconds 30] [--partitions 4] [--partition-units 1000] [--latency 10] [--records 40000]
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { BIN, measure, printTable } from "./lib/measure.js";
import { HOT_PARTITION, createPartitions } from "./lib/partitions.js";
import { arrivals, serve } from "./lib/replay.js";

const DEFAULTS = { seconds: 30, partitions: 4, "partition-units": 1000, latency: 10, records: 40_000 };
const numeric = Object.entries(DEFAULTS).map(([name, value]) => [name, { type: "string", default: String(value) }]);
const { values } = parseArgs({ options: { ...Object.fromEntries(numeric), plain: { type: "string" } } });
const [seconds, count, partitionUnits, latencyMs, records] = Object.keys(DEFAULTS).map(name => Number(values[name]));

const UNITS_PER_ITEM = 2;
const ITEM_BYTES = 1500;
const PAGE_ITEMS = 700;
const PLAIN_CALLS = 16;
const SHARE = 0.5;
const TRANSFORMER = "export default ({ record }) => { record.GSI1_PK ??= `STATUS#${record.status}`; };";

const keyOf = n => ({ PK: { S: `ORDER#${n}` }, SK: { S: "A" } });
const numberOf = ({ PK }) => Number(PK.S.slice("ORDER#".length));
const itemOf = n => ({
  ...keyOf(n),
  status: { S: n % 3 ? "paid" : "open" },
  total: { N: String(n % 9973) },
  address: { M: { city: { S: "Lisbon" }, lines: { L: [{ S: `${n} Rua Augusta` }] } } },
  note: { S: "x".repeat(ITEM_BYTES - 100) },
});

/** `capacity` is what DescribeTable says of the table's. */
async function startTable(size, capacity, partitions) {
  const arrived = arrivals(size);
  const writes = [];
  const KeySchema = ["HASH", "RANGE"].map((KeyType, n) => ({ AttributeName: n ? "SK" : "PK", KeyType }));
  const AttributeDefinitions = KeySchema.map(({ AttributeName }) => ({ AttributeName, AttributeType: "S" }));
  const estimate = { ItemCount: size, TableSizeBytes: size * ITEM_BYTES };
  const answers = {
    DescribeTable: () => ({
      Table: { TableStatus: "ACTIVE", KeySchema, AttributeDefinitions, ...estimate, ...capacity },
    }),
    Scan({ Segment = 0, TotalSegments = 1, ExclusiveStartKey, Limit = PAGE_ITEMS }) {
      const bound = segment => Math.ceil((size * segment) / TotalSegments);
      const first = ExclusiveStartKey ? numberOf(ExclusiveStartKey) + 1 : bound(Segment);
      const end = Math.min(bound(Segment + 1), first + Math.min(Limit, PAGE_ITEMS));
      const Items = Array.from({ length: end - first }, (_, n) => itemOf(first + n));
      const ConsumedCapacity = { CapacityUnits: Math.ceil((Items.length * ITEM_BYTES) / 4096) };
      return { Items, ConsumedCapacity, LastEvaluatedKey: end < bound(Segment + 1) ? keyOf(end - 1) : undefined };
    },
    UpdateItem({ Key }) {
      const n = numberOf(Key);
      if (partitions && !partitions.admit(n)) return HOT_PARTITION;
      arrived.note(n);
      writes.push({ at: performance.now(), partition: Math.floor((n * count) / size) });
      return {};
    },
  };
  const server = await serve(
    () => latencyMs,
    ({ headers }, body) => {
      const answer = answers[headers["x-amz-target"].split(".")[1]]?.(JSON.parse(body)) ?? {};
      return answer === HOT_PARTITION ? { status: 400, body: answer } : { body: JSON.stringify(answer) };
    },
  );
  return { ...server, writes, checkArrived: arrived.check };
}

async function run(table, commandFor) {
  try {
    const result = await measure([commandFor(table.url)], { files: { "change.ts": TRANSFORMER } });
    table.checkArrived();
    return { ...result, writes: table.writes };
  } finally {
    table.stop();
  }
}

const ours = url => [BIN, "update", "ddb:orders", "--transform", "change.ts", "--endpoint", url, "--yes"];
const plain = url => [fileURLToPath(import.meta.url), "--plain", url];

/** What people write by hand: no condition, no log and no limit. Its next page is read while this one is written. */
async function scanAndUpdate(endpoint) {
  const { DynamoDB, paginateScan } = await import("@aws-sdk/client-dynamodb");
  const client = new DynamoDB({ endpoint, region: "us-east-1" });
  async function* items() {
    const pages = paginateScan({ client }, { TableName: "orders" });
    for (let next = pages.next(), page; !(page = await next).done; yield* page.value.Items) next = pages.next();
  }
  const shared = items();
  const lane = async () => {
    for await (const { PK, SK, status } of shared) {
      const change = {
        UpdateExpression: "SET GSI1_PK = :v",
        ExpressionAttributeValues: { ":v": { S: `STATUS#${status.S}` } },
      };
      await client.updateItem({ TableName: "orders", Key: { PK, SK }, ...change });
    }
  };
  await Promise.all(Array.from({ length: PLAIN_CALLS }, lane));
}

/** The most units that one partition took within a second. */
function peakOf(writes) {
  const windows = Array.from({ length: count }, () => []);
  let most = 0;
  for (const { at, partition } of writes) {
    const times = windows[partition];
    for (times.push(at); times[0] <= at - 1000;) times.shift();
    most = Math.max(most, times.length);
  }
  return most * UNITS_PER_ITEM;
}

const percent = share => `${Math.round(100 * share)}%`;

async function onPartitions() {
  const allowed = (SHARE * count * partitionUnits) / UNITS_PER_ITEM;
  const size = Math.round(seconds * allowed);
  const partitions = createPartitions({ records: size, unitsPerItem: UNITS_PER_ITEM, count, partitionUnits });
  const capacity = {
    WarmThroughput: { WriteUnitsPerSecond: 1000 * count },
    ProvisionedThroughput: {
      WriteCapacityUnits: count * partitionUnits,
      ReadCapacityUnits: 3 * count * partitionUnits,
    },
  };
  const { writes, ...result } = await run(await startTable(size, capacity, partitions), ours);
  const whileWriting = (1000 * size) / (writes.at(-1).at - writes[0].at);
  const shares = [size / result.seconds / allowed, whileWriting / allowed, peakOf(writes) / partitionUnits].map(
    percent,
  );
  printTable(
    ["Partitions", "Items", "Of the allowed pace", "Without start-up", "Of a partition, at most", "Throttled"],
    [[`${count} × ${partitionUnits} units`, size, ...shares, partitions.refused]],
  );
}

async function unthrottled() {
  const rows = [];
  for (const [name, commandFor] of Object.entries({ [`Scan, ${PLAIN_CALLS} calls in flight`]: plain, update: ours })) {
    const table = await startTable(records, { WarmThroughput: { WriteUnitsPerSecond: 128_000 } });
    const { seconds: took, cpuSeconds } = await run(table, commandFor);
    rows.push([name, took.toFixed(1), Math.round(records / took), cpuSeconds.toFixed(1)]);
  }
  printTable([`${records} items, ${latencyMs} ms a request`, "Seconds", "Items a second", "CPU seconds"], rows);
  console.log(`\nupdate is ${(rows[1][2] / rows[0][2]).toFixed(1)} times as fast.`);
}

if (values.plain) await scanAndUpdate(values.plain);
else {
  await onPartitions();
  console.log();
  await unthrottled();
}
