import { attribute, type Attributes } from "./records.ts";

/** A v6 key-value record. It takes its times from the record it is made from, so that every run writes the same. */
export function keyValueRecord(scope: string, key: string, value: unknown, from: Attributes): Attributes {
  return {
    PK: `KV#${scope}:${key}`,
    SK: "A",
    TYPE: "KeyValueStore",
    GSI_TENANT: scope,
    _et: "KeyValueStore",
    _ct: from._ct ?? attribute(from, "createdOn"),
    _md: from._md ?? attribute(from, "savedOn"),
    data: { key, scope, value },
  };
}
