import { setTimeout as sleep } from "node:timers/promises";
import { StoreError, UserError } from "../../support/errors.ts";
import type { TableDescription } from "./KeySchema.ts";
import type { Table } from "./Table.ts";

const ACTIVE_WITHIN_MS = 15 * 60_000;

/** DescribeTable's reply, with DescribeTimeToLive's beside it: all that a copy of the table is made from. */
export async function describeFully(table: Table): Promise<TableDescription> {
  const [description, ttl] = await Promise.all([table.describe(), table.call("DescribeTimeToLive")]);
  return { ...description, TimeToLiveDescription: ttl.TimeToLiveDescription };
}

/** Creates a table with the keys, indexes, billing, class and TTL of `like`, and waits until it takes writes. */
export async function createTableLike(table: Table, like: TableDescription): Promise<void> {
  try {
    // Here that error means a quota of tables or capacity, which no wait mends.
    const options = { resource: table.resource, refusals: ["LimitExceededException"] };
    await table.wire.json("CreateTable", { TableName: table.name, ...definitionOf(like) }, options);
  } catch (error) {
    // A retry of a request whose reply was lost finds the table there.
    if (!(error instanceof StoreError) || error.code !== "ResourceInUseException") throw error;
  }
  await untilActive(table);
  const { TimeToLiveStatus, AttributeName } = like.TimeToLiveDescription ?? {};
  if (TimeToLiveStatus === "ENABLED" || TimeToLiveStatus === "ENABLING") {
    await table.call("UpdateTimeToLive", { TimeToLiveSpecification: { Enabled: true, AttributeName } });
  }
}

function definitionOf(like: TableDescription): object {
  const isOnDemand =
    like.BillingModeSummary?.BillingMode === "PAY_PER_REQUEST" || !like.ProvisionedThroughput?.ReadCapacityUnits;
  const capacity = ({ ProvisionedThroughput: units, OnDemandThroughput }: Record<string, any>): object => {
    if (isOnDemand) return { OnDemandThroughput };
    return {
      ProvisionedThroughput: {
        ReadCapacityUnits: units.ReadCapacityUnits,
        WriteCapacityUnits: units.WriteCapacityUnits,
      },
    };
  };
  const index = ({ IndexName, KeySchema, Projection }: Record<string, any>): object => ({
    IndexName,
    KeySchema,
    Projection,
  });
  const some = (list: Record<string, any>[] | undefined): Record<string, any>[] | undefined =>
    list?.length ? list : undefined;
  return {
    KeySchema: like.KeySchema,
    AttributeDefinitions: like.AttributeDefinitions,
    BillingMode: isOnDemand ? "PAY_PER_REQUEST" : "PROVISIONED",
    ...capacity(like),
    TableClass: like.TableClassSummary?.TableClass,
    LocalSecondaryIndexes: some(like.LocalSecondaryIndexes)?.map(index),
    GlobalSecondaryIndexes: some(like.GlobalSecondaryIndexes)?.map(global => ({
      ...index(global),
      ...capacity(global),
    })),
  };
}

async function untilActive(table: Table): Promise<void> {
  const deadline = Date.now() + ACTIVE_WITHIN_MS;
  for (let waitMs = 20; Date.now() < deadline; waitMs = Math.min(2 * waitMs, 2000)) {
    try {
      if ((await table.call("DescribeTable")).Table.TableStatus === "ACTIVE") return;
    } catch (error) {
      // A new table can be unknown for a moment.
      if (!(error instanceof StoreError) || error.kind !== "missing") throw error;
    }
    await sleep(waitMs);
  }
  throw new UserError(`The new ${table.resource} is not active after 15 minutes. Run again once it is.`);
}
