import { digestOf } from "../../support/digest.ts";
import { blamingObject } from "./objectFault.ts";
import { CONTENT_HEADERS, type ContentHeaders, type ObjectInfo } from "./objectInfo.ts";
import type { S3Objects } from "./S3Objects.ts";

export interface StoredObject {
  readonly objects: S3Objects;
  readonly bucket: string;
  readonly key: string;
  readonly info: ObjectInfo;
}

/** What S3 and the SDK fill in for an object that was given no type. */
const DEFAULT_TYPES = new Set(["binary/octet-stream", "application/octet-stream"]);

/** Names what differs: `size`, `content`, a header, `metadata.<name>` or `tags.<name>`. */
export async function objectDifferences(source: StoredObject, target: StoredObject): Promise<string[]> {
  const [content, sourceTags, targetTags] = await blamingObject(
    Promise.all([contentDifference(source, target), tagsOf(source), tagsOf(target)]),
  );
  return [
    ...content,
    ...differingNames(headersOf(source.info), headersOf(target.info), ""),
    ...differingNames(source.info.metadata, target.info.metadata, "metadata."),
    ...differingNames(sourceTags, targetTags, "tags."),
  ];
}

async function contentDifference(source: StoredObject, target: StoredObject): Promise<string[]> {
  if (source.info.size !== target.info.size) return ["size"];
  if (source.info.etag !== undefined && source.info.etag === target.info.etag) return [];
  // Equal bytes get unequal ETags from other part sizes or from KMS, so only the bytes can tell.
  const [expected, actual] = await Promise.all(
    [source, target].map(({ objects, bucket, key }) => digestOf(objects.read(bucket, key))),
  );
  return expected === actual ? [] : ["content"];
}

async function tagsOf({ objects, bucket, key, info }: StoredObject): Promise<Record<string, string>> {
  return info.tagCount > 0 ? objects.tags(bucket, key) : {};
}

function headersOf({ headers }: ObjectInfo): Record<string, string> {
  const given = Object.entries(headers).filter(([name, value]) => name !== "ContentType" || !DEFAULT_TYPES.has(value));
  return Object.fromEntries(given.map(([name, value]) => [CONTENT_HEADERS[name as keyof ContentHeaders], value]));
}

function differingNames(a: Record<string, string>, b: Record<string, string>, prefix: string): string[] {
  return Object.keys({ ...a, ...b })
    .filter(name => a[name] !== b[name])
    .map(name => prefix + name);
}
