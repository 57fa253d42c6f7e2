import type { TypedItem } from "../../../values/codec.ts";
import { Item } from "../../../values/Item.ts";
import { ItemRecord } from "../ItemRecord.ts";
import type { KeySchema } from "../KeySchema.ts";

/** What an item was and what it became. Only `keys` is always there. */
export interface Images {
  /** An image, or just the item's key. */
  readonly keys: Item;
  readonly before?: Item;
  readonly after?: Item;
}

/** A change as the pipelines see it: the item as it became, or for a removal as it last was. */
export class ChangeRecord extends ItemRecord {
  readonly changeOf: string;
  readonly previous: ItemRecord | undefined;
  readonly removed: boolean;
  readonly isReread: boolean;
  readonly error: Error | undefined;

  constructor({ keys, before, after }: Images, schema: KeySchema, { isReread = false } = {}) {
    super(after ?? before ?? keys, schema);
    this.changeOf = schema.keyOf(keys);
    this.previous = after && before && new ItemRecord(before, schema);
    this.removed = !after;
    this.isReread = isReread;
    // The image decides what is written or deleted, so it must be of the item that changed.
    if ([before, after].some(image => image && !hasKey(image, schema, this.changeOf))) {
      this.error = new Error(`The change's Keys are not those of its image.\nIts Keys are ${this.changeOf}.`);
    }
  }

  /** From the `serialize()` of a change, or of a scanned item. */
  static imagesOf(saved: { Item: TypedItem; previous?: { Item: TypedItem }; removed?: boolean }): Images {
    const keys = Item.fromTyped(saved.Item);
    if (saved.removed) return { keys, before: keys };
    return { keys, after: keys, before: saved.previous && Item.fromTyped(saved.previous.Item) };
  }

  override get bytes(): number {
    return this.item.length + (this.previous?.bytes ?? 0);
  }

  override serialize(): string {
    let more = this.previous ? `,"previous":${this.previous.serialize()}` : "";
    if (this.removed) more = ',"removed":true';
    // A retry reads the item that the stream named, and takes nothing back on the image's word.
    if (this.error) return `{"Item":${this.changeOf}}`;
    return `${super.serialize().slice(0, -1)}${more}}`;
  }
}

function hasKey(image: Item, schema: KeySchema, key: string): boolean {
  try {
    return schema.keyOf(image) === key;
  } catch {
    return false;
  }
}
