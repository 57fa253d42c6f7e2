import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Table } from "./Table.ts";

const PERMISSIONS = {
  source: "dynamodb:DescribeTable, Scan and Query",
  target: "dynamodb:DescribeTable, BatchWriteItem and Query (and, for verify, BatchGetItem and Scan)",
};

export interface TableCheckOptions {
  /** Replaces the side in the label, such as `audit log`. */
  readonly role?: string;
  /** Creates the table under `--create-target`. */
  readonly create?: () => Promise<void>;
}

/** `ItemCount` is hours old, so the table is asked. One that may not be scanned is not known to be empty. */
function hasItems(table: Table): Promise<boolean> {
  return table.page("Scan", { Limit: 1 }).then(
    ({ items, cursor }) => items.length > 0 || cursor !== undefined,
    () => true,
  );
}

/** Probes a table with DescribeTable. `configKey` is where its name is set. */
export async function checkTable(
  table: Table,
  configKey: string,
  options: TableCheckOptions = {},
): Promise<AccessCheck.Entry> {
  const { side, region } = table.wire.options;
  const { role = side, create } = options;
  const hints = {
    denied: `Allow ${PERMISSIONS[side]} on it for the ${side} credentials.`,
    missing: `Check ${configKey} and ${side}.region (${region})${create ? ", or pass --create-target to create it" : ""}.`,
    unknown: `Check the network, ${side}.region and ${side}.dynamodb.endpoint.`,
  };
  const entry = await probeAccess(`DynamoDB ${role} table: ${table.name}`, hints, () =>
    table.describe({ quickly: true }),
  );
  if (entry.status === "ok") {
    const identity = (await table.describe()).TableId;
    return { ...entry, identity, hasItems: side === "target" ? () => hasItems(table) : undefined };
  }
  return entry.status === "missing" ? { ...entry, cause: "The table does not exist.", create } : entry;
}
