import { createTransformer } from "../../pipeline/transformers.ts";
import type { DdbTransformContext } from "../../stores/s3/S3Processor.ts";

/** Copies the file that a Webiny file entry names in `text@key` to the same key in the target bucket. */
export const copyFileToTarget = createTransformer<DdbTransformContext.Interface<any>>("copyFileToTarget", ctx => {
  const key = ctx.record.values?.["text@key"] ?? ctx.record.data?.values?.["text@key"];
  if (key) ctx.copyFile(key, key);
});
