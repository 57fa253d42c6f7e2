// v6's Tenant Manager keeps an entry in the root tenant for each other tenant. Its admin app does not open without it.
import { entryDocument, entryPk, entryRow } from "../entryRows.ts";
import { gzipJson } from "../envelopes.ts";
import { isMap, isText, ROOT_TENANT, tenantInKey, type Attributes } from "../records.ts";

export const TENANT_MODEL = "wbyTenant";

const NO_DESCRIPTION = "(no description)";
const NO_CREATOR = { id: "ddb-transfer", displayName: "Migration from v5", type: "admin" };
const NO_DATE = new Date(0).toISOString();

export const v6Status = (status: unknown): string => (status === "disabled" ? "disabled" : "enabled");

export const tenantEntryPk = (id: string): string => entryPk(ROOT_TENANT, id);

/** The entry's `data`, with its description as plain text. It depends on the tenant's record alone. */
export function tenantEntry(record: Attributes): Attributes {
  const tenant = { ...record, ...record.data };
  const id = tenantInKey(record.PK)!;
  const createdOn = tenant.createdOn ?? record._ct ?? tenant.savedOn ?? NO_DATE;
  const savedOn = tenant.savedOn ?? createdOn;
  const author = isMap(tenant.createdBy) ? tenant.createdBy : NO_CREATOR;
  return {
    id: `${id}#0001`,
    entryId: id,
    modelId: TENANT_MODEL,
    tenant: ROOT_TENANT,
    version: 1,
    status: "draft",
    locked: false,
    live: null,
    location: { folderId: "root" },
    createdOn,
    createdBy: author,
    savedOn,
    savedBy: author,
    revisionCreatedOn: createdOn,
    revisionCreatedBy: author,
    revisionSavedOn: savedOn,
    revisionSavedBy: author,
    values: {
      "text@name": isText(tenant.name) ? tenant.name : id,
      "long-text@description": isText(tenant.description) ? tenant.description : NO_DESCRIPTION,
      "text@status": v6Status(tenant.status),
      "boolean@isInstalled": true,
      "object@extensions": {},
    },
  };
}

/** The entry's two rows in the primary table. */
export function tenantEntryRows(entry: Attributes): Attributes[] {
  const description = gzipJson(entry.values["long-text@description"]);
  const data = { ...entry, values: { ...entry.values, "long-text@description": description } };
  return [entryRow(data, "revision"), entryRow(data, "L")];
}

/** The entry's companion row, still without its `index`. */
export function tenantDocument(entry: Attributes): Attributes {
  return entryDocument(entry, "L", { "object@extensions": {} });
}
