// Transformers that follow an entry's model through its values. They serve primary and companion rows alike.
import { createTransformer } from "../../pipeline/transformers.ts";
import type { Transformer } from "../../pipeline/transformers.ts";
import { messageOf } from "../../support/errors.ts";
import { setOwn } from "../../values/codec.ts";
import { isDocument, note, Notes, noteWithKey, type Context } from "../context.ts";
import { gunzipText, gzipJson, isEnvelope, isGzipEnvelope, openEnvelope } from "../envelopes.ts";
import { isBuiltInModel, isFileModel } from "../models/builtInModels.ts";
import { baseType, findValues, forEachFieldMap, isListField, storageKey } from "../models/fields.ts";
import type { CmsModel, CmsModelField, FieldValue } from "../models/fields.ts";
import { RecentCache } from "../RecentCache.ts";
import { isMap, isText, type Attributes } from "../records.ts";
import { convertRichText, type RichTextConversion } from "../richText/convertRichText.ts";
import { urlReplacer } from "../richText/replaceUrls.ts";

/** An entry's rows are scanned together and mostly repeat each other's values, so a short memory saves most work. */
const CACHED_VALUES = 64;

const seenWithoutModel = new WeakSet<Context>();

const holdsEnvelope = (value: unknown): boolean =>
  isEnvelope(value) ||
  ((Array.isArray(value) || value?.constructor === Object) && Object.values(value).some(holdsEnvelope));

function modelOf(ctx: Context): CmsModel | undefined {
  const { data } = ctx.record;
  if (ctx.isBlackholed || !isText(data?.modelId) || !isMap(data.values)) return undefined;
  const model = ctx.modelProvider.getModel(data.modelId);
  if (!model && !seenWithoutModel.has(ctx)) {
    seenWithoutModel.add(ctx);
    // Files and folders need a model only when a project has given them rich text or long text fields.
    if (!isBuiltInModel(data.modelId) || holdsEnvelope(data.values)) note(ctx, Notes.noModel, data.modelId);
  }
  return model;
}

/** A search document keeps the values that are not searchable in `rawValues`. */
function valuesOf(ctx: Context, type: string, trees = ["values", "rawValues"]): FieldValue[] {
  const model = modelOf(ctx);
  return model ? trees.flatMap(tree => findValues(model.fields, ctx.record.data[tree], type)) : [];
}

const fieldName = (ctx: Context, field: CmsModelField): string =>
  `${ctx.record.data.modelId}.${field.fieldId ?? field.id}`;

function failure(ctx: Context, field: CmsModelField, cause: unknown): Error {
  return new Error(`${fieldName(ctx, field)}: ${messageOf(cause)}`, { cause });
}

function rewriteValues<T>(ctx: Context, values: FieldValue[], rewrite: (value: T) => unknown): void {
  for (const { field, map, key } of values) {
    try {
      map[key] = rewrite(map[key]);
    } catch (cause) {
      throw failure(ctx, field, cause);
    }
  }
}

function moveStrayValues(ctx: Context, map: Attributes, fields: readonly CmsModelField[]): void {
  for (const field of fields) {
    const declared = storageKey(field);
    if (Object.hasOwn(map, declared) || field.type.startsWith("fragment-uuid")) continue;
    const stray = [`${field.type}@${field.id}`, `${baseType(field)}@${field.id}`, field.fieldId].find(
      key => Object.hasOwn(map, key) && !fields.some(other => storageKey(other) === key),
    );
    if (stray === undefined) continue;
    setOwn(map, declared, map[stray]);
    delete map[stray];
    note(ctx, Notes.movedValues, fieldName(ctx, field));
  }
}

/** Moves a value stored under `<type>@<id>` or `fieldId` to its field's `storageId`, which is where v6 reads. */
export const fixBrokenStorageKeys = createTransformer<Context>("fixBrokenStorageKeys", ctx => {
  const model = modelOf(ctx);
  if (!model || isFileModel(model.modelId)) return;
  const { values, rawValues } = ctx.record.data;
  for (const tree of [values, rawValues]) {
    forEachFieldMap(model.fields, tree, (map, fields) => moveStrayValues(ctx, map, fields));
  }
});

const conversions = new RecentCache<Promise<RichTextConversion>>(CACHED_VALUES);

function convert(stored: unknown, isList: boolean): Promise<RichTextConversion> {
  if (!isEnvelope(stored)) return convertRichText(stored, isList);
  return conversions.get(`${isList} ${stored.compression} ${stored.value}`, () => convertRichText(stored, isList));
}

/** v6 throws when it reads a rich text list that has no value. A search document keeps rich text in `rawValues`. */
function addMissingLists(ctx: Context): void {
  const model = modelOf(ctx);
  if (!model) return;
  forEachFieldMap(model.fields, ctx.record.data[isDocument(ctx) ? "rawValues" : "values"], (map, fields) => {
    for (const field of fields) {
      if (isListField(field) && baseType(field) === "rich-text") map[storageKey(field)] ??= null;
    }
  });
}

/** Turns rich text into v6's `{ state, html }`. A corrupt value fails the record. */
export const transformRichText = createTransformer<Context>("transformRichText", async ctx => {
  addMissingLists(ctx);
  for (const { field, map, key } of valuesOf(ctx, "rich-text")) {
    const { envelope, unknownTypes, unknownFormat, captions } = await convert(map[key], isListField(field)).catch(
      cause => {
        throw failure(ctx, field, cause);
      },
    );
    for (const caption of captions) noteWithKey(ctx, Notes.captions, fieldName(ctx, field), caption);
    if (envelope) map[key] = { ...envelope };
    if (unknownFormat) noteWithKey(ctx, Notes.unknownFormat, fieldName(ctx, field));
    for (const type of unknownTypes) noteWithKey(ctx, Notes.unknownNodes, type, fieldName(ctx, field));
  }
});

/** For search documents: opens long text under `values`, which the index maps as text. A corrupt one fails the record. */
export const fixLongText = createTransformer<Context>("fixLongText", ctx => {
  rewriteValues(ctx, valuesOf(ctx, "long-text", ["values"]), value => {
    if (!isGzipEnvelope(value)) return value;
    return value.isArray ? JSON.parse(gunzipText(value) || "[]") : gunzipText(value);
  });
});

const encodedTexts = new RecentCache<string | null>(CACHED_VALUES);

/** v5 compresses long text as it is, and v6 as JSON. On search documents, use it after `fixLongText`. */
export const encodeLongText = createTransformer<Context>("encodeLongText", ctx => {
  rewriteValues(ctx, valuesOf(ctx, "long-text"), stored => {
    if (!isGzipEnvelope(stored) || typeof stored.value !== "string") return stored;
    const encode = () => gzipJson(gunzipText(stored) || (stored.isArray ? "[]" : "")).value;
    return { ...stored, value: encodedTexts.get(`${stored.isArray} ${stored.value}`, encode) };
  });
});

/** Replaces `fileUrls.source` with `fileUrls.target` in file fields and converted rich text. Inert without both. */
export function replaceFileUrls(config: {
  fileUrls?: { source: string; target: string };
}): Transformer.Interface<Context> {
  const replace = urlReplacer(config.fileUrls);
  const envelopes = new RecentCache<object | undefined>(CACHED_VALUES);
  return createTransformer<Context>("replaceFileUrls", ctx => {
    if (!replace) return;
    rewriteValues(ctx, valuesOf(ctx, "file"), value =>
      Array.isArray(value) ? value.map(replace.inText) : replace.inText(value),
    );
    rewriteValues(ctx, valuesOf(ctx, "rich-text"), stored => {
      if (!isEnvelope(stored)) return (replace.inRichText(stored), stored);
      const replaced = envelopes.get(String(stored.value), () => {
        const opened = openEnvelope(stored);
        return replace.inRichText(opened) ? gzipJson(opened) : undefined;
      });
      return replaced ? { ...replaced } : stored;
    });
  });
}
