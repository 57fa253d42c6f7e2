// What people write for themselves: csv-parse into BatchWriteItem, 8 requests at a time. No checks, no resume.
import { createReadStream } from "node:fs";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { marshall } from "@aws-sdk/util-dynamodb";
import { parse } from "csv-parse";

const [file, endpoint] = process.argv.slice(2);
const client = new DynamoDB({ region: "us-east-1", endpoint });
const inFlight = new Set();
let batch = [];

async function send() {
  const request = client.batchWriteItem({ RequestItems: { target: batch } }).then(() => inFlight.delete(request));
  inFlight.add(request);
  batch = [];
  if (inFlight.size >= 8) await Promise.race(inFlight);
}

for await (const row of createReadStream(file).pipe(parse({ columns: true }))) {
  const Item = marshall({ ...row, qty: Number(row.qty), total: Number(row.total) });
  if (batch.push({ PutRequest: { Item } }) === 25) await send();
}
if (batch.length > 0) await send();
await Promise.all(inFlight);
