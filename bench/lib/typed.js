function typed(value) {
  if (value === null) return { NULL: true };
  if (Array.isArray(value)) return { L: value.map(typed) };
  if (typeof value === "object") return { M: typedItem(value) };
  return typeof value === "number" ? { N: `${value}` } : { [typeof value === "string" ? "S" : "BOOL"]: value };
}

function typedItem(record) {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, typed(value)]));
}

/** Plain JSON as the text of a typed item. */
export const encodeItem = record => JSON.stringify(typedItem(record));
