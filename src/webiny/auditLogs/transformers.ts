// v5 keeps audit logs as CMS entries; v6 has a table for them.
import { createHash } from "node:crypto";
import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, noteWithKey, type Context } from "../context.ts";
import { isEnvelope, openEnvelope } from "../envelopes.ts";
import { isMap, isText, tenantOf, withoutRevision, type Attributes } from "../records.ts";

export const AUDIT_LOG_TYPE = "auditLog.log";

const DEFAULT_RETENTION_DAYS = 60;
const DAY_MS = 24 * 60 * 60 * 1000;
const UNKNOWN = "unknown";
const NO_ORIGIN = "Audit logs with no creator or date";

const logOf = (record: Attributes): Attributes => record.values?.["object@data"] ?? {};

function creatorIn(map: Attributes): Attributes | undefined {
  const identity = [map.revisionCreatedBy, map.createdBy, map.savedBy, map.revisionSavedBy].find(one => one?.id);
  return (
    identity && { id: identity.id, displayName: identity.displayName || identity.id, type: identity.type || UNKNOWN }
  );
}

function timeIn(map: Attributes): number | undefined {
  const dates = [map.revisionCreatedOn, map.createdOn, map.savedOn].filter(Boolean);
  return dates.map(date => new Date(date).getTime()).find(Number.isFinite);
}

function parseJson(text: unknown): unknown {
  try {
    return JSON.parse(text as string);
  } catch {
    return undefined;
  }
}

/** Where a log's creator and date may be, best first. The payload is opened only if the record lacks them. */
function* origins(record: Attributes): Iterable<Attributes> {
  yield record;
  const log = logOf(record);
  const stored = parseJson(log["text@data"]);
  const [payload] = [isEnvelope(stored) ? openEnvelope(stored) : stored].flat() as Attributes[];
  yield* [payload, payload?.after, payload?.before].filter(isMap);
  yield { createdBy: { id: log["text@initiator"] }, createdOn: log["datetime@timestamp"] };
}

/** Sets `id`, `createdBy`, `createdOn` and `expiresAt`, all from the record, so that every run writes the same log. */
export const coreFieldsTransformer = createTransformer<Context>("coreFieldsTransformer", ctx => {
  const { record } = ctx;
  let createdBy: Attributes | undefined;
  let time: number | undefined;
  for (const origin of origins(record)) {
    createdBy ??= creatorIn(origin);
    time ??= timeIn(origin);
    if (createdBy && time !== undefined) break;
  }
  if (!createdBy || time === undefined) return ctx.leaveBehind(NO_ORIGIN);

  const days = ctx.container.resolve(MigrationConfig).webiny?.auditLogRetentionDays ?? DEFAULT_RETENTION_DAYS;
  const expiry = time + days * DAY_MS;
  const id = createHash("sha256")
    .update(String(record.entryId ?? record.PK))
    .digest("hex")
    .slice(0, 24);
  Object.assign(record, {
    id,
    createdBy,
    createdOn: new Date(time).toISOString(),
    expiresAt: new Date(expiry).toISOString(),
  });
  if (expiry < Date.now()) {
    note(
      ctx,
      Notes.steps,
      `Audit logs older than ${days} days will soon be deleted by the table's TTL: to keep them, raise webiny.auditLogRetentionDays and run again`,
    );
  }
});

export const dataFieldsTransformer = createTransformer<Context>("dataFieldsTransformer", ({ record }) => {
  const log = logOf(record);
  for (const name of ["app", "action", "message", "entity"]) record[name] = log[`text@${name}`];
  record.entityId = log["text@entityId"] || record.entryId;
  record.tags = record.values?.["text@tags"] ?? [];
  // v6 parses the content as JSON when it reads a log.
  const content = log["text@data"] ?? {};
  record.content = typeof content === "string" && parseJson(content) !== undefined ? content : JSON.stringify(content);
});

/** Replaces the record with the audit log table's item. */
export const storageShapeTransformer = createTransformer<Context>("storageShapeTransformer", ctx => {
  const { record } = ctx;
  const { id, createdBy, createdOn, message, tags, expiresAt, content } = record;
  if (!createdBy?.id || !createdOn) return ctx.leaveBehind(NO_ORIGIN);

  const [app, entity, action, entityId] = ["app", "entity", "action", "entityId"].map(name => {
    if (isText(record[name])) return record[name];
    noteWithKey(ctx, Notes.doubts, `Audit logs with no ${name}, filed under "${UNKNOWN}"`);
    return UNKNOWN;
  });
  const tenant = tenantOf(record);
  const PK = `T#${tenant}#AUDIT_LOG`;
  const [inApp, ofEntity, byUser] = [`APP#${app}`, `APP#${app}#ENTITY#${entity}`, `CREATEDBY#${createdBy.id}`];
  const partitions = [
    inApp,
    `${inApp}#${byUser}`,
    ofEntity,
    `ENTITY_ID#${withoutRevision(entityId)}`,
    `${ofEntity}#ACTION#${action}#${byUser}`,
    `${ofEntity}#ACTION#${action}`,
    `${ofEntity}#${byUser}`,
    byUser,
    "CREATED_ON",
  ];
  const indexKeys = partitions.flatMap((partition, n) => [
    [`GSI${n + 1}_PK`, `${PK}#${partition}`],
    [`GSI${n + 1}_SK`, new Date(createdOn).getTime()],
  ]);
  ctx.replace({
    PK,
    SK: id,
    TYPE: AUDIT_LOG_TYPE,
    GSI_TENANT: tenant,
    ...Object.fromEntries(indexKeys),
    expiresAt: expiresAt ? Math.floor(new Date(expiresAt).getTime() / 1000) : undefined,
    data: { id, tenant, createdBy, createdOn, app, action, message, entity, entityId, tags, expiresAt, content },
  });
});
