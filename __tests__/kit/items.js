import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import { expect } from "vitest";
import { canonicalItem } from "../../src/sandbox/canonicalItem.ts";

/** A plain record as a typed item in wire form (binary as base64). */
export function typed(record) {
  const item = marshall(record, { removeUndefinedValues: true });
  return JSON.parse(
    JSON.stringify(item, function (name, value) {
      return this[name] instanceof Uint8Array ? Buffer.from(this[name]).toString("base64") : value;
    }),
  );
}

/** A typed item as a plain record. Long decimals are rounded and binary stays base64: compare with `expectSameItems`. */
export const plain = item => unmarshall(item);

/** `count` typed items with distinct `PK`s. `extra(n)` adds or overrides plain attributes. */
export function rows(count, extra = () => ({})) {
  return Array.from({ length: count }, (_, n) => typed({ PK: `ROW#${n}`, SK: "A", TYPE: "row", n, ...extra(n) }));
}

/** Exact equality of two lists of typed items, whatever the order of items, attributes and set members. */
export function expectSameItems(actual, expected) {
  const [found, wanted] = [actual, expected].map(items => new Set(items.map(canonicalItem)));
  const firstNotIn = (items, others) =>
    [...items]
      .filter(item => !others.has(item))
      .toSorted()
      .slice(0, 3)
      .map(item => JSON.parse(item));
  expect(firstNotIn(found, wanted), "the first items that differ").toEqual(firstNotIn(wanted, found));
  expect(actual.length, "the number of items").toBe(expected.length);
}
