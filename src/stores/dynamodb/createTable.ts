import { setTimeout as sleep } from "node:timers/promises";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { StoreError, UserError } from "../../support/errors.ts";
import type { TableDescription } from "./KeySchema.ts";
import type { Table } from "./Table.ts";
import { newTableInput, untilWarm } from "./warming.ts";

const READY_WITHIN_MS = 15 * 60_000;

/** DescribeTable's reply, with DescribeTimeToLive's beside it if that can be had: all that a copy is made from. */
export async function describeFully(table: Table): Promise<TableDescription> {
  const [description, { TimeToLiveDescription }] = await Promise.all([table.describe(), table.describeTtl()]);
  return { ...description, TimeToLiveDescription };
}

/** Creates a table with the keys, indexes, billing and class of `like`, and waits until it takes writes. */
export async function createTableLike(
  table: Table,
  like: TableDescription,
  creation?: AccessCheck.CreateOptions,
): Promise<void> {
  try {
    // Here that error means a quota of tables or capacity, which no wait mends.
    const options = { resource: table.resource, refusals: ["LimitExceededException"] };
    await table.wire.json("CreateTable", { TableName: table.name, ...newTableInput(like, creation) }, options);
  } catch (error) {
    // A retry of a request whose reply was lost finds the table there.
    if (!(error instanceof StoreError) || error.code !== "ResourceInUseException") throw error;
  }
  await untilCreated(table);
  if (creation?.warmUnits) await untilWarm(table);
}

/** Until then, reads and writes answer that there is no such table. */
export async function untilCreated(table: Table): Promise<void> {
  const deadline = Date.now() + READY_WITHIN_MS;
  for (let waitMs = 20; Date.now() < deadline; waitMs = Math.min(2 * waitMs, 2000)) {
    try {
      if ((await table.describe({ afresh: true })).TableStatus !== "CREATING") return;
    } catch (error) {
      // A new table can be unknown for a moment.
      if (!(error instanceof StoreError) || error.kind !== "missing") throw error;
    }
    await sleep(waitMs);
  }
  throw new UserError(`The ${table.resource} is still being created after 15 minutes. Run again once it is active.`);
}
