import type { Readable } from "node:stream";
import { hasCode, StoreError } from "../../support/errors.ts";
import { contentMd5, MIB, rangeHeader, writeInParts } from "./multipart.ts";
import { checkRange, missingObject, withKey } from "./objectErrors.ts";
import { attributeParameters, toObjectInfo, type ObjectAttributes, type ObjectInfo } from "./objectInfo.ts";
import type { S3Connection, SendOptions } from "./S3Connection.ts";

export interface ReadOptions {
  /** The first byte. Default: 0. */
  readonly start?: number;
  /** The last byte, included. It may lie past the object's end. */
  readonly end?: number;
  /** Fails with the code `PreconditionFailed` unless the object has this ETag. */
  readonly ifMatch?: string;
  /** Called with the reply's headers, before the first bytes. With a range, `size` is that of the range. */
  readonly onOpen?: (info: ObjectInfo) => void;
}

export interface PutOptions extends ObjectAttributes {
  /** Leaves an existing object alone. */
  readonly ifAbsent?: boolean;
}

export interface ListedObject {
  readonly key: string;
  readonly size: number;
  readonly etag: string | undefined;
  readonly lastModified: Date | undefined;
}

export interface ListPage {
  readonly objects: ListedObject[];
  /** With a delimiter: the prefixes one level down. */
  readonly folders: string[];
}

/** Larger bodies are sent in parts. Each is held in memory, so that its request can be repeated. */
export const UPLOAD_PART_SIZE = 8 * MIB;
const MAX_BUFFER_BYTES = 2048 * MIB;

/** The objects in any bucket that one side can reach. Failures are `StoreError`s. In a dry run, writes do nothing. */
export class S3Objects {
  constructor(readonly connection: S3Connection) {}

  /** Null when there is no such object. */
  async head(bucket: string, key: string): Promise<ObjectInfo | null> {
    try {
      return toObjectInfo(await this.connection.send("HeadObject", { Bucket: bucket, Key: key }));
    } catch (error) {
      if (hasCode(error, "NotFound") || hasCode(error, "NoSuchKey")) return null;
      throw error;
    }
  }

  async tags(bucket: string, key: string, options?: SendOptions): Promise<Record<string, string>> {
    const { TagSet = [] } = await this.connection.send("GetObjectTagging", { Bucket: bucket, Key: key }, options);
    return Object.fromEntries(TagSet.map(({ Key, Value }) => [Key, Value ?? ""]));
  }

  /** The object or a range of it, up to 2 GiB. A missing one fails with the code `NoSuchKey`. */
  async getObject(bucket: string, key: string, options: ReadOptions = {}): Promise<Buffer> {
    const onOpen = (info: ObjectInfo): void => {
      if (info.size > MAX_BUFFER_BYTES) {
        throw withKey(new StoreError("rejected", "TooLarge", "A file over 2 GiB cannot be read into memory."), key);
      }
      options.onOpen?.(info);
    };
    const chunks: Buffer[] = [];
    for await (const chunk of this.read(bucket, key, { ...options, onOpen })) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  /** Like `getObject`, but null when there is no such object. */
  async findObject(bucket: string, key: string, options?: ReadOptions): Promise<Buffer | null> {
    try {
      return await this.getObject(bucket, key, options);
    } catch (error) {
      if (hasCode(error, "NoSuchKey")) return null;
      throw error;
    }
  }

  /**
   * Streams the object or a range of it. A broken or stalled body is continued where it stopped, from the same
   * version. Leaving the loop early frees the socket.
   */
  async *read(bucket: string, key: string, options: ReadOptions = {}): AsyncGenerator<Buffer, void> {
    let { start = 0, ifMatch, onOpen } = options;
    checkRange(start, options.end);
    for (;;) {
      const opened = await this.#open(bucket, key, { start, end: options.end, ifMatch });
      if (!opened) return;
      const { info, body, chunks, first } = opened;
      const stop = start + info.size;
      let next: IteratorResult<Buffer> | "broken" = first;
      try {
        onOpen?.(info);
        while (next !== "broken" && !next.done) {
          start += next.value.length;
          yield next.value;
          next = await chunks.next().catch(() => "broken" as const);
        }
      } finally {
        body.destroy();
      }
      if (next !== "broken" || start === stop) return;
      ifMatch ??= info.etag;
      onOpen = undefined;
    }
  }

  /** Null for a range past the end. An attempt includes the first chunk, so every reopening makes progress. */
  async #open(Bucket: string, Key: string, { start = 0, end, ifMatch }: ReadOptions) {
    const Range = start > 0 || end !== undefined ? rangeHeader({ start, end }) : undefined;
    try {
      return await this.connection.retrying("GetObject", { Bucket, Key }, async () => {
        const reply = await this.connection.sendOnce("GetObject", { Bucket, Key, Range, IfMatch: ifMatch });
        const body = reply.Body as Readable;
        if (start > 0 && !reply.ContentRange) {
          body.destroy();
          throw new StoreError("rejected", "RangeIgnored", "The server sent a whole file when asked for a range.");
        }
        const chunks: AsyncIterator<Buffer> = body[Symbol.asyncIterator]();
        return { info: toObjectInfo(reply), body, chunks, first: await chunks.next() };
      });
    } catch (error) {
      if (hasCode(error, "InvalidRange")) return null;
      throw hasCode(error, "NoSuchKey") ? missingObject(Bucket, Key) : error;
    }
  }

  /** One request. False when `ifAbsent` found another writer's object. */
  async put(bucket: string, key: string, content: Uint8Array | string, options: PutOptions = {}): Promise<boolean> {
    const Body = typeof content === "string" ? Buffer.from(content) : content;
    const input = {
      ...attributeParameters(options),
      Bucket: bucket,
      Key: key,
      Body,
      ContentMD5: contentMd5(Body),
      IfNoneMatch: options.ifAbsent ? "*" : undefined,
    };
    let attempts = 0;
    try {
      await this.connection.retrying("PutObject", input, () => {
        attempts++;
        return this.connection.sendOnce("PutObject", input);
      });
      return true;
    } catch (error) {
      if (!options.ifAbsent || !hasCode(error, "PreconditionFailed")) throw error;
      // An earlier attempt may have been applied and lost its reply.
      return attempts > 1 && ((await this.findObject(bucket, key))?.equals(Body) ?? false);
    }
  }

  /** Writes a stream of any length. The object appears whole or not at all. */
  async upload(
    bucket: string,
    key: string,
    content: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
    attributes: ObjectAttributes = {},
  ): Promise<void> {
    const parts = inParts(content);
    try {
      const first = (await parts.next()).value ?? Buffer.alloc(0);
      if (first.length < UPLOAD_PART_SIZE) return void (await this.put(bucket, key, first, attributes));
      await writeInParts(this.connection, { Bucket: bucket, Key: key }, attributes, async upload => {
        let number = 1;
        await upload.put(number, first);
        for await (const part of parts) await upload.put(++number, part);
      });
    } finally {
      await parts.return();
    }
  }

  /** Pages of up to 1,000 entries, in the order of their keys' UTF-8 bytes. */
  async *list(bucket: string, options: { prefix?: string; delimiter?: string } = {}): AsyncGenerator<ListPage> {
    const input = {
      Bucket: bucket,
      Prefix: options.prefix,
      Delimiter: options.delimiter,
      EncodingType: "url" as const,
    };
    let ContinuationToken: string | undefined;
    do {
      const page = await this.connection.send("ListObjectsV2", { ...input, ContinuationToken });
      // A server that ignores the request for encoding leaves it out of its reply. Where one encodes without saying
      // so, its keys no longer begin with the prefix.
      const isEncoded = (text: string): boolean => Boolean(page.EncodingType) || !text.startsWith(input.Prefix ?? "");
      const decode = (text = ""): string => (isEncoded(text) ? decodeURIComponent(text.replaceAll("+", " ")) : text);
      yield {
        objects: (page.Contents ?? []).map(({ Key, Size = 0, ETag, LastModified }) => ({
          key: decode(Key),
          size: Size,
          etag: ETag,
          lastModified: LastModified,
        })),
        folders: (page.CommonPrefixes ?? []).map(({ Prefix }) => decode(Prefix)),
      };
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  /** Deleting an absent object is no error. */
  async delete(bucket: string, key: string): Promise<void> {
    await this.connection.send("DeleteObject", { Bucket: bucket, Key: key });
  }
}

/** Parts double in size after every thousand, so that a stream of unknown length fits S3's 10,000. */
async function* inParts(
  content: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
): AsyncGenerator<Buffer, void> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let sent = 0;
  for await (const chunk of content) {
    const bytes = typeof chunk === "string" ? Buffer.from(chunk) : chunk;
    held.push(bytes);
    heldBytes += bytes.length;
    if (heldBytes < UPLOAD_PART_SIZE * 2 ** Math.floor(sent / 1000)) continue;
    const part = Buffer.concat(held);
    [held, heldBytes] = [[], 0];
    sent++;
    yield part;
  }
  if (heldBytes > 0) yield Buffer.concat(held);
}
