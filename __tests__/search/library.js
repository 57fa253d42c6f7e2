import { onTestFinished } from "vitest";
import { DynamoSearch } from "../../src/dynamosearch/index.ts";
import { startDynamoDb } from "../kit/dynamodb.js";

export const clientConfig = db => ({
  endpoint: db.url,
  region: "us-east-1",
  credentials: { accessKeyId: "test", secretAccessKey: "test" },
});

/** A server with the table `postings`. `open` gives another instance, as a new Lambda container has. */
export async function startIndex(options, { keep = false } = {}) {
  const db = await startDynamoDb({ dynalite: true });
  if (!keep) onTestFinished(db.stop);
  const open = more =>
    new DynamoSearch({
      indexTableName: "postings",
      keySchema: [{ name: "id", type: "HASH" }],
      dynamoDBClientConfig: clientConfig(db),
      ...options,
      ...more,
    });
  const index = open();
  await index.createIndexTable();
  return { db, index, open };
}

export const idsOf = ({ items }) => items.map(({ keys }) => keys.id.S);
