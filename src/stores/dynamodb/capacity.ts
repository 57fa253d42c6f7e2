// What a table's description says about how fast it can be written and read.
import type { Limit } from "../../support/limits.ts";
import type { TableDescription } from "./KeySchema.ts";

export const PARTITION_WRITE_UNITS = 1000;
/** The write units a second that a new on-demand table takes at once. */
export const NEW_TABLE_UNITS = 4000;

/** The parts of a table's or a global index's description that set its speed. */
interface Throughput {
  readonly IndexName?: string;
  readonly ProvisionedThroughput?: { readonly WriteCapacityUnits?: number; readonly ReadCapacityUnits?: number };
  readonly OnDemandThroughput?: { readonly MaxWriteRequestUnits?: number; readonly MaxReadRequestUnits?: number };
  readonly WarmThroughput?: { readonly WriteUnitsPerSecond?: number; readonly ReadUnitsPerSecond?: number };
}

export interface Capacity extends Limit {
  readonly unitsPerSecond: number;
}

/** A capacity that is set, or else what the partitions take. Undefined where a server tells neither. */
function capacityOf(table: TableDescription, part: Throughput, kind: "Write" | "Read"): Capacity | undefined {
  const isOnDemand = table.BillingModeSummary?.BillingMode === "PAY_PER_REQUEST";
  const provisioned = isOnDemand ? undefined : part.ProvisionedThroughput?.[`${kind}CapacityUnits`];
  if (provisioned) return { kind: "capacity", unitsPerSecond: provisioned };
  const warm = part.WarmThroughput?.[`${kind}UnitsPerSecond`];
  // A maximum of -1 stands for none.
  const maximum = part.OnDemandThroughput?.[`Max${kind}RequestUnits`] ?? -1;
  if (maximum > 0 && maximum <= (warm ?? Infinity)) return { kind: "capacity", unitsPerSecond: maximum };
  return warm ? { kind: "partitions", unitsPerSecond: warm } : undefined;
}

/** The least of the table's and its global indexes'. An index counts as if every item were in it. */
export function writeCapacityOf(table: TableDescription): Capacity | undefined {
  const indexes = ((table.GlobalSecondaryIndexes ?? []) as Throughput[]).map((index): Capacity | undefined => {
    const capacity = capacityOf(table, index, "Write");
    return capacity && { ...capacity, kind: "index", name: index.IndexName };
  });
  const known = [capacityOf(table, table as Throughput, "Write"), ...indexes].filter(one => one !== undefined);
  return known.toSorted((a, b) => a.unitsPerSecond - b.unitsPerSecond)[0];
}

export function readCapacityOf(table: TableDescription): Capacity | undefined {
  const capacity = capacityOf(table, table as Throughput, "Read");
  return capacity && { ...capacity, kind: "sourceCapacity" };
}

/** Why a table left items unprocessed, which it never says. */
export function likelyWriteLimit(table: TableDescription): Limit {
  const { kind = "partitions", name } = writeCapacityOf(table) ?? {};
  return { kind, name, isGuess: true };
}
