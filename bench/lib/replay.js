import { once } from "node:events";
import { createServer } from "node:http";
import { crc32 } from "node:zlib";
import { HOT_PARTITION } from "./partitions.js";
import { KEY_PREFIX, SLOT } from "./shapes.js";

const KEY_MARK = Buffer.from(`"${KEY_PREFIX}`);
const digits = n => String(n).padStart(SLOT.length, "0");
const keyOf = n => ({ PK: { S: KEY_PREFIX + digits(n) }, SK: { S: "A" } });
const numberOf = key => Number(key.PK.S.slice(KEY_PREFIX.length));

/** Serves `answer(request, body)` on loopback after `latencyOf(request)` milliseconds. */
export async function serve(latencyOf, answer) {
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    const chunks = [];
    const reply = () => {
      const {
        status = 200,
        headers,
        body = "",
      } = answer(request, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
      response.writeHead(status, { "content-length": Buffer.byteLength(body), ...headers }).end(body);
    };
    request.on("data", chunk => chunks.push(chunk));
    request.on("end", () => (latencyOf(request) > 0 ? setTimeout(reply, latencyOf(request)) : reply()));
  });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 1024 }), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => (server.closeAllConnections(), server.close()),
  };
}

/** Counts how often each of `records` numbers arrives. */
export function arrivals(records) {
  const counts = new Uint8Array(records);
  return {
    note: n => void counts[n]++,
    /** Throws unless each arrived exactly once since the last check. */
    check() {
      const wrong = counts.findIndex(count => count !== 1);
      if (wrong >= 0) throw new Error(`Record ${wrong} of ${records} arrived ${counts[wrong]} times.`);
      counts.fill(0);
    },
  };
}

/**
 * A DynamoDB that costs almost nothing. Every table holds the same `records` generated items, and writes are only
 * ticked off by key: `checkArrived()` throws unless each record was put exactly once. With `partitions`, writes are
 * throttled by them. Segments never split a `collection` of items.
 */
export async function startReplay({
  shape,
  records,
  latencyMs = 0,
  writeLatencyMs = latencyMs,
  partitions,
  collection = 1,
}) {
  const templates = shape.templates().map(text => Buffer.from(`${text},`));
  const slots = templates.map(bytes => [...bytes.toString("latin1").matchAll(SLOT)].map(match => match.index));
  const arrived = arrivals(records);

  function items(head, numbers, tail) {
    const length = numbers.reduce((sum, n) => sum + templates[n % templates.length].length, 0);
    const body = Buffer.allocUnsafe(head.length + Math.max(0, length - 1) + tail.length);
    let at = body.latin1Write(head, 0);
    for (const n of numbers) {
      const start = at;
      at += templates[n % templates.length].copy(body, at);
      for (const slot of slots[n % templates.length]) body.latin1Write(digits(n), start + slot);
    }
    body.latin1Write(tail, body.length - tail.length);
    return body;
  }

  function scan({ Segment = 0, TotalSegments = 1, ExclusiveStartKey, Limit = Infinity, ProjectionExpression }) {
    const bound = segment =>
      Math.min(records, collection * Math.ceil((records * segment) / TotalSegments / collection));
    const first = ExclusiveStartKey ? numberOf(ExclusiveStartKey) + 1 : bound(Segment);
    const end = Math.min(bound(Segment + 1), first + Math.min(Limit, shape.pageItems));
    const numbers = Array.from({ length: end - first }, (_, n) => first + n);
    const rest = { Count: numbers.length, LastEvaluatedKey: end < bound(Segment + 1) ? keyOf(end - 1) : undefined };
    if (ProjectionExpression) return JSON.stringify({ Items: numbers.map(keyOf), ...rest });
    return items('{"Items":[', numbers, `],${JSON.stringify(rest).slice(1)}`);
  }

  function write(body) {
    const refused = [];
    let sent = 0;
    for (let at = 0; (at = body.indexOf(KEY_MARK, at) + KEY_MARK.length) >= KEY_MARK.length; sent++) {
      const n = Number(body.latin1Slice(at, at + SLOT.length));
      if (!partitions || partitions.admit(n)) arrived.note(n);
      else refused.push(n);
    }
    if (refused.length === 0) return '{"UnprocessedItems":{}}';
    if (refused.length === sent) return HOT_PARTITION;
    return `{"UnprocessedItems":{"target":[${refused.map(n => items('{"PutRequest":{"Item":', [n], "}}"))}]}}`;
  }

  function answer(operation, body) {
    if (operation === "BatchWriteItem") return write(body);
    const input = JSON.parse(body);
    if (operation === "Scan") return scan(input);
    if (operation === "BatchGetItem") {
      const [[table, { Keys }]] = Object.entries(input.RequestItems);
      return items(`{"Responses":{"${table}":[`, Keys.map(numberOf), ']},"UnprocessedKeys":{}}');
    }
    if (operation !== "DescribeTable") return '{"Items":[],"Count":0}';
    const KeySchema = ["HASH", "RANGE"].map((KeyType, n) => ({ AttributeName: n ? "SK" : "PK", KeyType }));
    const AttributeDefinitions = KeySchema.map(({ AttributeName }) => ({ AttributeName, AttributeType: "S" }));
    const size = { ItemCount: records, TableSizeBytes: records * shape.bytes };
    const WarmThroughput = partitions && { WriteUnitsPerSecond: partitions.unitsPerSecond, Status: "ACTIVE" };
    return JSON.stringify({
      Table: { ...input, TableStatus: "ACTIVE", ...size, KeySchema, AttributeDefinitions, WarmThroughput },
    });
  }

  const operationOf = request => request.headers["x-amz-target"].split(".")[1];
  const server = await serve(
    request => (operationOf(request) === "BatchWriteItem" ? writeLatencyMs : latencyMs),
    (request, bytes) => {
      const body = answer(operationOf(request), bytes);
      const headers = { "content-type": "application/x-amz-json-1.0", "x-amz-crc32": crc32(body) };
      return { status: body === HOT_PARTITION ? 400 : 200, headers, body };
    },
  );
  return { ...server, checkArrived: arrived.check };
}

/** An S3 in which every key exists, holds 20 KB and is copied at no cost. */
export async function startReplayS3({ records, latencyMs }) {
  const arrived = arrivals(records);
  const server = await serve(
    () => latencyMs,
    ({ method, url }) => {
      if (method === "HEAD") return { headers: { "content-length": 20_000, etag: '"e"', "content-type": "image/png" } };
      if (method !== "PUT") return { body: "<Tagging><TagSet></TagSet></Tagging>" };
      arrived.note(Number(/(\d+)\.png/.exec(url)[1]));
      return { body: "<CopyObjectResult><ETag>e</ETag></CopyObjectResult>" };
    },
  );
  return { ...server, checkArrived: arrived.check };
}
