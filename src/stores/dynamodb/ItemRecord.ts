import type { RecordLabel, SourceRecord } from "../../pipeline/Scanner.ts";
import type { PlainItem, TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import { openItem } from "../../values/lazyRecord.ts";
import type { KeySchema } from "./KeySchema.ts";

const COMMONEST_KEY = ["PK", "SK"];
const USUAL_KEY_NAMES = ["PK", "Pk", "pk", "SK", "Sk", "sk"];

/** A scanned DynamoDB item. */
export class ItemRecord implements SourceRecord {
  readonly item: Item;
  readonly uniqueUnder: string | undefined;
  readonly isDistinct: boolean;
  declare origin?: string;
  readonly #schema: KeySchema | undefined;
  #label: RecordLabel | undefined;

  /** `isUnique`: no other record of the run has this item's key, as in the scan of a table. */
  constructor(item: Item, schema: KeySchema | undefined, isUnique: boolean, isDistinct = false) {
    this.isDistinct = isDistinct;
    this.item = item;
    this.uniqueUnder = isUnique ? schema?.id : undefined;
    this.#schema = schema;
  }

  static revive(saved: { Item: TypedItem }, schema: KeySchema | undefined): ItemRecord {
    return new ItemRecord(Item.fromTyped(saved.Item), schema, false);
  }

  get bytes(): number {
    return this.item.length;
  }

  open(): PlainItem {
    return openItem(this.item);
  }

  label(): RecordLabel {
    if (this.#label) return this.#label;
    const { item } = this;
    let key: string | undefined;
    for (const name of this.#schema?.names ?? guessKeyNames(item)) {
      const index = item.names.indexOf(name);
      const part = index < 0 ? "?" : (item.plainStringAt(index) ?? String(Object.values(item.typedAt(index))[0]));
      key = key === undefined ? part : `${key} : ${part}`;
    }
    return (this.#label = { key: key ?? "?", type: this.#text("TYPE"), modelId: this.#text("modelId") });
  }

  /** A line of DynamoDB's export format. */
  serialize(): string {
    return `{"Item":${this.item.line()}}`;
  }

  #text(name: string): string | undefined {
    const index = this.item.names.indexOf(name);
    return index < 0 ? undefined : (this.item.plainStringAt(index) ?? this.item.typedAt(index).S);
  }
}

/** Only for labels, when the source has no known schema. */
function guessKeyNames({ names }: Item): readonly string[] {
  if (names.includes("PK") && names.includes("SK")) return COMMONEST_KEY;
  const usual = USUAL_KEY_NAMES.filter(name => names.includes(name));
  if (usual.length > 0) return usual;
  return names.includes("id") ? ["id"] : names.slice(0, 1);
}
