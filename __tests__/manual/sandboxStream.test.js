import { expect, onTestFinished, test } from "vitest";
import { SandboxTables, sendUnsigned } from "../../src/sandbox/SandboxTables.ts";
import { startSandboxDynamoDb } from "../../src/sandbox/servers.ts";
import { typed } from "../kit/index.js";

test("the sandbox's stream has each write that changed an item, and can be read on from any of them", async () => {
  const server = await startSandboxDynamoDb({ streams: true });
  onTestFinished(server.stop);
  const db = new SandboxTables(sendUnsigned(server.url));
  const [TableName, Key, first, second] = [
    "table",
    typed({ id: "a" }),
    typed({ id: "a", n: 1 }),
    typed({ id: "a", n: 2 }),
  ];
  await db.createTable(TableName, { id: "S" });

  await db.put(TableName, [first]);
  await db.call("PutItem", { TableName, Item: first });
  await db.call("TransactWriteItems", { TransactItems: [{ Put: { TableName, Item: second } }] });
  const refused = db.call("DeleteItem", { TableName, Key, ConditionExpression: "attribute_not_exists(id)" });
  await expect(refused).rejects.toThrow("ConditionalCheckFailed");
  await db.call("DeleteItem", { TableName, Key });

  const StreamArn = (await db.call("DescribeTable", { TableName })).Table.LatestStreamArn;
  const changesFrom = async place =>
    (await db.call("GetRecords", await db.call("GetShardIterator", { StreamArn, ...place }))).Records;
  const all = await changesFrom({ ShardIteratorType: "TRIM_HORIZON" });
  expect(all.map(({ eventName, dynamodb }) => [eventName, dynamodb.OldImage, dynamodb.NewImage])).toEqual([
    ["INSERT", undefined, first],
    ["MODIFY", first, second],
    ["REMOVE", second, undefined],
  ]);
  const { SequenceNumber } = all[0].dynamodb;
  expect(await changesFrom({ ShardIteratorType: "AFTER_SEQUENCE_NUMBER", SequenceNumber })).toEqual(all.slice(1));
  expect(await changesFrom({ ShardIteratorType: "LATEST" })).toEqual([]);
});
