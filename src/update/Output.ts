import type { KeySchema, TableDescription } from "../stores/dynamodb/KeySchema.ts";
import type { Item } from "../values/Item.ts";
import { attributesOf, differingNames, isSameItem, type Attributes } from "./attributes.ts";

const MEND =
  'Make it skip what is done: `if (record.unit === "cent") return;` first, or `record.id ??= …` for a time or a random value.';

/** What the pipelines make of one item. */
export interface Output {
  /** By key: the record, unless it is deleted, and the extra puts. */
  readonly items: ReadonlyMap<string, Attributes>;
  readonly isDeleted: boolean;
  /** The key that the record itself ends with. */
  readonly ownKey: string | undefined;
}

/** `puts` end with the record's own. Undefined for a record that is left alone. Throws if one has no valid key. */
export function outputOf(
  puts: readonly Item[],
  schema: KeySchema,
  { isDeleted }: { isDeleted: boolean },
): Output | undefined {
  if (puts.length === 0) return undefined;
  const kept = (isDeleted ? puts.slice(0, -1) : puts).map(item => [schema.keyOf(item), attributesOf(item)] as const);
  return { items: new Map(kept), isDeleted, ownKey: isDeleted ? undefined : kept.at(-1)![0] };
}

/**
 * A lost reply, a resume and the scan itself all show the transformer its own writes. This throws unless `again`, which
 * is what it makes of the item under `key`, adds nothing to `items`.
 */
export function refuseSecondChange(items: Output["items"], key: string, again: Output | undefined): void {
  if (!again) return;
  const refusal = (what: string): Error =>
    new Error(`The transformer would ${what} in its own output, so it could be applied twice. ${MEND}`);
  if (!again.items.has(key)) throw refusal(again.isDeleted ? "delete the record" : "change the key");
  const names = differingNames(items.get(key)!, again.items.get(key)!);
  if (names.length > 0) throw refusal(`change ${names.slice(0, 3).join(", ")}`);
  if ([...again.items].some(([other, item]) => !isSameItem(items.get(other), item))) throw refusal("find more to put");
}

/** DynamoDB would refuse these too, but only in the real run. */
export function refuseBadIndexKeys({ AttributeDefinitions }: TableDescription, item: Attributes): void {
  for (const { AttributeName: name, AttributeType: type } of AttributeDefinitions) {
    const value: Record<string, unknown> | undefined = item.has(name) ? JSON.parse(item.get(name)!) : undefined;
    if (!value || value[type]) continue;
    const problem = type in value ? "is empty" : `has type ${Object.keys(value)[0]}, not ${type}`;
    throw new Error(
      `The index key ${name} ${problem}. Give it a valid value, or delete it to leave the item out of the index.`,
    );
  }
}
