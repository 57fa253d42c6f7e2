// Predicates over raw Webiny records, for `createFilter`. Each is safe on a record of any other table.
import { attribute, ROOT_TENANT, tenantOf, type Attributes } from "./records.ts";

/** A record as a scanner yields it. Nothing is assumed about its attributes. */
type Scanned = Readonly<Attributes>;

export type RecordPredicate = (record: Scanned) => boolean;

const text = (value: unknown): string => (typeof value === "string" ? value : "");

const topOrData = (record: Scanned, name: string): string => text(attribute(record, name));

const isTaskModel = (modelId: unknown): boolean => modelId === "webinyTask" || modelId === "webinyTaskLog";

export function byType(type: string): RecordPredicate {
  return record => record.TYPE === type;
}

export function byTypePrefix(prefix: string): RecordPredicate {
  return record => typeof record.TYPE === "string" && record.TYPE.startsWith(prefix);
}

/** True when the record's `index` or `modelId` contains `part`, ignoring case. */
export function byIncludesModelId(part: string): RecordPredicate {
  const wanted = part.toLowerCase();
  const contains = (value: string): boolean => value !== "" && value.toLowerCase().includes(wanted);
  return record => contains(topOrData(record, "index")) || contains(topOrData(record, "modelId"));
}

export const isMigrationRecord: RecordPredicate = record => text(record.PK).startsWith("MIGRATION");

export const isAuditLogEntry: RecordPredicate = record =>
  record.SK === "L" && topOrData(record, "modelId").toLowerCase() === "acosearchrecord-auditlogs";

/** Only Webiny's own `acoSearchRecord-<app>` models: a user's model with a similar id is content. */
export const isAcoSearchRecord: RecordPredicate = record => {
  const modelId = topOrData(record, "modelId");
  return modelId
    ? /^acosearchrecord(-|$)/i.test(modelId)
    : /(^|-)acosearchrecord(-|$)/i.test(topOrData(record, "index"));
};

export const isCmsGroup: RecordPredicate = record =>
  record.TYPE === "cms.group" || text(record.PK).includes("#CMS#CMG");

export const isCmsModel: RecordPredicate = byType("cms.model");

export const isCmsEntry: RecordPredicate = record =>
  text(record.TYPE).startsWith("cms.entry") || text(record.PK).includes("#CMS#CME#");

/** Only Webiny's own two task models: a user's model with a similar id is content. */
export const isBackgroundTask: RecordPredicate = record =>
  isTaskModel(record.modelId) || /(^|#)webinyTask(Log)?(#|$)/.test(text(record.GSI1_PK));

export const isFmFile: RecordPredicate = record => {
  const modelId = topOrData(record, "modelId");
  return modelId === "fmFile" || modelId === "wbyFmFile";
};

export const isFlpRecord: RecordPredicate = record => text(record.PK).includes("#FLP#");

export const isBuiltInSecurityRole: RecordPredicate = record => {
  const slug = record.slug || record.GSI1_SK;
  return slug === "full-access" || slug === "anonymous";
};

/** A custom role, or a sub-tenant's `full-access`: v6 creates that only for the tenants that it installs itself. */
export const isMigratedRole: RecordPredicate = record => {
  if (record.TYPE !== "security.group") return false;
  if (!isBuiltInSecurityRole(record)) return true;
  return (record.slug || record.GSI1_SK) === "full-access" && tenantOf(record) !== ROOT_TENANT;
};

export const isSecurityTeam: RecordPredicate = byType("security.team");

export const isTenant: RecordPredicate = record =>
  record.TYPE === "tenancy.tenant" || (record.GSI1_PK === "TENANTS" && /^T#[^#]+$/.test(text(record.PK)));

export const isSubTenant: RecordPredicate = record => isTenant(record) && record.PK !== "T#root";

export const isApiKey: RecordPredicate = record => text(record.PK).includes("#API_KEY#");

export const isAdminUser: RecordPredicate = record =>
  record.TYPE === "adminUsers.user" ||
  (text(record.PK).includes("#SECURITY#USER#") && record.GSI1_PK === "securityRole#full-access");

export const isFormBuilderRecord: RecordPredicate = record =>
  text(record.PK).includes("#FB#") || /^fb\.(form\.|formSubmission)/.test(text(record.TYPE));

export const isOsBackgroundTask: RecordPredicate = record => isTaskModel(record.data?.modelId);

export const isOsMailerSettings: RecordPredicate = record => record.data?.modelId === "mailerSettings";
