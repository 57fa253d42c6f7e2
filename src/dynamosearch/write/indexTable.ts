import { setTimeout as sleep } from "node:timers/promises";
import type { CreateTableCommandInput, KeySchemaElement, TableDescription } from "@aws-sdk/client-dynamodb";
import { UserError } from "../../support/errors.ts";
import { INDEX_TABLE, KEYS_INDEX } from "../format.ts";
import { isNamed, type IndexClient } from "../IndexClient.ts";

const MAX_WAIT_MS = 600_000;
const MAX_PAUSE_MS = 2000;

export interface CreateIndexTableOptions {
  readonly ifNotExists?: boolean;
  /** Override CreateTable's input. The global indexes get any `ProvisionedThroughput` too. */
  readonly tableProperties?: Partial<CreateTableCommandInput>;
}

export async function createIndexTable(client: IndexClient, options: CreateIndexTableOptions): Promise<void> {
  const { ifNotExists, tableProperties } = options;
  const ProvisionedThroughput = tableProperties?.ProvisionedThroughput;
  const sdk = await client.sdk();
  try {
    await sdk.createTable({
      ...INDEX_TABLE,
      GlobalSecondaryIndexes: INDEX_TABLE.GlobalSecondaryIndexes.map(index => ({ ...index, ProvisionedThroughput })),
      BillingMode: ProvisionedThroughput ? "PROVISIONED" : "PAY_PER_REQUEST",
      ...tableProperties,
      TableName: client.tableName,
    });
  } catch (error) {
    if (!ifNotExists || !isNamed(error, "ResourceInUseException")) throw error;
  }
  const table = await until(client, "ready", one => one?.TableStatus === "ACTIVE" || one?.TableStatus === "UPDATING");
  refuseOtherTable(table!);
}

export async function deleteIndexTable(client: IndexClient, { ifExists }: { ifExists?: boolean }): Promise<void> {
  const table = await describe(client);
  if (!table && ifExists) return;
  if (table) refuseOtherTable(table);
  await (await client.sdk()).deleteTable({ TableName: client.tableName });
  await until(client, "gone", one => one === undefined);
}

function refuseOtherTable({ TableName, KeySchema, GlobalSecondaryIndexes }: TableDescription): void {
  const namesIn = (key: KeySchemaElement[] = []): string => key.map(one => one.AttributeName).join();
  const keysIndex = GlobalSecondaryIndexes?.find(({ IndexName }) => IndexName === KEYS_INDEX);
  if (namesIn(KeySchema) === "p,s" && namesIn(keysIndex?.KeySchema) === "k") return;
  throw new UserError(
    `The table ${TableName} is no DynamoSearch index, which has the key p, s and a ${KEYS_INDEX} on k. ` +
      "It was left as it is. Check indexTableName.",
  );
}

async function describe(client: IndexClient): Promise<TableDescription | undefined> {
  try {
    return (await (await client.sdk()).describeTable({ TableName: client.tableName })).Table;
  } catch (error) {
    if (isNamed(error, "ResourceNotFoundException")) return undefined;
    throw error;
  }
}

async function until(
  client: IndexClient,
  state: string,
  isReached: (table?: TableDescription) => boolean,
): Promise<TableDescription | undefined> {
  const end = Date.now() + MAX_WAIT_MS;
  for (let pauseMs = 20; Date.now() < end; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    const table = await describe(client);
    if (isReached(table)) return table;
    await sleep(pauseMs);
  }
  throw new Error(`The table ${client.tableName} is not ${state} after ${MAX_WAIT_MS / 60_000} minutes.`);
}
