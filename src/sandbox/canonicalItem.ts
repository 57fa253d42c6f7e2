import type { WireItem } from "./SandboxTables.ts";

const SET_TYPES = new Set(["SS", "NS", "BS"]);

/** Text that is equal for two items exactly when they differ in nothing but the order of attributes and of set members. */
export function canonicalItem(item: WireItem): string {
  const attributes = Object.entries(item).toSorted(([a], [b]) => (a < b ? -1 : 1));
  return `{${attributes.map(([name, value]) => `${JSON.stringify(name)}:${canonicalValue(value)}`).join(",")}}`;
}

function canonicalValue(value: Record<string, unknown>): string {
  const [type, content] = Object.entries(value)[0];
  if (type === "M") return `{"M":${canonicalItem(content as WireItem)}}`;
  if (type === "L") return `{"L":[${(content as Record<string, unknown>[]).map(canonicalValue).join(",")}]}`;
  return JSON.stringify({ [type]: SET_TYPES.has(type) ? (content as string[]).toSorted() : content });
}
