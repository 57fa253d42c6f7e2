import { rows } from "../kit/index.js";

export const MIB = 1024 * 1024;

export const ATTRIBUTES = {
  headers: {
    "content-type": "image/png",
    "content-encoding": "gzip",
    "content-disposition": 'attachment; filename="a b.png"',
    "content-language": "de",
    "cache-control": "max-age=9",
    expires: "0",
    "x-amz-website-redirect-location": "/elsewhere",
    "x-amz-meta-owner": "ops",
  },
  tags: { "cost centre": "a=b+c/d", empty: "", größe: "groß" },
};

export const AWKWARD_KEYS = [
  "plain.png",
  "a b+c.png",
  "50%20?#&=.pdf",
  "Ölçü 写真 😀.jpg",
  "../up",
  "a/../b",
  "a/./b",
  "..",
  ".",
  "a//b",
  "/leading",
  "trailing/",
  "back\\slash",
  "line\nfeed\ttab\u0001",
  "<x>&amp;'\"(!*)",
  "x?versionId=1",
  "$&{Key+}",
  "k".repeat(1024),
];

/** Bytes in which a misplaced or repeated range shows. */
export function patterned(size) {
  return Buffer.alloc(size, Buffer.from(Array.from({ length: 251 }, (_, n) => n)));
}

/** Webiny file records that name these keys. */
export const fileRecords = keys => rows(keys.length, n => ({ modelId: "fmFile", values: { "text@key": keys[n] } }));

/** Fills the source table and bucket, and returns the records. */
export async function seedFiles(world, keys) {
  for (const key of keys) world.s3.put("source-files", key, `bytes of ${key}`, ATTRIBUTES);
  await world.seed(fileRecords(keys));
  return fileRecords(keys);
}

/** The preset `move`, which copies each record's `from` to its `to` and writes no record. */
export function writeMovePreset(world) {
  world.preset(
    "move",
    `runner.register(pipeline("Move", [api.S3Processor]).use(ctx => ctx.copyFile(ctx.record.from, ctx.record.to)).build());`,
  );
}
