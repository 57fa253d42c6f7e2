import { isMap, type Attributes } from "../records.ts";

export type Live = { readonly version: number } | null;

/** What `live` must be, by sort key, or why nobody can tell. */
export type Decision = { readonly live: ReadonlyMap<string, Live> } | { readonly skipped: string };

const isVersion = (value: unknown): value is number => Number.isInteger(value) && (value as number) > 0;

/** `rows` has the `data` of each of an entry's rows, by sort key. A companion table has no revisions. */
export function decideLive(rows: ReadonlyMap<string, Attributes>, table: "primary" | "companion"): Decision {
  const [latest, published] = [rows.get("L"), rows.get("P")];
  if (!latest) return { skipped: "It has no L row" };
  const saysPublished = latest.status === "published";
  if (!published)
    return saysPublished ? { skipped: "L is published, and there is no P" } : { live: new Map([["L", null]]) };

  const { version } = published;
  if (!isVersion(version)) return { skipped: "P has no valid version" };
  if (saysPublished && latest.version !== version) return { skipped: "L is published with another version than P" };
  if (!saysPublished && latest.version === version) return { skipped: "L has P's version, and is not published" };
  const keys = ["L", "P"];
  if (table === "primary") {
    const key = `REV#${String(version).padStart(4, "0")}`;
    if (!rows.has(key)) return { skipped: "The published revision is missing" };
    if (rows.get(key)!.version !== version) return { skipped: "The published revision has another version than P" };
    keys.push(key);
  }
  return { live: new Map(keys.map(key => [key, { version }])) };
}

/** Undefined if `actual` will do. */
export function faultIn(actual: unknown, wanted: Live): string | undefined {
  const isUnset = actual === undefined || actual === null;
  if (wanted === null) return isUnset ? undefined : "set, though nothing is published";
  if (isUnset) return "missing";
  if (!isMap(actual) || !isVersion(actual.version)) return "without a version";
  return actual.version === wanted.version ? undefined : "of the wrong version";
}
