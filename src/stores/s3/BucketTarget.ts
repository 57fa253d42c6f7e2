import pLimit, { type LimitFunction } from "p-limit";
import { failOrThrow, type Entry } from "../../delivery/Entry.ts";
import type { Target } from "../../delivery/Target.ts";
import { shortHash } from "../../delivery/values.ts";
import type { Processor } from "../../pipeline/Processor.ts";
import { BoundedMap } from "../../support/BoundedMap.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { StoreError, stopsRun } from "../../support/errors.ts";
import { noteProgress } from "../../support/waits.ts";
import { backUpObject } from "./backUpObject.ts";
import { objectDifferences } from "./compareObjects.ts";
import { withKey } from "./objectErrors.ts";
import type { ObjectInfo } from "./objectInfo.ts";
import { targetOf, type S3Clients } from "./S3Client.ts";
import type { CopyOperation } from "./S3Copier.ts";

/** Several records often name one file, as the revisions of a document do, and they are scanned close together. */
const REMEMBERED_FILES = 10_000;

interface Source {
  readonly operation: CopyOperation;
  readonly info: ObjectInfo;
}

const sourceOf = ({ sourceBucket, sourceKey }: CopyOperation): string => `${sourceBucket}/${sourceKey}`;
const versionOf = ({ operation, info }: Source): string => `${sourceOf(operation)} ${info.etag}`;

/** A bucket, whose values are copies of the source's objects. */
export class BucketTarget implements Target<CopyOperation, ObjectInfo> {
  readonly place: string;
  readonly #bucket: string;
  readonly #clients: S3Clients.Interface;
  readonly #slot: LimitFunction;
  readonly #copySlot: LimitFunction;
  /** Twice as many as slots, so that the next sources are inspected while the copies run. All flushes share them. */
  readonly #lane: LimitFunction;
  /** By key, the source that was last handled. */
  readonly #handled = new BoundedMap<string, string>(REMEMBERED_FILES);
  readonly #sources = new WeakMap<Entry<CopyOperation>, Source>();
  readonly #etags = new WeakMap<CopyOperation, string | undefined>();
  /** It ends the task, so the flushes that wait for a lane need not each meet it again. */
  #stoppedBy: unknown;

  constructor(bucket: string, clients: S3Clients.Interface) {
    this.place = `bucket ${bucket}`;
    this.#bucket = bucket;
    this.#clients = clients;
    this.#slot = pLimit(clients.concurrency);
    this.#copySlot = pLimit(clients.serverSideCopies);
    this.#lane = pLimit(2 * clients.serverSideCopies);
  }

  keyOf({ targetKey }: CopyOperation): string {
    return targetKey;
  }

  put(entries: readonly Entry<CopyOperation>[]): Promise<void> {
    return this.#forEach(entries, entry =>
      this.#clients.inTurn(entry.value, async () => {
        const inspected = this.#sources.get(entry);
        const source = inspected ?? (await this.#sourceFor(entry));
        if (!source) return;
        const { operation, info } = source;
        if (operation.sourceBucket === this.#bucket) await this.#refuseToOverwriteSource(source);
        await this.#copySlot(() => this.#clients.copierFrom(operation.sourceBucket).copy(operation, info));
        entry.account?.acknowledge();
        if (!inspected) this.#count(entry, source);
      }),
    );
  }

  async inspect(entries: readonly Entry<CopyOperation>[]): Promise<Entry<CopyOperation>[]> {
    await this.#forEach(entries, async entry => {
      const source = await this.#sourceFor(entry);
      if (!source) return;
      noteProgress();
      this.#sources.set(entry, source);
      this.#count(entry, source);
    });
    return entries.filter(entry => this.#sources.has(entry));
  }

  remove(entries: readonly Entry<CopyOperation | undefined>[]): Promise<void> {
    return this.#forEach(entries, async ({ key, value, account }) => {
      // By name alone: two endpoints can lead to one bucket.
      if (value && sourceOf(value) === targetOf(value)) {
        return account?.note("Files not deleted", "the target may be the source object");
      }
      await this.#slot(() => this.#clients.open("target").delete(this.#bucket, key));
      account?.note("Files deleted from the target", this.place);
    });
  }

  async read(keys: readonly string[]): Promise<Map<string, ObjectInfo>> {
    const found = new Map<string, ObjectInfo>();
    await forEachConcurrently(keys, this.#clients.concurrency, async key => {
      const info = await this.#clients.open("target").head(this.#bucket, key);
      if (info) found.set(key, info);
    });
    return found;
  }

  async *keys(shard: Processor.AfterShardContext): AsyncIterable<string[]> {
    for await (const batch of this.versions(shard)) yield batch.map(([key]) => key);
  }

  async *versions({ segment }: Processor.AfterShardContext): AsyncIterable<[string, string][]> {
    if (segment !== 0) return;
    for await (const { objects } of this.#clients.open("target").list(this.#bucket)) {
      yield objects.map(object => [object.key, this.versionOf(object)]);
    }
  }

  /** A listing gives milliseconds, and a HEAD whole seconds. */
  versionOf({ etag, size, lastModified }: Pick<ObjectInfo, "size"> & Partial<ObjectInfo>): string {
    return `${etag} ${size} ${Math.floor(Number(lastModified) / 1000)}`;
  }

  backUp(key: string, info: ObjectInfo, folder: string): Promise<string> {
    return backUpObject({ objects: this.#clients.open("target"), bucket: this.#bucket, key, info }, folder);
  }

  compare(entry: Entry<CopyOperation>, stored: ObjectInfo): Promise<string[]> {
    const { operation, info } = this.#sources.get(entry)!;
    const copier = this.#clients.copierFrom(operation.sourceBucket);
    const source = { objects: copier.from, bucket: operation.sourceBucket, key: operation.sourceKey, info };
    const target = { objects: copier.into, bucket: this.#bucket, key: entry.key, info: stored };
    return this.#slot(() => objectDifferences(source, target));
  }

  hashOf(operation: CopyOperation): string {
    return [sourceOf(operation), this.#etags.get(operation)].flatMap(text => (text ? shortHash(text) : [])).join(" ");
  }

  /** The last of the entry's sources that can be read, unless it has just been handled. The others' records fail. */
  async #sourceFor(entry: Entry<CopyOperation>): Promise<Source | undefined> {
    const inspected = new Map<string, Promise<ObjectInfo>>();
    let last: Source | undefined;
    for (const { value: operation, account } of entry.writes) {
      const id = sourceOf(operation);
      if (!inspected.has(id)) inspected.set(id, this.#clients.copierFrom(operation.sourceBucket).inspect(operation));
      try {
        last = { operation, info: await inspected.get(id)! };
        this.#etags.set(operation, last.info.etag);
      } catch (error) {
        failOrThrow(stopsRun(error) ? undefined : account, error);
      }
    }
    if (!last || this.#handled.get(entry.key) === versionOf(last)) return undefined;
    this.#handled.delete(entry.key);
    return last;
  }

  /** Two endpoints can lead to one bucket, and a bucket has no id. The same object under both shows it. */
  async #refuseToOverwriteSource({ operation: { sourceBucket, targetKey }, info }: Source): Promise<void> {
    const { from, into } = this.#clients.copierFrom(sourceBucket);
    const inSource = from === into ? undefined : await from.head(sourceBucket, targetKey);
    if (!inSource || inSource.etag === info.etag) return;
    const inTarget = await into.head(this.#bucket, targetKey);
    if (!inTarget || this.versionOf(inTarget) !== this.versionOf(inSource)) return;
    const message =
      "The copy would overwrite a file of the source, because both endpoints lead to one bucket. Name another target bucket.";
    throw withKey(new StoreError("rejected", "SameBucket", message), targetKey);
  }

  #count({ key, account }: Entry<CopyOperation>, source: Source): void {
    account?.measure("files");
    account?.measure("fileBytes", source.info.size);
    // A changed record's file can have new headers, or have been deleted from the target, under the same ETag.
    if (account?.source.changeOf !== undefined) return;
    this.#handled.set(key, versionOf(source));
  }

  #forEach<E extends Entry<unknown>>(entries: readonly E[], work: (entry: E) => Promise<void>): Promise<void> {
    const attempt = async (entry: E): Promise<void> => {
      if (this.#stoppedBy) throw this.#stoppedBy;
      await work(entry).catch(error => {
        if (stopsRun(error)) throw (this.#stoppedBy = error);
        entry.fail(error);
      });
    };
    return forEachConcurrently(entries, this.#lane.concurrency, entry => this.#lane(attempt, entry));
  }
}
