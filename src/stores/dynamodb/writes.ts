import { writesOf, type Write } from "../../delivery/Entry.ts";
import type { Command, CommandEntry, Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import type { PlainItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { MAX_ITEM_BYTES, itemSize } from "../../values/itemSize.ts";
import { toItem } from "../../values/lazyRecord.ts";

export const PUT_RECORD = "PUT_RECORD";
/** The size formula is an estimate, so close to the limit DynamoDB decides. */
const SURELY_TOO_LARGE = MAX_ITEM_BYTES * 1.01;

/** Puts a record in a table. A record that nothing opened stays bytes, unless a processor reads `record`. */
export class PutRecord implements Command {
  readonly key: string;
  readonly table: string;
  #record: PlainItem | undefined;
  #unopened: SourceRecord | undefined;

  constructor(table: string, record: PlainItem | undefined, key: string = PUT_RECORD) {
    this.key = key;
    this.table = table;
    this.#record = record;
  }

  /** Puts `ctx.record` as it is when the command is executed. */
  static of(ctx: BaseTransformContext.Interface<any>, table: string): PutRecord {
    const unopened = ctx.unopened?.item ? ctx.unopened : undefined;
    const command = new PutRecord(table, unopened ? undefined : ctx.record);
    command.#unopened = unopened;
    return command;
  }

  get record(): PlainItem {
    if (this.#unopened) this.#record = this.#unopened.open();
    this.#unopened = undefined;
    return this.#record!;
  }

  /** The stored item, while `record` has not been read. */
  get untouched(): Item | undefined {
    return this.#unopened?.item;
  }

  toJSON(): object {
    return { key: this.key, table: this.table, record: this.#unopened?.open() ?? this.#record };
  }
}

/** A flush's put commands under `key`, by the table that each names. Users may queue them as plain objects. */
export function putsByTable(commands: Commands, key: string = PUT_RECORD): Map<string, CommandEntry<PutRecord>[]> {
  const tables = new Map<string, CommandEntry<PutRecord>[]>();
  for (const entry of commands.entries<PutRecord>(key)) {
    if (!tables.get(entry.command.table)?.push(entry)) tables.set(entry.command.table, [entry]);
  }
  return tables;
}

/** Encodes each put. One that DynamoDB could not store fails its record and is left out. */
export function itemWrites(
  puts: readonly CommandEntry<Pick<PutRecord, "record"> & Partial<PutRecord>>[],
): Write<Item>[] {
  return writesOf(puts, command => storable(command.untouched ?? toItem(command.record)));
}

export function storable(item: Item): Item {
  const size = item.length > SURELY_TOO_LARGE ? itemSize(item.typed()) : 0;
  if (size <= SURELY_TOO_LARGE) return item;
  throw new Error(`The item is larger than DynamoDB's limit of 400 KB.\nIt has ${Math.ceil(size / 1024)} KB.`);
}
