// The keys and the outer shape of v6 records.
import { createTransformer } from "../../pipeline/transformers.ts";
import { setOwn } from "../../values/codec.ts";
import type { Context } from "../context.ts";
import { isBuiltInModel, isFileModel, isFolderModel, V6_MODEL_IDS } from "../models/builtInModels.ts";
import { isMap, KEY_NAMES, rewriteKeys, tenantInKey, withoutRevision, type Attributes } from "../records.ts";

const TOP_LEVEL = new Set<string>([...KEY_NAMES, "GSI_TENANT", "TYPE", "expiresAt", "_ct", "_et", "_md"]);

/** Moves all but keys and bookkeeping into `data`, unless the record already has one. */
export const wrapInData = createTransformer<Context>("wrapInData", ctx => {
  const { record } = ctx;
  if (record.data) return;
  const wrapped: Attributes = {};
  const data: Attributes = {};
  for (const name of Object.keys(record)) setOwn(TOP_LEVEL.has(name) ? wrapped : data, name, record[name]);
  wrapped.data = data;
  ctx.replace(wrapped);
});

export const addGsiTenant = createTransformer<Context>("addGsiTenant", ({ record }) => {
  const tenant = record.GSI_TENANT || (tenantInKey(record.PK) ?? record.data?.tenant);
  if (typeof tenant === "string") record.GSI_TENANT = tenant;
});

export const removeLocale = createTransformer<Context>("removeLocale", ({ record }) => {
  rewriteKeys(record, key => key.replace(/#L#[^#]+#/g, "#"));
  delete record.locale;
  if (isMap(record.data)) delete record.data.locale;
});

export const removeAttributes = createTransformer<Context>("removeAttributes", ({ record }) => {
  if (isMap(record.data)) delete record.data.webinyVersion;
});

export const removeTenant = createTransformer<Context>("removeTenant", ({ record }) => {
  delete record.tenant;
});

export const addTransferTimestamp = createTransformer<Context>("addTransferTimestamp", ({ record }) => {
  record._tt = Date.now();
});

export const fixCmePk = createTransformer<Context>("fixCmePk", ({ record }) => {
  if (typeof record.PK === "string") record.PK = record.PK.replace("#CME#CME#", "#CME#");
});

const OLD_MODEL_ID_IN_KEY = new RegExp(`#(${[...V6_MODEL_IDS.keys()].join("|")})(?=#|$)`, "g");

/** Gives built-in models their v6 ids, in the keys and in `data.modelId`. */
export const updateModelIds = createTransformer<Context>("updateModelIds", ({ record }) => {
  rewriteKeys(record, key => key.replace(OLD_MODEL_ID_IN_KEY, (_, id) => `#${V6_MODEL_IDS.get(id)}`));
  const renamed = V6_MODEL_IDS.get(record.data?.modelId);
  if (renamed) record.data.modelId = renamed;
});

function stripRevision(map: unknown, name: string): void {
  if (isMap(map) && typeof map[name] === "string") map[name] = withoutRevision(map[name]);
}

/** v6 names a folder by its id alone. */
export const removeFolderRevision = createTransformer<Context>("removeFolderRevision", ({ record: { data } }) => {
  if (!isMap(data)) return;
  // In a user's model, a field with the id `location` is content.
  const location = data.values?.["object@location"];
  if (location && isBuiltInModel(data.modelId)) {
    const folderId = location["text@folderId"];
    // v5 shows and guards a file by the folder in its values, whatever the entry says.
    if (folderId && (isFileModel(data.modelId) || !data.location)) data.location = { ...data.location, folderId };
    delete data.values["object@location"];
  }
  stripRevision(data.location, "folderId");
  stripRevision(data, "binOriginalFolderId");
  if (isFolderModel(data.modelId)) stripRevision(data.values, "text@parentId");
});

/** Strips folder revisions from a folder permission record, its keys included. */
export const updateFlpIds = createTransformer<Context>("updateFlpIds", ({ record }) => {
  const { data } = record;
  if (!isMap(data)) return;
  stripRevision(data, "id");
  stripRevision(data, "parentId");
  if (Array.isArray(data.permissions)) for (const one of data.permissions) stripRevision(one, "inheritedFrom");
  if (typeof record.PK === "string") record.PK = record.PK.replace(/(#FLP#[^#]+)#\d+$/, "$1");
  stripRevision(record, "GSI2_SK");
  record.TYPE = "aco.flp";
});
