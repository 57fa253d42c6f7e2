import { createHash } from "node:crypto";
import { hasCode } from "../../support/errors.ts";
import { unlessAbandoned } from "../../support/stopping.ts";
import { attributeParameters, type ObjectAttributes } from "./objectInfo.ts";
import type { S3Connection } from "./S3Connection.ts";

export const MAX_PARTS = 10_000;
export const MIB = 1024 * 1024;

/** Both ends are included, as in HTTP. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export interface Parts {
  /** Parts count from 1, and may be sent in any order. */
  put(number: number, body: Uint8Array): Promise<void>;
  copy(number: number, source: { CopySource: string; CopySourceIfMatch?: string }, range: ByteRange): Promise<void>;
}

export const rangeHeader = ({ start, end }: { start: number; end?: number }): string => `bytes=${start}-${end ?? ""}`;

export const contentMd5 = (body: Uint8Array): string => createHash("md5").update(body).digest("base64");

/** Cuts an object into parts of `preferredSize`, or larger ones if there would be too many. */
export function partRanges(size: number, preferredSize: number): ByteRange[] {
  const partSize = Math.max(preferredSize, Math.ceil(size / MAX_PARTS));
  return Array.from({ length: Math.ceil(size / partSize) }, (_, n) => ({
    start: n * partSize,
    end: Math.min(size, (n + 1) * partSize) - 1,
  }));
}

/**
 * Writes an object from the parts that `fill` sends; `fill` must leave none in flight when it ends.
 * On any failure the upload is aborted, because S3 bills for abandoned parts.
 */
export async function writeInParts(
  connection: S3Connection,
  object: { Bucket: string; Key: string },
  attributes: ObjectAttributes,
  fill: (parts: Parts) => Promise<void>,
): Promise<void> {
  const { UploadId } = await connection.send("CreateMultipartUpload", {
    ...object,
    ...attributeParameters(attributes),
  });
  const upload = { ...object, UploadId };
  const etags: (string | undefined)[] = [];
  const abort = (): Promise<unknown> => connection.send("AbortMultipartUpload", upload, { maxRetries: 2 });
  const parts: Parts = {
    async put(PartNumber, Body) {
      const reply = await connection.send("UploadPart", {
        ...upload,
        PartNumber,
        Body,
        ContentMD5: contentMd5(Body),
      });
      etags[PartNumber - 1] = reply.ETag;
    },
    async copy(PartNumber, source, range) {
      const input = { ...upload, ...source, PartNumber, CopySourceRange: rangeHeader(range) };
      etags[PartNumber - 1] = (await connection.send("UploadPartCopy", input, { slow: true })).CopyPartResult?.ETag;
    },
  };
  try {
    await unlessAbandoned(() => fill(parts), abort);
    const MultipartUpload = { Parts: etags.map((ETag, n) => ({ ETag, PartNumber: n + 1 })) };
    await connection.send("CompleteMultipartUpload", { ...upload, MultipartUpload }, { slow: true });
  } catch (error) {
    // When the reply to the completion was lost, its retry finds no upload but the object is there.
    if (hasCode(error, "NoSuchUpload") && (await isMadeOf(connection, object, etags))) return;
    await abort().catch(() => {});
    throw error;
  }
}

async function isMadeOf(
  connection: S3Connection,
  object: { Bucket: string; Key: string },
  etags: readonly (string | undefined)[],
): Promise<boolean> {
  const digest = createHash("md5").update(etags.join("").replaceAll('"', ""), "hex").digest("hex");
  const head = await connection.send("HeadObject", object).catch(() => undefined);
  return head?.ETag === `"${digest}-${etags.length}"`;
}
