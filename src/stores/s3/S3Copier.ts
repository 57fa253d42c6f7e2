import pLimit, { type LimitFunction } from "p-limit";
import type { Logger } from "../../pipeline/Logger.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { hasCode, StoreError } from "../../support/errors.ts";
import { MIB, partRanges, writeInParts, type ByteRange } from "./multipart.ts";
import { archivedObject, missingObject, withKey } from "./objectErrors.ts";
import { blamingObject } from "./objectFault.ts";
import type { ObjectInfo } from "./objectInfo.ts";
import { UPLOAD_PART_SIZE, type S3Objects } from "./S3Objects.ts";

export interface CopyOperation {
  readonly sourceBucket: string;
  readonly sourceKey: string;
  readonly targetBucket: string;
  readonly targetKey: string;
}

const MAX_SINGLE_COPY = 5_000_000_000;
const COPY_PART_SIZE = 256 * MIB;
/** From this size a server may take longer over a copy than the request timeout. */
const SLOW_COPY_SIZE = 32 * MIB;
const PARTS_AT_ONCE = 6;
const MAX_RESTARTS = 3;

const changedSize = (): StoreError => new StoreError("rejected", "PreconditionFailed", "The file changed its size.");

/** Copies single objects from what one identity reads to what another writes, with headers, metadata and tags. */
export class S3Copier {
  /** Shared by all objects, which bounds the memory that streamed parts take. */
  readonly #usualParts = pLimit(PARTS_AT_ONCE);
  readonly #oversizedParts = pLimit(1);
  readonly #streams: LimitFunction;
  #serverSide: boolean;
  #tagProbe?: Promise<unknown>;
  #tagsUnreadable = false;

  constructor(
    readonly from: S3Objects,
    readonly into: S3Objects,
    private readonly logger: Logger.Interface,
    streamsAtOnce: number,
  ) {
    this.#streams = pLimit(streamsAtOnce);
    // Another server may well have a bucket of the same name.
    this.#serverSide = from.connection.options.endpoint === into.connection.options.endpoint;
  }

  /** Fails with a `rejected` error when the source object is missing or archived. */
  async inspect({ sourceBucket, sourceKey }: CopyOperation): Promise<ObjectInfo> {
    const info = await this.from.head(sourceBucket, sourceKey);
    if (!info) throw missingObject(sourceBucket, sourceKey);
    if (info.archived) throw archivedObject(sourceKey);
    return info;
  }

  /** The target gets one whole version of the object, even if the source changes meanwhile. */
  async copy(operation: CopyOperation, info: ObjectInfo): Promise<void> {
    if (this.into.connection.options.readOnly) return;
    for (let restarts = 0; ; restarts++) {
      try {
        return await blamingObject(this.#copyVersion(operation, info));
      } catch (error) {
        if (!hasCode(error, "PreconditionFailed")) throw error;
        if (restarts === MAX_RESTARTS) {
          const message = "The file kept changing while it was copied.";
          throw withKey(new StoreError("rejected", "PreconditionFailed", message), operation.sourceKey);
        }
        info = await this.inspect(operation);
      }
    }
  }

  async #copyVersion(operation: CopyOperation, info: ObjectInfo): Promise<void> {
    const stream = (): Promise<void> => this.#streams(() => this.#stream(operation, info));
    if (!this.#serverSide) return stream();
    try {
      await this.#copyOnServer(operation, info);
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind === "transient" || error.kind === "expired") throw error;
      // A refused copy does not say which side refused. Streaming either works, or fails on the side at fault.
      await stream();
      if (this.#serverSide && (error.kind !== "rejected" || error.code === "NotImplemented")) {
        this.#serverSide = false;
        this.logger.info(
          "The target cannot copy from bucket %s (%s). Streaming the files.",
          operation.sourceBucket,
          error.code,
        );
      }
    }
  }

  async #copyOnServer(operation: CopyOperation, info: ObjectInfo): Promise<void> {
    const { sourceBucket, sourceKey, targetBucket: Bucket, targetKey: Key } = operation;
    const { connection } = this.into;
    const CopySource = `${sourceBucket}/${sourceKey.split("/").map(encodeURIComponent).join("/")}`;
    const RequestPayer = this.from.connection.options.rules?.requesterPays ? ("requester" as const) : undefined;
    const source = { CopySource, CopySourceIfMatch: info.etag, RequestPayer };
    if (info.size <= MAX_SINGLE_COPY) {
      // The redirect is the one header that a copy does not take along by itself.
      const input = { Bucket, Key, WebsiteRedirectLocation: info.headers.WebsiteRedirectLocation, ...source };
      await connection.send("CopyObject", input, { slow: info.size >= SLOW_COPY_SIZE });
      return;
    }
    const ranges = partRanges(info.size, COPY_PART_SIZE);
    await writeInParts(connection, { Bucket, Key }, { ...info, tags: await this.#tags(operation) }, parts =>
      forEachConcurrently(ranges.entries(), PARTS_AT_ONCE, ([n, range]) => parts.copy(n + 1, source, range)),
    );
  }

  async #stream(operation: CopyOperation, info: ObjectInfo): Promise<void> {
    const { sourceBucket, sourceKey, targetBucket: Bucket, targetKey: Key } = operation;
    if (info.size <= UPLOAD_PART_SIZE) {
      let { tagCount } = info;
      const onOpen = (opened: ObjectInfo) => void (tagCount ||= opened.tagCount);
      const body = await this.from.getObject(sourceBucket, sourceKey, { ifMatch: info.etag, onOpen });
      if (body.length !== info.size) throw changedSize();
      // S3 hides the tag count from an identity that may not read tags. One request finds out, and warns.
      if (tagCount === 0) await (this.#tagProbe ??= this.#tags(operation, { maxRetries: 0 }).catch(() => {}));
      await this.into.put(Bucket, Key, body, { ...info, tags: tagCount > 0 ? await this.#tags(operation) : {} });
      return;
    }
    const ranges = partRanges(info.size, UPLOAD_PART_SIZE);
    const slot = ranges[0].end < 2 * UPLOAD_PART_SIZE ? this.#usualParts : this.#oversizedParts;
    await writeInParts(this.into.connection, { Bucket, Key }, { ...info, tags: await this.#tags(operation) }, parts =>
      forEachConcurrently(ranges.entries(), PARTS_AT_ONCE, ([n, range]) =>
        slot(async () => parts.put(n + 1, await this.#readPart(operation, info, range))),
      ),
    );
  }

  async #readPart({ sourceBucket, sourceKey }: CopyOperation, info: ObjectInfo, range: ByteRange): Promise<Buffer> {
    const part = Buffer.allocUnsafe(range.end - range.start + 1);
    let length = 0;
    for await (const chunk of this.from.read(sourceBucket, sourceKey, { ...range, ifMatch: info.etag })) {
      if (length < part.length) chunk.copy(part, length);
      length += chunk.length;
    }
    if (length !== part.length) throw changedSize();
    return part;
  }

  async #tags(
    { sourceBucket, sourceKey }: CopyOperation,
    options?: { maxRetries: number },
  ): Promise<Record<string, string>> {
    try {
      return await this.from.tags(sourceBucket, sourceKey, options);
    } catch (error) {
      if (hasCode(error, "NotImplemented")) return {};
      if (!(error instanceof StoreError) || error.kind !== "denied") throw error;
      if (!this.#tagsUnreadable) {
        this.logger.warn(
          "Files are copied without their tags. To keep them, allow the source credentials s3:GetObjectTagging on bucket %s.",
          sourceBucket,
        );
      }
      this.#tagsUnreadable = true;
      return {};
    }
  }
}
