// @shelf/dynamodb-parallel-scan only reads, so it is paired with a writer that keeps 16 batches in flight.
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { DynamoDBDocument } from "@aws-sdk/lib-dynamodb";
import { parallelScanAsStream } from "@shelf/dynamodb-parallel-scan";
import { writeBatch } from "./writeBatch.js";

const [endpoint, work, segments] = process.argv.slice(2);
const client = DynamoDBDocument.from(new DynamoDBClient({ endpoint, region: "us-east-1" }));
// With a finite highWaterMark its stream can stall for good, so it keeps its default, which has no bound.
const options = { concurrency: Number(segments), chunkSize: 25, client };
const batches = await parallelScanAsStream({ TableName: "source" }, options);

await batches.forEach(
  async items => {
    if (work === "transform") for (const item of items) item.migratedFrom = item.TYPE;
    await writeBatch(client, items);
  },
  { concurrency: 16 },
);
