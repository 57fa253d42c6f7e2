import type { Counts } from "../../pipeline/Tally.ts";
import { readCapacityOf, writeCapacityOf, type Capacity } from "../../stores/dynamodb/capacity.ts";
import { ItemSource } from "../../stores/dynamodb/ItemSource.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { capacityOfNew } from "../../stores/dynamodb/warming.ts";
import { StoreError } from "../../support/errors.ts";
import type { Limit, PlannedLimit } from "../../support/limits.ts";
import { PACED_SECONDS } from "../../update/InPlaceDelivery.ts";
import type { Session } from "../session/Session.ts";

/**
 * What would hold the real run back most: a capacity, a cap, or `dryRun`, which is what held back the reading and
 * transforming, and how long they took. Undefined if nothing is known.
 */
export async function planLimit(
  session: Session,
  { readUnits = 0, writeUnits = 0, [PACED_SECONDS]: paced = 0 }: Counts,
  dryRun: PlannedLimit | undefined,
): Promise<PlannedLimit | undefined> {
  const { maxReadUnits, maxWriteUnits } = session.settings.ddb;
  const over = (units: number, capacity: Capacity | undefined): PlannedLimit[] =>
    capacity && units > 0 ? [{ ...capacity, seconds: units / capacity.unitsPerSecond }] : [];
  const cap = (kind: Limit["kind"], unitsPerSecond?: number): Capacity | undefined =>
    unitsPerSecond ? { kind, unitsPerSecond } : undefined;
  const [target, source] = await Promise.all([
    writeUnits > 0 ? targetCapacity(session).catch(() => undefined) : undefined,
    readUnits > 0 ? sourceCapacity(session).catch(() => undefined) : undefined,
  ]);
  const limits = [
    ...over(writeUnits, cap("writeCap", maxWriteUnits)),
    ...over(readUnits, cap("readCap", maxReadUnits)),
    ...over(writeUnits, cap("share", paced && Math.round(writeUnits / paced))),
    ...over(writeUnits, target),
    ...over(readUnits, source),
    ...(dryRun && dryRun.kind !== "target" ? [dryRun] : []),
  ];
  const [worst] = limits.toSorted((a, b) => b.seconds - a.seconds);
  return worst && { ...worst, seconds: Math.ceil(worst.seconds) };
}

async function targetCapacity({ config, container }: Session): Promise<Capacity | undefined> {
  if (!config.target.dynamodb || config.target.export) return undefined;
  try {
    const table = container.resolve(Tables).open("target", config.target.dynamodb.tableName);
    return writeCapacityOf(await table.describe({ quickly: true }));
  } catch (error) {
    if (!(error instanceof StoreError) || error.kind !== "missing") throw error;
    const like = await container.resolve(ItemSource).describe();
    return like && capacityOfNew(like);
  }
}

async function sourceCapacity({ config, container }: Session): Promise<Capacity | undefined> {
  if (!config.source.dynamodb || config.source.export) return undefined;
  const table = container.resolve(Tables).open("source", config.source.dynamodb.tableName);
  return readCapacityOf(await table.describe({ quickly: true }));
}
