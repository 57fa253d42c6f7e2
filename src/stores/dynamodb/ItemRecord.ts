import type { SourceRecord } from "../../pipeline/Scanner.ts";
import type { PlainItem, TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import { labelOfItem, type RecordLabel } from "../../values/labels.ts";
import { openItem } from "../../values/lazyRecord.ts";
import type { KeySchema } from "./KeySchema.ts";

/** A scanned DynamoDB item. */
export class ItemRecord implements SourceRecord {
  readonly item: Item;
  readonly uniqueUnder: string | undefined;
  readonly isDistinct: boolean;
  declare origin?: string;
  readonly #schema: KeySchema | undefined;
  #label: RecordLabel | undefined;

  /** `isUnique`: no other record of the run has this item's key, as in the scan of a table. */
  constructor(item: Item, schema: KeySchema | undefined, { isUnique = false, isDistinct = false } = {}) {
    this.isDistinct = isDistinct;
    this.item = item;
    this.uniqueUnder = isUnique ? schema?.id : undefined;
    this.#schema = schema;
  }

  static revive(saved: { Item: TypedItem }, schema: KeySchema | undefined): ItemRecord {
    return new ItemRecord(Item.fromTyped(saved.Item), schema);
  }

  get bytes(): number {
    return this.item.length;
  }

  open(): PlainItem {
    return openItem(this.item);
  }

  label(): RecordLabel {
    return (this.#label ??= labelOfItem(this.item, this.#schema?.names));
  }

  /** A line of DynamoDB's export format. */
  serialize(): string {
    return `{"Item":${this.item.line()}}`;
  }
}
