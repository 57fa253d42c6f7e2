import { writesOf, type Write } from "../../delivery/Entry.ts";
import type { CommandEntry, Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import { OwnRecord, RecordCommand } from "../../pipeline/RecordCommand.ts";
import type { PlainItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { MAX_ITEM_BYTES, itemSize } from "../../values/itemSize.ts";
import { toItem } from "../../values/lazyRecord.ts";

export const PUT_RECORD = "PUT_RECORD";
/** The size formula is an estimate, so close to the limit DynamoDB decides. */
const SURELY_TOO_LARGE = MAX_ITEM_BYTES * 1.01;

/** Puts a record in a table. */
export class PutRecord extends RecordCommand {
  readonly table: string;

  constructor(table: string, record: PlainItem | OwnRecord, key: string = PUT_RECORD) {
    super(key, record);
    this.table = table;
  }

  /** Puts `ctx.record` as it is when its chain ends. */
  static of(ctx: BaseTransformContext.Interface<unknown>, table: string): PutRecord {
    return new PutRecord(table, new OwnRecord(ctx));
  }

  override toJSON(): object {
    return { key: this.key, table: this.table, record: this.peek() };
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
export function itemWrites(puts: readonly CommandEntry<Pick<PutRecord, "record">>[]): Write<Item>[] {
  return writesOf(puts, put => storable(put instanceof RecordCommand ? put.item() : toItem(put.record)));
}

export function storable(item: Item): Item {
  const size = item.length > SURELY_TOO_LARGE ? itemSize(item.typed()) : 0;
  if (size <= SURELY_TOO_LARGE) return item;
  throw new Error(`The item is larger than DynamoDB's limit of 400 KB.\nIt has ${Math.ceil(size / 1024)} KB.`);
}
