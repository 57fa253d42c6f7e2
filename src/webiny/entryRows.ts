// The rows of an entry that v5 does not have as one. `entry` is the `data` that v6 stores.
import type { Attributes } from "./records.ts";

export type RowKind = "L" | "P" | "revision";

const TYPES = { L: "cms.entry.l", P: "cms.entry.p", revision: "cms.entry" };

export const entryPk = (tenant: string, entryId: string): string => `T#${tenant}#CMS#CME#${entryId}`;

/** One of the entry's rows in the primary table. */
export function entryRow(entry: Attributes, kind: RowKind): Attributes {
  const isRevision = kind === "revision";
  return {
    PK: entryPk(entry.tenant, entry.entryId),
    SK: isRevision ? `REV#${entry.id.split("#").at(-1)}` : kind,
    TYPE: TYPES[kind],
    GSI1_PK: `T#${entry.tenant}#CMS#CME#M#${entry.modelId}#${isRevision ? "A" : kind}`,
    GSI1_SK: entry.id,
    GSI_TENANT: entry.tenant,
    _et: "CmsEntries",
    data: entry,
  };
}

/** The companion row of its latest or published revision, still without its `index`. `rawValues` are not indexed. */
export function entryDocument(entry: Attributes, kind: "L" | "P", rawValues: Attributes): Attributes {
  const TYPE = TYPES[kind];
  return {
    PK: entryPk(entry.tenant, entry.entryId),
    SK: kind,
    TYPE,
    GSI_TENANT: entry.tenant,
    _et: "CmsEntriesElasticsearch",
    data: { ...entry, rawValues, [kind === "L" ? "latest" : "published"]: true, TYPE, __type: TYPE },
  };
}
