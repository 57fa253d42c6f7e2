// Records in the shapes that Webiny 5.44 writes.
import { gzipJson, gunzipText, isGzipEnvelope } from "../envelopes.ts";
import type { CmsModelField } from "../models/fields.ts";
import { scopePrefix, type Attributes, type Scope } from "../records.ts";

export const HOME: Scope = { tenant: "root", locale: "en-US" };
export const SAVED_ON = "2025-03-01T09:00:00.000Z";
export const EDITOR = { id: "editor", displayName: "Sample Editor", type: "admin" };

const stamps = (_et: string) => ({ _et, _ct: SAVED_ON, _md: SAVED_ON });
const authored = { createdOn: SAVED_ON, createdBy: EDITOR, webinyVersion: "5.44.0" };

export function tenant(id: string): Attributes {
  const parent = id === "root" ? null : "root";
  const data = { id, name: id, parent, status: "active", settings: { domains: [] }, tags: [], ...authored };
  const index = { GSI1_PK: "TENANTS", GSI1_SK: `T#${parent}#${SAVED_ON}` };
  return { PK: `T#${id}`, SK: "A", TYPE: "tenancy.tenant", ...index, ...stamps("TenancyTenant"), data };
}

/** The first code is the tenant's default. */
export function locales(tenant: string, ...codes: string[]): Attributes[] {
  const locale = (code: string) => ({ code, default: code === codes[0], tenant, ...authored, ...stamps("I18NLocale") });
  return [
    { PK: `T#${tenant}#I18N#L#D`, SK: "default", ...locale(codes[0]) },
    ...codes.map(code => ({ PK: `T#${tenant}#I18N#L`, SK: code, ...locale(code) })),
  ];
}

export function group(id: string, slug: string, scope = HOME): Attributes {
  const key = { PK: `${scopePrefix(scope)}CMS#CMG`, SK: id, TYPE: "cms.group" };
  return { ...key, id, slug, name: slug, icon: "fas/star", ...scope, ...authored, ...stamps("CmsGroups") };
}

export function field(type: string, id: string, attributes?: Partial<CmsModelField>): CmsModelField {
  const texts = { label: id, helpText: null, placeholderText: null };
  return { id, fieldId: id, storageId: `${type}@${id}`, type, multipleValues: false, ...texts, ...attributes };
}

export function model(modelId: string, fields: CmsModelField[], scope = HOME): Attributes {
  return {
    PK: `${scopePrefix(scope)}CMS#CM`,
    SK: modelId,
    TYPE: "cms.model",
    modelId,
    name: modelId,
    singularApiName: modelId,
    pluralApiName: `${modelId}List`,
    group: { id: "content", name: "Content" },
    fields,
    layout: fields.map(({ id }) => [id]),
    ...scope,
    ...authored,
    ...stamps("CmsModels"),
  };
}

export interface EntryOptions {
  scope?: Scope;
  /** The number of revisions; the last is the latest. */
  revisions?: number;
  /** The version that is published, if one is. */
  published?: number;
  attributes?: Attributes;
}

/** An entry's rows: the latest, the published one if any, and each revision. */
export function entry(modelId: string, entryId: string, values: Attributes, options: EntryOptions = {}): Attributes[] {
  const { scope = HOME, revisions = 1, published } = options;
  const row = (version: number, kind?: "L" | "P"): Attributes => {
    const suffix = String(version).padStart(4, "0");
    return {
      PK: `${scopePrefix(scope)}CMS#CME#CME#${entryId}`,
      SK: kind ?? `REV#${suffix}`,
      TYPE: kind ? `cms.entry.${kind.toLowerCase()}` : "cms.entry",
      GSI1_PK: `${scopePrefix(scope)}CMS#CME#M#${modelId}#${kind ?? "A"}`,
      GSI1_SK: `${entryId}#${suffix}`,
      id: `${entryId}#${suffix}`,
      entryId,
      modelId,
      version,
      status: version === published ? "published" : "draft",
      locked: version === published,
      location: { folderId: "root" },
      values,
      savedOn: SAVED_ON,
      savedBy: EDITOR,
      revisionCreatedOn: SAVED_ON,
      revisionCreatedBy: EDITOR,
      revisionSavedOn: SAVED_ON,
      revisionSavedBy: EDITOR,
      ...scope,
      ...authored,
      ...stamps("CmsEntries"),
      ...options.attributes,
    };
  };
  const history = Array.from({ length: revisions }, (_, n) => row(n + 1));
  return [row(revisions, "L"), ...(published ? [row(published, "P")] : []), ...history];
}

/** The search documents of the latest and published rows among `rows`. */
export function companionRows(rows: Attributes[]): Attributes[] {
  return rows
    .filter(row => row.TYPE === "cms.entry.l" || row.TYPE === "cms.entry.p")
    .map(({ PK, SK, GSI1_PK: _index, GSI1_SK: _order, _et, _ct, _md, ...document }) => {
      const [values, rawValues]: Attributes[] = [{}, {}];
      for (const [key, value] of Object.entries<Attributes>(document.values)) {
        if (/^(rich-text|file|dynamicZone)@/.test(key)) rawValues[key] = value;
        else values[key] = isGzipEnvelope(value) ? gunzipText(value) : value;
      }
      const flag = SK === "L" ? { latest: true } : { published: true };
      return {
        PK: PK.replace("#CME#CME#", "#CME#"),
        SK,
        index: `${document.tenant}-headless-cms-${document.locale}-${document.modelId}`.toLowerCase(),
        data: gzipJson({ ...document, values, rawValues, ...flag, __type: document.TYPE }),
        ...stamps("CmsEntriesElasticsearch"),
      };
    });
}

export function file(id: string, key: string, type: string, values?: Attributes, scope = HOME): Attributes[] {
  const standard = {
    "text@name": key.split("/").at(-1),
    "text@key": key,
    "text@type": type,
    "number@size": 1,
    "text@tags": [],
    "text@aliases": [],
    "object@location": { "text@folderId": "root" },
    "object@meta": { "boolean@private": false },
  };
  return entry("fmFile", id, { ...standard, ...values }, { scope });
}

export function fileSettings(tenant: string, srcPrefix: string): Attributes {
  const data = { srcPrefix, uploadMinFileSize: 0, uploadMaxFileSize: 10 * 1024 ** 3, tenant };
  return { PK: `T#${tenant}#FM#SETTINGS`, SK: "A", TYPE: "fm.settings", ...stamps("FM.Settings"), data };
}

export function folderPermissions(id: string, parentId: string, permissions: Attributes[], scope = HOME): Attributes {
  const prefix = scopePrefix(scope);
  const data = { id, parentId, slug: "folder", path: "root/folder", type: "FmFile", permissions, ...scope };
  const indexes = { GSI1_PK: `${prefix}AT#FmFile#FLP`, GSI1_SK: data.path, GSI2_PK: `${prefix}FLP`, GSI2_SK: parentId };
  return { PK: `${prefix}FLP#${id}`, SK: "A", ...indexes, data };
}

export function role(id: string, slug: string, permissions: Attributes[], tenant = "root"): Attributes {
  const keys = { PK: `T#${tenant}#GROUP#${id}`, SK: "A", GSI1_PK: `T#${tenant}#GROUPS`, GSI1_SK: slug };
  const data = { id, slug, name: slug, permissions, tenant, ...authored };
  return { ...keys, TYPE: "security.group", ...data, ...stamps("SecurityGroup") };
}

export function team(id: string, groups: string[], tenant = "root"): Attributes {
  const keys = { PK: `T#${tenant}#TEAM#${id}`, SK: "A", GSI1_PK: `T#${tenant}#TEAMS`, GSI1_SK: id };
  return { ...keys, TYPE: "security.team", id, slug: id, name: id, groups, tenant, ...stamps("SecurityTeam") };
}

export function adminUser(id: string, groups: string[], tenant = "root"): Attributes {
  const email = `${id}@example.com`;
  const keys = { PK: `T#${tenant}#ADMIN_USER#${id}`, SK: "A", GSI1_PK: `T#${tenant}#ADMIN_USERS`, GSI1_SK: email };
  const data = { id, email, groups, tenant, ...authored };
  return { ...keys, TYPE: "adminUsers.user", ...stamps("AdminUsers.User"), data };
}

export function auditLog(id: string, log?: Attributes, options?: EntryOptions): Attributes[] {
  const data = {
    "text@app": "HEADLESS_CMS",
    "text@entity": "ENTRY_REVISION",
    "text@entityId": "article-0#0001",
    "text@action": "PUBLISH",
    "text@message": "Entry revision published",
    "text@initiator": EDITOR.id,
    "datetime@timestamp": SAVED_ON,
    "text@data": JSON.stringify(gzipJson({ id: "article-0#0001" })),
    ...log,
  };
  return entry("acoSearchRecord-auditlogs", `wby-aco-${id}`, { "object@data": data, "text@tags": [] }, options);
}
