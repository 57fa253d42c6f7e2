import { createTransformer } from "../../pipeline/transformers.ts";
import type { DdbTransformContext } from "../../stores/s3/S3Processor.ts";
import { isDocument, note, Notes, noteWithKey, sourceScope, type Context } from "../context.ts";
import { keyValueRecord } from "../keyValue.ts";
import { attribute, isMap, tenantOf, type Attributes } from "../records.ts";
import { urlsFollow, v6FileKey } from "./keys.ts";
import { fileEntryOf, metadataKey, SourceFiles, type FileEntry } from "./SourceFiles.ts";

const isLatest = (record: Attributes): boolean => record.TYPE === "cms.entry.l" || record.SK === "L";

/** By a record's account, the file as it was before `updateFileKey`. */
const rekeyed = new WeakMap<object, FileEntry>();

const sourceFile = (ctx: Context): FileEntry | undefined => rekeyed.get(ctx.account) ?? fileEntryOf(ctx.record);

/** Gives a file a key that v6 can serve. Use it before `createMetadata`, which then moves the object. */
export const updateFileKey = createTransformer<Context>("updateFileKey", ctx => {
  const file = fileEntryOf(ctx.record);
  const key = file && v6FileKey(file.id, file.key);
  if (!file || key === file.key) return;
  rekeyed.set(ctx.account, file);
  attribute(ctx.record, "values")["text@key"] = key;
  if (!isLatest(ctx.record) || isDocument(ctx)) return;
  const label = urlsFollow(file.id, file.key)
    ? "had a prefix before the id: fileUrls corrects the URLs in entries"
    : "had no id before the name: the URLs in entries need the redirect too";
  noteWithKey(ctx, Notes.fileKeys, label, `${file.key} → ${key}`);
});

/**
 * On a file's latest row, copies its object to v6's place and writes its metadata records. Every row fails when the
 * object is missing, so the target never lists a file that it cannot serve.
 */
export const createMetadata = createTransformer<DdbTransformContext.Interface<any>>("createMetadata", async ctx => {
  const { record } = ctx;
  if (ctx.isBlackholed) return;
  const file = sourceFile(ctx);
  if (!file) throw new Error("The file entry has no id or no S3 key (text@key).");
  const files = ctx.container.resolve(SourceFiles);
  const sourceKey = await files.keyOf(file);
  const claimant = await files.claimant(file, sourceScope(ctx));
  if (claimant && fileEntryOf(claimant)!.key !== file.key) {
    throw new Error(
      `A different file in the tenant "${tenantOf(claimant)}" has the same id, and v6 needs file ids to be unique. ` +
        "Upload this one again in v6.",
    );
  }
  if (!isLatest(record)) return;

  const tenant = tenantOf(record);
  const { "text@key": key, "text@type": contentType, "number@size": size } = attribute(record, "values");
  const bucketKey = `tenants/${tenant}/files/${key}`;
  ctx.copyFile(sourceKey, bucketKey);
  if (claimant)
    return noteWithKey(ctx, Notes.doubts, "Files that v6 serves from another tenant's copy of the same file");
  const metadata = { id: file.id, tenant, bucketKey, contentType, size };
  // A URL is answered by the record that its first segment names. In a key from before 5.35, that is not the id.
  for (const name of new Set([file.id, key.includes("/") ? file.id : key])) {
    ctx.putRecord(keyValueRecord("global", metadataKey(name), metadata, record));
  }
});

function storedDimensions({ "number@width": width, "number@height": height }: Attributes): Attributes {
  return width && height
    ? { "object@image": { "number@width": width, "number@height": height, "number@orientation": 1 } }
    : {};
}

/** Replaces v5's `object@meta` with v6's `object@metadata`: an image's size, EXIF and IPTC. */
export const extractImageMetadata = createTransformer<Context>("extractImageMetadata", async ctx => {
  const { record } = ctx;
  const values = attribute(record, "values");
  if (ctx.isBlackholed || !isMap(values)) return;
  const file = sourceFile(ctx);
  const stored = values["object@meta"] ?? {};
  const image = file?.isImage ? await ctx.container.resolve(SourceFiles).image(file) : undefined;
  delete values["object@meta"];
  values["object@metadata"] = image ? { ...storedDimensions(stored), ...structuredClone(image.metadata) } : {};

  if (!isLatest(record)) return;
  if (image?.problem) noteWithKey(ctx, Notes.images, image.problem, file!.key);
  if (stored["boolean@private"] === true) {
    noteWithKey(
      ctx,
      Notes.steps,
      "Review the files that were private: v5's File Manager hid them, v6's lists them",
      file?.key,
    );
  }
  if (values["text@aliases"]?.length) note(ctx, Notes.steps, "Redirect the files' alias URLs: v6 has no aliases");
});

/** For search documents: replaces v5's `object@meta` with v6's `object@metadata`, from the size that it holds. */
export const convertFileMeta = createTransformer<Context>("convertFileMeta", ({ record: { data } }) => {
  if (!isMap(data?.values)) return;
  data.values["object@metadata"] ??= storedDimensions(data.values["object@meta"] ?? {});
  delete data.values["object@meta"];
  if (isMap(data.rawValues)) delete data.rawValues["object@meta"];
});
