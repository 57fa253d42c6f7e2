import { quoted, type TypedValue } from "../values/codec.ts";
import { Item } from "../values/Item.ts";
import { canonicalNumber } from "../values/numbers.ts";

/** An item, or some of it: each attribute's name, with its value as typed JSON. */
export type Attributes = ReadonlyMap<string, string>;

export function attributesOf(item: Item): Attributes;
export function attributesOf(item: Item | undefined): Attributes | undefined;
export function attributesOf(item: Item | undefined): Attributes | undefined {
  if (!item) return undefined;
  const { names, spans, buffer } = item;
  return new Map(names.map((name, n) => [name, buffer.toString("utf8", spans[3 * n + 1], spans[3 * n + 2])]));
}

/** One line of typed JSON. */
export function textOf(attributes: Attributes): string {
  const members = [...attributes].map(([name, value]) => `${quoted(name)}:${value}`);
  return `{${members.join()}}`.replaceAll("\n", " ");
}

export function itemOf(attributes: Attributes): Item {
  return Item.at(Buffer.from(textOf(attributes)));
}

export function only(attributes: Attributes, names: readonly string[]): Attributes {
  return new Map(names.flatMap(name => (attributes.has(name) ? [[name, attributes.get(name)!]] : [])));
}

/** The attributes that one of the two lacks, or that DynamoDB's `=` would tell apart. */
export function differingNames(a: Attributes, b: Attributes): string[] {
  const differing = [...a.keys()].filter(name => !isSameValue(a.get(name), b.get(name)));
  for (const name of b.keys()) if (!a.has(name)) differing.push(name);
  return differing;
}

/** Undefined stands for no item. */
export function isSameItem(a: Attributes | undefined, b: Attributes | undefined): boolean {
  return a && b ? differingNames(a, b).length === 0 : a === b;
}

export function agreeOn(names: readonly string[], a: Attributes, b: Attributes): boolean {
  return names.every(name => isSameValue(a.get(name), b.get(name)));
}

function isSameValue(a: string | undefined, b: string | undefined): boolean {
  if (a === b || a === undefined || b === undefined) return a === b;
  return JSON.stringify(canonical(JSON.parse(a))) === JSON.stringify(canonical(JSON.parse(b)));
}

/** Maps and sets have no order, and numbers no spelling. */
function canonical(value: TypedValue): unknown {
  const { M, L, N, NS, SS, BS } = value;
  if (M)
    return {
      M: Object.keys(M)
        .sort()
        .map(name => [name, canonical(M[name])]),
    };
  if (L) return { L: L.map(canonical) };
  if (N !== undefined) return { N: canonicalNumber(N) };
  if (NS) return { NS: NS.map(canonicalNumber).sort() };
  if (SS) return { SS: SS.toSorted() };
  return BS ? { BS: BS.toSorted() } : value;
}
