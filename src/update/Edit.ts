import type { Account } from "../pipeline/Account.ts";
import { ItemRecord } from "../stores/dynamodb/ItemRecord.ts";
import type { KeySchema } from "../stores/dynamodb/KeySchema.ts";
import type { Table } from "../stores/dynamodb/Table.ts";
import { changeLines } from "../values/changeLines.ts";
import { decodeItem } from "../values/codec.ts";
import { Item } from "../values/Item.ts";
import { writeUnitsOf } from "../values/itemSize.ts";
import { agreeOn, differingNames, isSameItem, textOf, type Attributes } from "./attributes.ts";
import { requestFor, type EditRequest } from "./editRequest.ts";
import type { Guard } from "./guards.ts";

/** What happens under one key. Undefined stands for no item. With equal sides, the item is only checked. */
export class Change {
  /** As `KeySchema.keyOf` spells it. */
  readonly key: string;
  readonly before: Attributes | undefined;
  readonly after: Attributes | undefined;
  readonly guard: Guard | undefined;
  /** Of an item that stays: the attributes that are set or removed. */
  readonly written: readonly string[];

  constructor(key: string, before: Attributes | undefined, after: Attributes | undefined, guard?: Guard) {
    this.key = key;
    this.before = before;
    this.after = after;
    this.guard = guard;
    this.written = before && after ? differingNames(before, after) : [];
  }

  get isCheck(): boolean {
    return Boolean(this.before && this.after) && this.written.length === 0;
  }

  /** `ignored` is an attribute that every later write changes too. */
  showsIn(stored: Attributes | undefined, ignored?: string): boolean {
    if (!this.before || !this.after) return isSameItem(this.after, stored);
    return (
      stored !== undefined &&
      agreeOn(
        this.written.filter(name => name !== ignored),
        this.after,
        stored,
      )
    );
  }
}

export interface EditParts {
  readonly account: Account;
  readonly table: Table;
  readonly schema: KeySchema;
  /** The record's own comes first. */
  readonly changes: readonly Change[];
  /** The metrics that count it once it is made. */
  readonly counts: Readonly<Record<string, number>>;
  readonly versionAttribute: string | undefined;
}

/** All that one record changes, in one request. */
export interface Edit extends EditParts {
  readonly request: EditRequest;
  /** Without what indexes add. */
  readonly units: number;
  /** A reply was lost, so a refusal may be the answer to a repeat. */
  mayHaveLanded: boolean;
}

/** Throws if DynamoDB would not take the request. */
export function editOf(parts: EditParts): Edit {
  const { table, schema, changes } = parts;
  const units = changes.reduce((sum, { before, after }) => sum + Math.max(unitsOf(before), unitsOf(after)), 0);
  const request = requestFor(table.name, schema, changes);
  return { ...parts, request, units: changes.length > 1 ? 2 * units : units, mayHaveLanded: false };
}

function unitsOf(item: Attributes | undefined): number {
  let length = 0;
  for (const [name, value] of item ?? []) length += Buffer.byteLength(name) + Buffer.byteLength(value);
  // An item is never larger than its JSON.
  return length <= 1024 ? 1 : writeUnitsOf(JSON.parse(textOf(item!)));
}

/** For people: a line with each key, and under it a line for each difference. */
export function describeEdit({ changes, schema }: Edit): string {
  const plain = (item: Attributes | undefined): object => (item ? decodeItem(JSON.parse(textOf(item))) : {});
  const lines = changes.flatMap(({ key, before, after, isCheck }) => {
    const label = new ItemRecord(Item.at(Buffer.from(key)), schema).label().key.replaceAll("\n", " ");
    if (isCheck) return [];
    if (!after) return [`${label} is deleted`];
    const details = changeLines(before ? plain(before) : decodeItem(JSON.parse(key)), plain(after));
    return [`${label} is ${before ? "changed" : "created"}`, ...details.map(line => `  ${line}`)];
  });
  return lines.join("\n");
}
