import { createTransformer } from "../../pipeline/transformers.ts";
import type { DdbTransformContext } from "../../stores/s3/S3Processor.ts";
import { note, Notes, noteWithKey, sourceScope, type Context } from "../context.ts";
import { keyValueRecord } from "../keyValue.ts";
import { attribute, isMap, tenantOf, type Attributes } from "../records.ts";
import { fileEntryOf, metadataKey, SourceFiles } from "./SourceFiles.ts";

const isLatest = (record: Attributes): boolean => record.TYPE === "cms.entry.l" || record.SK === "L";

/**
 * On a file's latest row, copies its object to v6's place and writes its metadata record. Every row fails when the
 * object is missing, so the target never lists a file that it cannot serve.
 */
export const createMetadata = createTransformer<DdbTransformContext.Interface<any>>("createMetadata", async ctx => {
  const { record } = ctx;
  if (ctx.isBlackholed) return;
  const file = fileEntryOf(record);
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
  const bucketKey = `tenants/${tenant}/files/${file.key}`;
  ctx.copyFile(sourceKey, bucketKey);
  if (claimant)
    return noteWithKey(ctx, Notes.doubts, "Files that v6 serves from another tenant's copy of the same file");
  const { "text@type": contentType, "number@size": size } = attribute(record, "values");
  ctx.putRecord(
    keyValueRecord("global", metadataKey(file.id), { id: file.id, tenant, bucketKey, contentType, size }, record),
  );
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
  const file = fileEntryOf(record);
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
