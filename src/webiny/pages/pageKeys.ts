// v5 keys a page's rows in one way with OpenSearch and in another without. Some rows have no `TYPE`, so keys decide.
import type { RowKind } from "../entryRows.ts";
import type { RecordPredicate } from "../filters.ts";
import { scopeInKey, scopePrefix, type Attributes, type Scope } from "../records.ts";

export interface PageKey {
  readonly scope: Scope;
  readonly pid: string;
  readonly kind: RowKind;
  readonly layout: "dynamodb" | "opensearch";
}

/** The start of all of Page Builder's partition keys. */
export const builderPrefix = (scope: Scope): string => `${scopePrefix(scope)}PB#`;

const isLatestOrPublished = (text: string): text is "L" | "P" => text === "L" || text === "P";

/** Undefined unless the record is a revision of a page, or its latest or published copy. */
export function pageKeyOf(record: Readonly<Attributes>): PageKey | undefined {
  const { PK, SK } = record;
  const scope = scopeInKey(PK);
  if (!scope || typeof SK !== "string" || !PK.startsWith(builderPrefix(scope))) return undefined;
  const rest: string = PK.slice(builderPrefix(scope).length);
  if (isLatestOrPublished(rest)) return { scope, pid: SK, kind: rest, layout: "dynamodb" };
  if (rest === record.pid && /^\d+$/.test(SK)) return { scope, pid: rest, kind: "revision", layout: "dynamodb" };
  if (!/^P#[^#]+$/.test(rest)) return undefined;
  const page = { scope, pid: rest.slice(2), layout: "opensearch" } as const;
  if (isLatestOrPublished(SK)) return { ...page, kind: SK };
  return /^REV#\d+$/.test(SK) ? { ...page, kind: "revision" } : undefined;
}

/** A row of a Page Builder page, in the primary table or the companion table. */
export const isPage: RecordPredicate = record => pageKeyOf(record) !== undefined;

/** The further copy of a published page, by which v5 with OpenSearch finds it from its path. */
export const isPagePath: RecordPredicate = ({ PK }) => typeof PK === "string" && PK.endsWith("#PB#PATH");
