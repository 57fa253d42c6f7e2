import type { IncomingHttpHeaders } from "node:http";
import type { HeadObjectCommandOutput } from "@aws-sdk/client-s3";
import { setOwn } from "../../values/codec.ts";
import { headerText } from "./headerText.ts";

/** What a copy keeps besides bytes and tags: the SDK's name for each header, and the name on the wire. */
export const CONTENT_HEADERS = {
  ContentType: "content-type",
  ContentEncoding: "content-encoding",
  ContentDisposition: "content-disposition",
  ContentLanguage: "content-language",
  CacheControl: "cache-control",
  ExpiresString: "expires",
  WebsiteRedirectLocation: "x-amz-website-redirect-location",
} as const;

const TEXT_HEADERS = Object.entries({
  ...CONTENT_HEADERS,
  ETag: "etag",
  StorageClass: "x-amz-storage-class",
  Restore: "x-amz-restore",
  ArchiveStatus: "x-amz-archive-status",
});
const CONTENT_MEMBERS = Object.keys(CONTENT_HEADERS);
const METADATA_PREFIX = "x-amz-meta-";

export type ContentHeaders = Partial<Record<keyof typeof CONTENT_HEADERS, string>>;

export interface ObjectAttributes {
  readonly headers?: ContentHeaders;
  readonly metadata?: Record<string, string>;
  readonly tags?: Record<string, string>;
}

export interface ObjectInfo {
  readonly size: number;
  /** Equal ETags mean equal bytes. Unequal ones prove nothing: they also depend on part sizes and encryption. */
  readonly etag: string | undefined;
  readonly lastModified: Date | undefined;
  readonly headers: ContentHeaders;
  readonly metadata: Record<string, string>;
  /** S3 reports 0 to an identity that may not read tags. */
  readonly tagCount: number;
  /** True when the bytes cannot be read until the object is restored. */
  readonly archived: boolean;
}

export function toObjectInfo(head: HeadObjectCommandOutput): ObjectInfo {
  const inArchive = head.StorageClass === "GLACIER" || head.StorageClass === "DEEP_ARCHIVE";
  const restored = head.Restore?.includes('ongoing-request="false"') ?? false;
  return {
    size: head.ContentLength ?? 0,
    etag: head.ETag,
    lastModified: head.LastModified,
    headers: textsOf(head, CONTENT_MEMBERS),
    metadata: textsOf(head.Metadata ?? {}),
    tagCount: head.TagCount ?? 0,
    archived: head.ArchiveStatus !== undefined || (inArchive && !restored),
  };
}

function textsOf(headers: object, names = Object.keys(headers)): Record<string, string> {
  const texts: Record<string, string> = {};
  for (const name of names) {
    const value: string | undefined = Reflect.get(headers, name);
    if (value !== undefined) setOwn(texts, name, headerText(value));
  }
  return texts;
}

/** What the SDK makes of a HeadObject reply, as far as `toObjectInfo` reads it. */
export function headOutputOf(headers: IncomingHttpHeaders): HeadObjectCommandOutput {
  const Metadata = {};
  for (const name in headers) {
    if (name.startsWith(METADATA_PREFIX)) setOwn(Metadata, name.slice(METADATA_PREFIX.length), headers[name]);
  }
  const output: HeadObjectCommandOutput = {
    $metadata: {},
    ContentLength: Number(headers["content-length"] ?? 0),
    LastModified: headers["last-modified"] ? new Date(headers["last-modified"]) : undefined,
    TagCount: Number(headers["x-amz-tagging-count"] ?? 0),
    Metadata,
  };
  for (const [member, name] of TEXT_HEADERS) if (name in headers) setOwn(output, member, headers[name]);
  return output;
}

/** The members of a PutObject or CreateMultipartUpload request that set these attributes. */
export function attributeParameters({ headers, metadata, tags = {} }: ObjectAttributes) {
  const pairs = Object.entries(tags).map(pair => pair.map(encodeURIComponent).join("="));
  return { ...headers, Metadata: metadata, Tagging: pairs.join("&") || undefined };
}
