import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { untilCreated } from "./createTable.ts";
import type { Table } from "./Table.ts";

const PERMISSIONS = {
  source: "dynamodb:DescribeTable, Scan and Query",
  target: "dynamodb:DescribeTable, BatchWriteItem and Query (and, for verify, BatchGetItem and Scan)",
};

/** DescribeTable answers for a table in these states, which takes no reads or writes. */
const UNUSABLE: Record<string, string | undefined> = {
  DELETING: "Run again once it is gone, or name another table.",
  INACCESSIBLE_ENCRYPTION_CREDENTIALS: "Enable its KMS key, and let DynamoDB use it.",
  ARCHIVING: "Restore it from the backup that DynamoDB makes.",
  ARCHIVED: "Restore it from the backup that DynamoDB made.",
};

export interface TableCheckOptions extends Pick<AccessCheck.Entry, "create" | "createdWithout" | "adviceOnCreate"> {
  /** Replaces the side in the label, such as `audit log`. */
  readonly role?: string;
}

/** `ItemCount` is hours old, so the table is asked. One that may not be scanned is not known to be empty. */
function hasItems(table: Table): Promise<boolean> {
  return table.page("Scan", { Limit: 1 }).then(
    ({ items, cursor }) => items.length > 0 || cursor !== undefined,
    () => true,
  );
}

/** Probes a table with DescribeTable, and waits for one that is being created. `configKey` is where its name is set. */
export async function checkTable(
  table: Table,
  configKey: string,
  options: TableCheckOptions = {},
): Promise<AccessCheck.Entry> {
  const { side, region } = table.wire.options;
  const { role = side, ...offer } = options;
  const hints = {
    denied: `Allow ${PERMISSIONS[side]} on it for the ${side} credentials.`,
    missing: `Check ${configKey} and ${side}.region (${region})${offer.create ? ", or pass --create-target to create it" : ""}.`,
    unknown: `Check the network, ${side}.region and ${side}.dynamodb.endpoint.`,
  };
  const entry = await probeAccess(`DynamoDB ${role} table: ${table.name}`, hints, () =>
    table.describe({ quickly: true }),
  );
  if (entry.status === "missing") return { ...entry, cause: "The table does not exist.", ...offer };
  if (entry.status !== "ok") return entry;
  if ((await table.describe()).TableStatus === "CREATING") {
    table.logger.warn("The %s %s is still being created. Waiting for it.", role, table.resource);
    await untilCreated(table);
  }
  const { TableId: identity, TableStatus: status } = await table.describe();
  const hint = UNUSABLE[status];
  if (hint) return { ...entry, status: "denied", cause: `The table is ${status}.`, hint };
  return { ...entry, identity, hasItems: side === "target" ? () => hasItems(table) : undefined };
}
