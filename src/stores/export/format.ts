import { createHash } from "node:crypto";

/** The layout of DynamoDB's export to S3, and what we keep beside it. */

export const STARTED = "_started";
export const SUMMARY = "manifest-summary.json";
export const FILE_LIST = "manifest-files.json";
export const DATA = "data";
/** Ours: the output of DescribeTable, which AWS's manifests lack. */
export const DEFINITION = "table-definition.json";
/** Of what we add to the format. */
export const FORMAT_VERSION = 1;

/** A line of the file list. */
export interface FileEntry {
  readonly itemCount: number;
  /** Of the compressed bytes, as base64. */
  readonly md5Checksum: string;
  readonly etag: string;
  readonly dataFileS3Key: string;
}

/** Our member of the summary. */
export interface Provenance {
  readonly formatVersion: number;
  readonly runId: string;
  /** No two items have the same key under the table's definition. */
  readonly uniqueKeys: boolean;
  /** Only part of the source was read, or the preset left records out. */
  readonly partial?: true;
}

export function md5Of(data: Buffer | string): Buffer {
  return createHash("md5").update(data).digest();
}

export function checksumName(manifest: string, extension = "checksum"): string {
  return manifest.replace(/json$/, extension);
}
