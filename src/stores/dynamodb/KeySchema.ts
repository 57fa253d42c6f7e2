import type { Item } from "../../values/Item.ts";
import { canonicalNumber } from "../../values/numbers.ts";

export interface KeyElement {
  readonly AttributeName: string;
  readonly KeyType: "HASH" | "RANGE";
}

/** DescribeTable's `Table`, of which only these parts are typed. */
export interface TableDescription {
  readonly KeySchema: readonly KeyElement[];
  readonly AttributeDefinitions: readonly { AttributeName: string; AttributeType: "S" | "N" | "B" }[];
  readonly [part: string]: any;
}

export interface KeyAttribute {
  readonly name: string;
  readonly type: "S" | "N" | "B";
}

/** A table's primary key: the partition key, then the sort key if there is one. */
export class KeySchema {
  readonly attributes: readonly KeyAttribute[];
  readonly names: readonly string[];
  /** Equal for two schemas exactly when they tell items apart in the same way. */
  readonly id: string;
  readonly #prefixes: readonly string[];

  constructor({ KeySchema: elements, AttributeDefinitions: definitions }: TableDescription) {
    this.attributes = elements
      .toSorted((a, b) => Number(a.KeyType === "RANGE") - Number(b.KeyType === "RANGE"))
      .map(({ AttributeName: name }) => ({
        name,
        type: definitions.find(definition => definition.AttributeName === name)?.AttributeType ?? "S",
      }));
    this.names = this.attributes.map(({ name }) => name);
    this.id = JSON.stringify(this.attributes.map(({ name, type }) => `${name}:${type}`).sort());
    this.#prefixes = this.attributes.map(({ name, type }, n) => `${n ? "," : "{"}${JSON.stringify(name)}:{"${type}":`);
  }

  /** The item's key as typed JSON, with one spelling for each key. Throws if the item has no valid key. */
  keyOf(item: Item): string {
    let key = "";
    for (let n = 0; n < this.attributes.length; n++) {
      const { name, type } = this.attributes[n];
      const index = item.names.indexOf(name);
      if (index < 0) throw new Error(`The item has no ${name}, which is part of the table's key.`);
      const plain = type === "S" ? item.plainStringAt(index) : undefined;
      key += `${this.#prefixes[n]}${plain ? `"${plain}"` : this.#valueText(item, index, this.attributes[n])}}`;
    }
    return `${key}}`;
  }

  toString(): string {
    return this.attributes.map(({ name, type }) => `${name} (${type})`).join(", ");
  }

  #valueText(item: Item, index: number, { name, type }: KeyAttribute): string {
    const typed = item.typedAt(index);
    const value = typed[type];
    if (value === undefined) {
      throw new Error(`The key attribute ${name} has type ${Object.keys(typed)[0]}, but the table needs ${type}.`);
    }
    if (value === "") throw new Error(`The key attribute ${name} is empty.`);
    return JSON.stringify(type === "N" ? canonicalNumber(value) : value);
  }
}
