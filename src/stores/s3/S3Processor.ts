import { MigrationConfig, required, type Side } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { writesOf } from "../../delivery/Entry.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import { Processor } from "../../pipeline/Processor.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import type { DdbCoreTransformContext } from "../dynamodb/DdbProcessor.ts";
import { BucketTarget } from "./BucketTarget.ts";
import { checkBucket } from "./checkBucket.ts";
import { checkKey } from "./objectErrors.ts";
import { S3Clients, SourceS3Client } from "./S3Client.ts";
import type { CopyOperation } from "./S3Copier.ts";

const S3_COPY = "S3_COPY";

export interface FileSlice {
  /** Queues a copy from the source bucket to the target bucket. If it cannot be made, this record fails. */
  copyFile(sourceKey: string, targetKey: string): void;
  /** An object of the source bucket, or null if there is none. `range` includes both ends, and may pass the object's. */
  getFile(key: string, range?: { start?: number; end?: number }): Promise<Buffer | null>;
}

export namespace DdbTransformContext {
  export type Interface<TRecord = BaseRecord> = DdbCoreTransformContext.Interface<TRecord> & FileSlice;
}

/** `createTransformer`, typed for a pipeline with `DdbProcessor` and `S3Processor`. */
export const createDdbTransformer = createTransformer<DdbTransformContext.Interface>;

/** Copies the files that transformers name. */
export class S3Processor implements Processor.Interface<Processor.Context, FileSlice> {
  readonly overlapsFlush = true;
  readonly flushesIndependently: boolean = this.execute === S3Processor.prototype.execute;
  readonly verifiable = true;
  readonly #targets = new Map<string, BucketTarget>();

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly delivery: Delivery.Interface,
    private readonly source: SourceS3Client.Interface,
    private readonly clients: S3Clients.Interface,
  ) {}

  extendContext(base: Processor.Context): FileSlice {
    return {
      copyFile: (sourceKey, targetKey) => {
        checkKey(sourceKey);
        checkKey(targetKey);
        const [sourceBucket, targetBucket] = [this.#bucket("source"), this.#bucket("target")];
        base.addCommand({ key: S3_COPY, sourceBucket, sourceKey, targetBucket, targetKey });
      },
      getFile: this.#getFile,
    };
  }

  async execute(commands: Commands): Promise<void> {
    const writes = writesOf(commands.entries<CopyOperation>(S3_COPY), copy => copy);
    for (const bucket of new Set(writes.map(({ value }) => value.targetBucket))) {
      await this.delivery.write(
        this.#targetIn(bucket),
        writes.filter(({ value }) => value.targetBucket === bucket),
      );
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    const [sourceBucket, targetBucket] = [this.#bucket("source"), this.#bucket("target")];
    this.delivery.admit(this.#targetIn(targetBucket));
    return Promise.all([
      checkBucket(this.source, sourceBucket, "source.s3.bucket"),
      checkBucket(this.clients.open("target"), targetBucket, "target.s3.bucket"),
    ]);
  }

  async getGuardWarning(): Promise<string | null> {
    const { source, target } = this.config;
    if (!source.accountId || !target.accountId || source.accountId === target.accountId) return null;
    return (
      `Files go from account ${source.accountId} to account ${target.accountId}. S3 copies them itself only if the ` +
      `policy of bucket ${this.#bucket("source")} grants s3:GetObject and s3:GetObjectTagging to account ` +
      `${target.accountId}. Otherwise they pass through this machine, which is slower and may be billed as data transfer.`
    );
  }

  #targetIn(bucket: string): BucketTarget {
    if (!this.#targets.has(bucket)) this.#targets.set(bucket, new BucketTarget(bucket, this.clients));
    return this.#targets.get(bucket)!;
  }

  readonly #getFile: FileSlice["getFile"] = async (key, range) =>
    this.source.findObject(this.#bucket("source"), key, range);

  #bucket(side: Side): string {
    return required(this.config[side].s3?.bucket, `${side}.s3.bucket`, "S3Processor");
  }
}

Processor.createImplementation({
  implementation: S3Processor,
  dependencies: [MigrationConfig, Delivery, SourceS3Client, S3Clients],
});
