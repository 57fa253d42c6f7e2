import { crc32 } from "node:zlib";
import { createJiti } from "jiti";
import { configFor, measureCli } from "./measure.js";
import { serve } from "./replay.js";
import { encodeItem } from "./typed.js";

const { SAMPLE_FILE_URL, sampleArticle, sampleProject } = await createJiti(import.meta.url).import(
  "../../src/webiny/sample/sampleProject.ts",
);

/** About 1 MB, as DynamoDB's pages are. */
const PAGE_ROWS = 480;
export const PROJECT = [...sampleProject({ articles: 0, images: 0 }).primary()];
const KEYS = [
  { AttributeName: "PK", KeyType: "HASH" },
  { AttributeName: "SK", KeyType: "RANGE" },
];

const history = n => sampleArticle(n, `${SAMPLE_FILE_URL}image-${n}/cover.png`);

/** Every entry has its own rich text. With its history it has 3 rows on average: latest, published and revisions. */
export const ENTRY_SHAPES = {
  "one row": n => [{ ...history(n)[0], status: "published" }],
  "with history": history,
};

const reply = (items, more) => `{"Items":[${items}],${JSON.stringify({ Count: items.length, ...more }).slice(1)}`;

/**
 * A table of generated entries, which counts the entry rows that are written. It shares the machine with the run, so
 * its rows are encoded beforehand.
 */
async function startTable(entries, rowsOf, latencyMs) {
  const encoded = Array.from({ length: entries }, (_, n) => rowsOf(n).map(row => Buffer.from(encodeItem(row))));
  const all = encoded.flat();
  const size = { ItemCount: all.length, TableSizeBytes: all.reduce((sum, row) => sum + row.length, 0) };
  let written = 0;

  function scan({ Segment = 0, TotalSegments = 1, ExclusiveStartKey, Limit = PAGE_ROWS, ...projection }) {
    const { ProjectionExpression, ExpressionAttributeNames } = projection;
    const bound = segment => Math.floor((entries * segment) / TotalSegments);
    const first = ExclusiveStartKey ? Number(ExclusiveStartKey.PK.S.split("-").at(-1)) + 1 : bound(Segment);
    const end = Math.min(bound(Segment + 1), first + Math.ceil((Math.min(Limit, PAGE_ROWS) * entries) / all.length));
    const rows = encoded.slice(first, end).flat();
    const { PK, SK } = end < bound(Segment + 1) ? JSON.parse(rows.at(-1)) : {};
    const wanted = ProjectionExpression?.split(", ").map(name => ExpressionAttributeNames?.[name] ?? name);
    const projected = row => {
      const item = JSON.parse(row);
      return JSON.stringify(Object.fromEntries(wanted.map(name => [name, item[name]])));
    };
    return reply(wanted ? rows.map(projected) : rows, { LastEvaluatedKey: PK && { PK, SK } });
  }

  function query({ ExpressionAttributeValues: { ":pk": pk, ":sk": sk } }) {
    const n = /#article-(\d+)$/.exec(pk.S)?.[1];
    const rows = n ? encoded[n] : PROJECT.map(encodeItem);
    const isAsked = ({ PK, SK }) => PK.S === pk.S && (!sk || SK.S === sk.S);
    return reply(rows.filter(row => isAsked(JSON.parse(row))));
  }

  function answer(operation, bytes) {
    if (operation === "BatchWriteItem") {
      written += bytes.latin1Slice().match(/"live":/g)?.length ?? 0;
      return '{"UnprocessedItems":{}}';
    }
    if (operation === "Scan") return scan(JSON.parse(bytes));
    if (operation === "Query") return query(JSON.parse(bytes));
    const AttributeDefinitions = KEYS.map(({ AttributeName }) => ({ AttributeName, AttributeType: "S" }));
    return JSON.stringify({ Table: { TableStatus: "ACTIVE", KeySchema: KEYS, AttributeDefinitions, ...size } });
  }

  const server = await serve(
    () => latencyMs,
    ({ headers }, bytes) => {
      // Anything else is the access check of a bucket.
      if (!headers["x-amz-target"]) return {};
      const body = answer(headers["x-amz-target"].split(".")[1], bytes);
      return { headers: { "content-type": "application/x-amz-json-1.0", "x-amz-crc32": crc32(body) }, body };
    },
  );
  return { ...server, written: () => written };
}

/** Measures `v5-to-v6-ddb` on the tables at `url`. The entries name no files, so `s3Url` only answers the access check. */
export function migrate(url, s3Url, segments = "auto") {
  const files = bucket => ({ s3: { bucket, endpoint: s3Url } });
  const config = configFor(url, { source: files("v5-files"), target: files("v6-files"), pipeline: { segments } });
  return measureCli(config, "v5-to-v6-ddb");
}

/** Migrates generated entries, and checks that every row arrived with nothing to note. */
export async function migrateGenerated(entries, rowsOf, latencyMs = 0, segments) {
  const table = await startTable(entries, rowsOf, latencyMs);
  try {
    const result = await migrate(table.url, table.url, segments);
    if (result.summary.scanned !== table.written() || Object.keys(result.summary.notes).length > 0) {
      throw new Error(`${table.written()} rows arrived from this run: ${result.stdout}`);
    }
    return result;
  } finally {
    table.stop();
  }
}
