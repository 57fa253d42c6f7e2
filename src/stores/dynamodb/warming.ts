// The capacity that a new table starts with, and how to give it more.
import { setTimeout as sleep } from "node:timers/promises";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { formatCount } from "../../support/text.ts";
import { NEW_TABLE_UNITS, writeCapacityOf, type Capacity } from "./capacity.ts";
import type { TableDescription } from "./KeySchema.ts";
import type { Table } from "./Table.ts";
import { createTableInput } from "./tableDefinition.ts";

/** A load that takes longer than this is worth a warning. */
const LONG_LOAD_SECONDS = 15 * 60;
/** So is less than a partition's capacity, when the source's size is not known. */
const TINY_UNITS = 1000;
const WARM_WITHIN_MS = 30 * 60_000;

type Part = Readonly<Record<string, unknown>>;

/** The input of CreateTable. A warmed table is on-demand with no maximum, since any other would not take the units. */
export function newTableInput(like: TableDescription, { warmUnits }: AccessCheck.CreateOptions = {}): Part {
  const input = createTableInput(like);
  if (!warmUnits) return input;
  const warm = (part: Part): Part => ({
    ...part,
    ProvisionedThroughput: undefined,
    OnDemandThroughput: undefined,
    WarmThroughput: { WriteUnitsPerSecond: warmUnits },
  });
  const GlobalSecondaryIndexes = input.GlobalSecondaryIndexes?.map(warm);
  return { ...warm(input), BillingMode: "PAY_PER_REQUEST", GlobalSecondaryIndexes };
}

/** What a table that is made like this one takes at first. */
export function capacityOfNew(like: TableDescription, options?: AccessCheck.CreateOptions): Capacity {
  const WarmThroughput = { WriteUnitsPerSecond: NEW_TABLE_UNITS };
  const input = { WarmThroughput, ...newTableInput(like, options) };
  return writeCapacityOf(input as unknown as TableDescription)!;
}

/** What the operator should know before the table is created. */
export function adviceOnNew(
  name: string,
  like: TableDescription,
  options: AccessCheck.CreateOptions,
): AccessCheck.Advice | undefined {
  const { kind, name: index, unitsPerSecond } = capacityOfNew(like, options);
  if (options.warmUnits) {
    const indexes = createTableInput(like).GlobalSecondaryIndexes?.length ?? 0;
    const what =
      indexes > 0 ? `The new table ${name} and each of its global indexes (${indexes})` : `The new table ${name}`;
    const loses =
      capacityOfNew(like).kind === "partitions"
        ? ""
        : " It will be on-demand, without the source's capacity or maximum.";
    const text = `${what} will be warmed to ${formatCount(unitsPerSecond)} write units a second. AWS bills that once, and it cannot be lowered.${loses}`;
    return { text, needsConsent: true };
  }
  const units = Math.max(Number(like.ItemCount) || 0, (Number(like.TableSizeBytes) || 0) / 1024);
  const seconds = units / unitsPerSecond;
  if (units > 0 ? seconds < LONG_LOAD_SECONDS : unitsPerSecond >= TINY_UNITS) return undefined;
  const why =
    kind === "partitions" ? "as any new on-demand table does" : `as the source${index ? `'s index ${index}` : ""} does`;
  const time = units > 0 ? ` At that rate the load takes about ${roughly(seconds)}.` : "";
  const text =
    `The new table ${name} will take ${formatCount(unitsPerSecond)} write units a second, ${why}.${time} ` +
    "For more, pass --warm-target <units>, or raise its capacity during the run.";
  return { text, needsConsent: false };
}

function roughly(seconds: number): string {
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} minutes`;
  return seconds < 48 * 3600
    ? `${Math.round(seconds / 3600)} hours`
    : `${formatCount(Math.round(seconds / 86_400))} days`;
}

/** Warming goes on after a table is active. The table takes writes meanwhile, so a long wait ends with a warning. */
export async function untilWarm(table: Table): Promise<void> {
  const isWarming = (part: Part): boolean => /^(CREAT|UPDAT)ING$/.test((part.WarmThroughput as Part)?.Status as string);
  const deadline = Date.now() + WARM_WITHIN_MS;
  for (let round = 0; Date.now() < deadline; round++) {
    const description = await table.describe({ afresh: round > 0 });
    if (![description, ...(description.GlobalSecondaryIndexes ?? [])].some(isWarming)) return;
    if (round === 0) table.logger.warn("The new %s is still being warmed. Waiting for it.", table.resource);
    await sleep(Math.min(100 * 2 ** round, 5000));
  }
  table.logger.warn("The new %s is not warm yet. The load starts, and may be throttled at first.", table.resource);
}
