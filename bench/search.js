// Requests and read units for each kind of query, then the size and the import time of `ddb-transfer/dynamosearch`.
// The rows are the product's own. The server is a stand-in that pages and bills them by DynamoDB's documented rules.
// Usage: node bench/search.js [--documents 100000]
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { build } from "esbuild";
import { createJiti } from "jiti";
import { DynamoSearch } from "../dist/dynamosearch/index.js";
import { median, printTable } from "./lib/measure.js";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const VOCABULARY = 50_000;
const PAGE_BYTES = 1024 * 1024;
const documents = Number(parseArgs({ options: { documents: { type: "string", default: "100000" } } }).values.documents);

const jiti = createJiti(import.meta.url);
const { fieldsOf } = await jiti.import("../src/dynamosearch/fields.ts");
const { addTotals, totalsOfDocument, METADATA_KEY } = await jiti.import("../src/dynamosearch/format.ts");
const { rowsOfItem } = await jiti.import("../src/dynamosearch/rows.ts");
const { itemSize } = await jiti.import("../src/values/itemSize.ts");

const fields = [
  { name: "title", shortName: "t", analyzer: "standard" },
  { name: "body", shortName: "b", analyzer: "standard" },
  { name: "tag", shortName: "g", analyzer: "keyword" },
  {
    name: "author",
    shortName: "a",
    analyzer: { tokenizer: "letter", filters: [{ edgeNGram: { minGram: 2, maxGram: 6 } }] },
  },
];

/** Six letters, and another word for each rank. */
function word(rank) {
  const number = (rank * 7919) % 70 ** 3;
  const syllable = n => "bdfgklmnprstvz"[n % 14] + "aeiou"[Math.floor(n / 14) % 5];
  return [1, 70, 4900].map(unit => syllable(Math.floor(number / unit) % 70)).join("");
}

const [common, one, two, rare] = [1, 100, 101, 5000].map(word);
const text = `${one} ${two}`;
const both = ["title^2", "body"];
const [inBody, inTitle, tagged] = [{ body: one }, { title: one }, { tag: "tag0" }].map(match => ({ match }));
const QUERIES = {
  "`match`, a rare word": { match: { body: rare } },
  "`match`, a middling word": inBody,
  "`match`, the commonest word": { match: { body: common } },
  "`match`, two words with `AND`": { match: { body: { query: text, operator: "AND" } } },
  "`matchPhrase`, two words": { matchPhrase: { body: text } },
  "`matchPhrase`, with the commonest word": { matchPhrase: { body: `${common} ${one}` } },
  "`prefix`, three letters": { prefix: { author: one.slice(0, 3) } },
  ...Object.fromEntries(
    ["best_fields", "most_fields", "cross_fields", "phrase"].map(type => [
      `\`multiMatch\` ${type}, two words in two fields`,
      { multiMatch: { query: text, fields: both, type } },
    ]),
  ),
  "`combinedFields`, two words in two fields": { combinedFields: { query: text, fields: both } },
  "`bool`, a word filtered by a tag": { bool: { must: inBody, filter: tagged } },
  "`disMax`, a word in two fields": { disMax: { queries: [inBody, inTitle] } },
  "`constantScore`, a tag": { constantScore: { filter: tagged } },
  "`boosting`, a word demoted by a tag": { boosting: { positive: inBody, negative: tagged, negativeBoost: 0.5 } },
  "`simpleQueryString`, `a b -c` in two fields": { simpleQueryString: { query: `${text} -${rare}`, fields: both } },
};

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
const WORDS = Array.from({ length: VOCABULARY }, (_, rank) => word(rank));
/** By Zipf's law: a word's share is about inverse to its rank. */
const words = count => Array.from({ length: count }, () => WORDS[Math.floor(VOCABULARY ** random())]).join(" ");

/** Only the partitions that the queries read are kept. */
async function load(partitions) {
  const indexed = fieldsOf(fields);
  const totals = {};
  let rowCount = 0;
  for (let n = 0; n < documents; n++) {
    const item = { title: words(6), body: words(40), tag: `tag${n % 20}`, author: WORDS[n % 2000] };
    const rows = await rowsOfItem(`Sarticle-${String(n).padStart(8, "0")}`, name => ({ S: item[name] }), indexed);
    for (const { key, text } of rows) partitions.get(key.split('"')[5])?.push(JSON.parse(text));
    addTotals(totals, totalsOfDocument(rows));
    rowCount += rows.length;
  }
  const numbers = Object.entries(totals).map(([name, amount]) => [name, { N: String(amount) }]);
  partitions.get("_").push({ ...JSON.parse(METADATA_KEY), ...Object.fromEntries(numbers) });
  return rowCount;
}

/** A page ends at 1 MB, and costs half a unit for each 4 KB of whole rows. The cursor is a row's number. */
function pageOf(rows, { ExclusiveStartKey, ProjectionExpression }) {
  const from = Number(ExclusiveStartKey?.n.N ?? 0);
  let [to, bytes] = [from, 0];
  while (to < rows.length && bytes < PAGE_BYTES) bytes += itemSize(rows[to++]);
  const names = ProjectionExpression?.split(", ");
  const project = row => (names ? Object.fromEntries(names.map(name => [name, row[name]])) : row);
  return JSON.stringify({
    Items: rows.slice(from, to).map(project),
    LastEvaluatedKey: to < rows.length ? { n: { N: String(to) } } : undefined,
    ConsumedCapacity: { CapacityUnits: Math.max(1, Math.ceil(bytes / 4096)) / 2 },
  });
}

async function measureQueries() {
  const partitions = new Map();
  const replies = new Map();
  let requests = 0;
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const input = JSON.parse(body);
    const p = input.ExpressionAttributeValues[":v"].S;
    if (!partitions.has(p)) partitions.set(p, []);
    if (!replies.has(body)) replies.set(body, Buffer.from(pageOf(partitions.get(p), input)));
    requests++;
    response.setHeader("content-type", "application/x-amz-json-1.0").end(replies.get(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  // Loading takes longer than an idle connection would else be kept.
  server.keepAliveTimeout = 0;
  const index = new DynamoSearch({
    indexTableName: "postings",
    fields,
    keySchema: [{ name: "id", type: "HASH" }],
    dynamoDBClientConfig: {
      endpoint: `http://127.0.0.1:${server.address().port}`,
      region: "us-east-1",
      credentials: { accessKeyId: "bench", secretAccessKey: "bench" },
    },
  });
  for (const query of Object.values(QUERIES)) await index.query({ query });
  console.log(`${documents} documents, ${await load(partitions)} rows\n`);
  replies.clear();

  const lines = [];
  for (const [name, query] of Object.entries(QUERIES)) {
    // The first run makes the server's replies, so that the others measure the client.
    const { total, consumedCapacity } = await index.query({ query });
    const cpuMs = [];
    for (let run = 0; run < 3; run++) {
      requests = 0;
      const before = process.cpuUsage();
      await index.query({ query });
      const { user, system } = process.cpuUsage(before);
      cpuMs.push((user + system) / 1000);
    }
    lines.push([name, total, requests, consumedCapacity.capacityUnits, Math.round(median(cpuMs))]);
  }
  server.close().closeAllConnections();
  printTable(["Query", "Matches", "Requests", "Read units", "CPU ms"], lines);
}

async function measureEntryPoint() {
  const { metafile } = await build({
    entryPoints: ["dist/dynamosearch/index.js"],
    absWorkingDir: ROOT,
    external: ["@aws-sdk/*"],
    outdir: "unwritten",
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    platform: "node",
    write: false,
    metafile: true,
  });
  const sizes = Object.entries(metafile.outputs).map(([path, { bytes }]) => [
    path.split("/")[1],
    Math.ceil(bytes / 1000),
  ]);
  printTable(["Minified, without the AWS SDK", "KB"], sizes);

  const entry = 'const api = await import("ddb-transfer/dynamosearch");';
  const steps = {
    "The entry point": ["", entry],
    "The AWS SDK's client, at the first request": [entry, 'await import("@aws-sdk/client-dynamodb");'],
    "`english`, at the first text": [entry, 'await new api.EnglishAnalyzer().analyze("a");'],
    "`french`, at the first text": [entry, 'await new api.FrenchAnalyzer().analyze("a");'],
  };
  const cpuMsOf = ([setUp, step]) => {
    const code = `${setUp} const before = process.cpuUsage(); ${step} const { user, system } = process.cpuUsage(before);
      console.log((user + system) / 1000);`;
    const run = () => Number(execFileSync(process.execPath, ["--input-type=module", "-e", code], { cwd: ROOT }));
    return Math.round(median(Array.from({ length: 5 }, run)));
  };
  printTable(
    ["Loading", "CPU ms"],
    Object.entries(steps).map(([name, step]) => [name, cpuMsOf(step)]),
  );
}

await measureQueries();
await measureEntryPoint();
