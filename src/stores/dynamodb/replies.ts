import type { TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import { forEachElement, forEachMember, skipValue } from "../../values/jsonBytes.ts";

export interface ItemsReply {
  readonly items: Item[];
  readonly LastEvaluatedKey?: TypedItem | null;
  /** A table that was named by its ARN may be under that or under its name. */
  readonly UnprocessedKeys?: Record<string, { Keys: TypedItem[] }>;
  readonly ConsumedCapacity?: ConsumedCapacity;
}

export type ConsumedCapacity = { CapacityUnits?: number } | { CapacityUnits?: number }[];

/** Reads a Scan, Query or BatchGetItem reply. The items stay bytes that share `bytes`; the rest is parsed. */
export function readItemsReply(bytes: Buffer): ItemsReply {
  const items: Item[] = [];
  const rest: Record<string, unknown> = {};
  let hasItems = false;
  const readItems = (at: number): number =>
    forEachElement(bytes, at, start => items[items.push(Item.at(bytes, start)) - 1].end);

  forEachMember(bytes, 0, (name, start) => {
    hasItems ||= name === "Items" || name === "Responses";
    if (name === "Items") return readItems(start);
    if (name === "Responses") return forEachMember(bytes, start, (_table, at) => readItems(at));
    const end = skipValue(bytes, start);
    rest[name] = JSON.parse(bytes.toString("utf8", start, end));
    return end;
  });
  // Taking a reply of another shape for an empty last page would end a scan early.
  if (!hasItems && rest.Count !== 0) throw new Error("the reply holds no items list");
  if (typeof rest.Count === "number" && rest.Count !== items.length) throw new Error("the reply's count is wrong");
  return { ...rest, items };
}

/** Of a request for one table. */
export function unprocessedKeysIn({ UnprocessedKeys }: ItemsReply): TypedItem[] {
  return Object.values(UnprocessedKeys ?? {}).flatMap(({ Keys }) => Keys);
}

export function unitsIn(capacity: ConsumedCapacity | undefined): number | undefined {
  return (Array.isArray(capacity) ? capacity[0] : capacity)?.CapacityUnits;
}
