// An arena is a pair of tables for one measured run: `run(contender, work)` measures it and checks what arrived.
import { createJiti } from "jiti";
import { createPartitions } from "./partitions.js";
import { startReplay, startReplayS3 } from "./replay.js";
import { itemOf, SHAPES } from "./shapes.js";
import { encodeItem } from "./typed.js";
import { ENTRY_SHAPES, migrate, migrateGenerated, PROJECT } from "./webinyTable.js";

const GSI1 = { GSI1: { GSI1_PK: "S", GSI1_SK: "S" } };
const load = path => createJiti(import.meta.url).import(`../../src/sandbox/${path}.ts`);

function expectVerified({ summary }, records) {
  if (summary.checked !== records) throw new Error(`verify checked ${summary.checked} of ${records} records.`);
}

export async function onReplay(contender, { work, shape, records, latencyMs, writeLatencyMs, ...options }) {
  if (work === "migrate") return migrateGenerated(records, ENTRY_SHAPES["one row"], latencyMs, options.segments);
  const table = await startReplay({ shape: SHAPES[shape], records, latencyMs, writeLatencyMs });
  const s3 = work === "files" ? await startReplayS3({ records, latencyMs }) : undefined;
  try {
    const result = await contender({ url: table.url, s3Url: s3?.url, work, ...options });
    if (work === "verify") expectVerified(result, records);
    else for (const server of [table, s3]) server?.checkArrived();
    return result;
  } finally {
    for (const server of [table, s3]) server?.stop();
  }
}

/**
 * A copy of as many 1.5 KB items as the partitions take in `seconds`. `share` is of their capacity, start-up included.
 * With `stopAfterSeconds` the contender is stopped then, and given its start-up plus the time that its rate
 * since would take.
 */
export async function onPartitions(contender, { seconds, count, collection, hash, partitionUnits = 1000, ...options }) {
  const shape = SHAPES["1.5 KB"];
  const unitsPerItem = Math.ceil(shape.bytes / 1024);
  const records = Math.round((seconds * count * partitionUnits) / unitsPerItem);
  const partitions = createPartitions({ records, unitsPerItem, count, collection, hash, partitionUnits });
  const table = await startReplay({ shape, records, latencyMs: 10, partitions, collection });
  try {
    const startedAt = performance.now();
    // A peer that takes a number of ranges gets two for each partition.
    const result = await contender({ url: table.url, work: "copy", peerSegments: 2 * count, ...options });
    if (!options.stopAfterSeconds) table.checkArrived();
    const startUp = ((partitions.firstWriteAt ?? startedAt) - startedAt) / 1000;
    const recordsPerSecond = records / (startUp + ((result.seconds - startUp) * records) / partitions.accepted);
    const refusedShare = partitions.refused / Math.max(1, partitions.accepted + partitions.refused);
    return {
      ...result,
      records,
      recordsPerSecond,
      share: recordsPerSecond / partitions.recordsPerSecond,
      refusedShare,
    };
  } finally {
    table.stop();
  }
}

export async function onDynalite(contender, { work, shape, records, ...options }) {
  const { SandboxTables, sendUnsigned } = await load("SandboxTables");
  const server = await (await load("servers")).startSandboxDynamoDb();
  const s3 = await startReplayS3({ records: 0, latencyMs: 0 });
  try {
    const tables = new SandboxTables(sendUnsigned(server.url));
    const templates = SHAPES[shape].templates();
    const typed = record => JSON.parse(encodeItem(record));
    const make = n => (work === "migrate" ? typed(ENTRY_SHAPES["one row"](n)[0]) : itemOf(templates, n));
    const items = Array.from({ length: records }, (_, n) => make(n));
    for (const name of ["source", "target"])
      await tables.createTable(name, undefined, work === "migrate" ? GSI1 : undefined);
    await tables.put("source", work === "migrate" ? [...PROJECT.map(typed), ...items] : items);
    if (work === "verify") await tables.put("target", items);

    const result = await (work === "migrate"
      ? migrate(server.url, s3.url)
      : contender({ url: server.url, work, ...options }));
    if (work === "verify") expectVerified(result, records);
    const arrived = (await tables.items("target")).filter(item => /#article-|^ITEM#/.test(item.PK.S)).length;
    if (arrived !== records) throw new Error(`${arrived} of ${records} records arrived.`);
    return result;
  } finally {
    s3.stop();
    await server.stop();
  }
}
