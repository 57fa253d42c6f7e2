import type { PlainItem } from "../values/codec.ts";
import type { Item } from "../values/Item.ts";
import { openItem, toItem } from "../values/lazyRecord.ts";
import { snapshotOfRecord } from "../values/snapshot.ts";
import type { Command } from "./Commands.ts";
import type { BaseTransformContext } from "./context.ts";
import type { SourceRecord } from "./Scanner.ts";

/** Stands for `ctx.record` in a processor's `onEnd`. A later processor's `onEnd` may still change it in place. */
export class OwnRecord {
  readonly record: PlainItem | undefined;
  readonly unopened: SourceRecord | undefined;

  constructor(ctx: BaseTransformContext.Interface<unknown>) {
    this.unopened = ctx.unopened?.item ? ctx.unopened : undefined;
    this.record = this.unopened ? undefined : (ctx.record as PlainItem);
  }
}

/**
 * A command that carries a record. It keeps what the record held when the command was made or, for an `OwnRecord`,
 * when the chain ended. It keeps that as bytes, unless a processor reads `record`.
 */
export class RecordCommand implements Command {
  readonly key: string;
  #record: PlainItem | undefined;
  #unopened: SourceRecord | undefined;
  #item: Item | undefined;
  #isFixed = false;

  constructor(key: string, record: PlainItem | OwnRecord) {
    this.key = key;
    if (record instanceof OwnRecord) {
      this.#record = record.record;
      this.#unopened = record.unopened;
    } else {
      this.#record = record;
      this.fix();
    }
  }

  /** From now on, nothing that happens to the given object reaches the command. */
  fix(): void {
    if (this.#isFixed || this.#unopened) return;
    this.#isFixed = true;
    this.#item = this.encode(this.#record!);
    this.#record = this.#item ? undefined : snapshotOfRecord(this.#record);
  }

  /** The command's own copy. What a processor changes in it is written. */
  get record(): PlainItem {
    if (this.#unopened) this.#record = this.#unopened.open();
    if (this.#item) this.#record = openItem(this.#item);
    this.#unopened = this.#item = undefined;
    return this.#record!;
  }

  /** The source's item, while nothing has opened it. */
  get untouched(): Item | undefined {
    return this.#unopened?.item;
  }

  /** Throws if DynamoDB has no form for the record. */
  item(): Item {
    return this.untouched ?? this.#item ?? toItem(this.#record!);
  }

  /** For display: it leaves the bytes as they are. */
  protected peek(): PlainItem | undefined {
    return this.#unopened?.open() ?? (this.#item ? openItem(this.#item) : this.#record);
  }

  toJSON(): object {
    return { key: this.key, record: this.peek() };
  }

  /** Undefined to keep a copy of the record instead. A processor may yet mend what cannot be stored. */
  protected encode(record: PlainItem): Item | undefined {
    try {
      return toItem(record);
    } catch {
      return undefined;
    }
  }
}
