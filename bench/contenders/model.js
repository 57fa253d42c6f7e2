// A model of webiny/data-transfer's design, not that tool: one process for each segment, the DocumentClient, two deep
// copies of each record, and a scan that waits while every 500 records are written one batch after another.
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { DynamoDBDocumentClient, paginateScan } from "@aws-sdk/lib-dynamodb";
import { writeBatch } from "./writeBatch.js";

const [endpoint, work, segment, total, s3Endpoint] = process.argv.slice(2);
const region = "us-east-1";
const client = DynamoDBDocumentClient.from(new DynamoDBClient({ endpoint, region }), {
  marshallOptions: { convertEmptyValues: true },
});
const s3 =
  s3Endpoint && new (await import("@aws-sdk/client-s3")).S3({ endpoint: s3Endpoint, region, forcePathStyle: true });

async function write(records) {
  for (let at = 0; at < records.length; at += 25) await writeBatch(client, records.slice(at, at + 25));
  for (let at = 0; s3 && at < records.length; at += 10) {
    const keys = records.slice(at, at + 10).map(record => record.values["text@key"]);
    await Promise.all(keys.map(Key => s3.copyObject({ Bucket: "target", Key, CopySource: `source/${Key}` })));
  }
}

const buffer = [];
const shard = { Segment: Number(segment), TotalSegments: Number(total) };
for await (const { Items } of paginateScan({ client }, { TableName: "source", ...shard })) {
  for (const item of Items) {
    const ctx = { record: structuredClone(item), original: Object.freeze(structuredClone(item)) };
    if (work === "transform") ctx.record.migratedFrom = ctx.record.TYPE;
    if (buffer.push(ctx.record) === 500) await write(buffer.splice(0));
  }
}
await write(buffer);
