import type { Account } from "../../pipeline/Account.ts";
import type { Command, Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import type { PlainItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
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

export interface TableWrite {
  readonly record: PlainItem | Item;
  /** The source record that this write is for. */
  readonly account?: Account;
  /** Delete the item with this record's key instead. */
  readonly retract?: boolean;
  /** One of many rows that the caller tracks as a whole, so it is left out of the key ledger and the claims. */
  readonly unlisted?: boolean;
}

export interface EncodedWrite extends Omit<TableWrite, "record"> {
  readonly item: Item;
}

/** A flush's put commands under `key`, by the table that each names. Users may queue them as plain objects. */
export function writesByTable(commands: Commands, key: string = PUT_RECORD): Map<string, TableWrite[]> {
  const tables = new Map<string, TableWrite[]>();
  for (const { command, account, retract } of commands.entries<PutRecord>(key)) {
    if (!tables.has(command.table)) tables.set(command.table, []);
    tables.get(command.table)!.push({ record: command.untouched ?? command.record, account, retract });
  }
  return tables;
}

/** Encodes each write. One that DynamoDB could not store fails its record and is left out. */
export function encodeWrites(writes: readonly TableWrite[]): EncodedWrite[] {
  const encoded: EncodedWrite[] = [];
  for (const { record, account, retract, unlisted } of writes) {
    try {
      const item = record instanceof Item ? record : toItem(record);
      if (!retract && item.length > SURELY_TOO_LARGE) refuseIfTooLarge(item);
      encoded.push({ item, account, retract, unlisted });
    } catch (error) {
      if (!retract) failOrThrow(account, error);
    }
  }
  return encoded;
}

function refuseIfTooLarge(item: Item): void {
  const size = itemSize(item.typed());
  if (size <= SURELY_TOO_LARGE) return;
  throw new Error(`The item is larger than DynamoDB's limit of 400 KB.\nIt has ${Math.ceil(size / 1024)} KB.`);
}

export function failOrThrow(account: Account | undefined, error: unknown): void {
  if (!account) throw error;
  account.fail(error);
}
