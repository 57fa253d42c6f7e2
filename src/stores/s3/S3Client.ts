import { MigrationConfig, settingsOf, type Side } from "../../config/MigrationConfig.ts";
import { connectionOf } from "../../config/profiles.ts";
import { Abstraction } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { Credentials } from "../aws/Credentials.ts";
import { Retrier } from "../aws/retry.ts";
import { blamingObject } from "./objectFault.ts";
import type { ObjectInfo } from "./objectInfo.ts";
import { S3Connection } from "./S3Connection.ts";
import { S3Copier, type CopyOperation } from "./S3Copier.ts";
import { S3Objects, type ReadOptions } from "./S3Objects.ts";

/** One side's S3. It needs no `s3` section in the config, so it also serves `s3://` URLs. */
export class S3Client extends S3Objects {
  constructor(
    connection: S3Connection,
    private readonly clients: S3ClientsImpl,
  ) {
    super(connection);
  }

  override head(bucket: string, key: string): Promise<ObjectInfo | null> {
    return blamingObject(super.head(bucket, key));
  }

  override getObject(bucket: string, key: string, options?: ReadOptions): Promise<Buffer> {
    return blamingObject(super.getObject(bucket, key, options));
  }

  /** Written with the target's credentials, whichever side's client is asked. */
  copy(operation: CopyOperation): Promise<void> {
    return this.clients.inTurn(operation, async () => {
      const copier = this.clients.copierFrom(operation.sourceBucket);
      await copier.copy(operation, await copier.inspect(operation));
    });
  }

  /** `tuning.s3.concurrency` at a time. Of several copies to one key the last wins. */
  batchCopy(operations: readonly CopyOperation[]): Promise<void> {
    return forEachConcurrently(operations, this.clients.concurrency, operation => this.copy(operation));
  }
}

export const SourceS3Client = new Abstraction<S3Client>("SourceS3Client");
export namespace SourceS3Client {
  export type Interface = S3Client;
}

export const TargetS3Client = new Abstraction<S3Client>("TargetS3Client");
export namespace TargetS3Client {
  export type Interface = S3Client;
}

/** Opens S3 with a side's region, credentials and endpoint, and holds what a process's copies share. */
export class S3ClientsImpl {
  readonly concurrency: number;
  readonly serverSideCopies: number;
  readonly #clients = new Map<string, S3Client>();
  readonly #copiers = new Map<string, S3Copier>();
  readonly #lastWrites = new Map<string, Promise<unknown>>();

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly credentials: Credentials.Interface,
    private readonly retrier: Retrier.Interface,
    private readonly logger: Logger.Interface,
  ) {
    ({ concurrency: this.concurrency, serverSideCopies: this.serverSideCopies } = settingsOf(config).s3);
  }

  /** No request is made. Only a run's own state may pass `readOnly: false`, which writes in a dry run too. */
  open(side: Side, { readOnly = this.run.dryRun } = {}): S3Client {
    const id = `${side} ${readOnly}`;
    if (!this.#clients.has(id)) {
      const connection = connectionOf(this.config[side], "s3");
      const options = {
        side,
        ...connection,
        settings: settingsOf(this.config).s3,
        rules: this.config[side].s3,
        readOnly,
      };
      this.#clients.set(id, new S3Client(new S3Connection(options, this.credentials, this.retrier), this));
    }
    return this.#clients.get(id)!;
  }

  /** The source's credentials read every bucket but the target's own. */
  copierFrom(bucket: string): S3Copier {
    if (!this.#copiers.has(bucket)) {
      const isTargets = bucket === this.config.target.s3?.bucket && bucket !== this.config.source.s3?.bucket;
      const reader = this.open(isTargets ? "target" : "source");
      this.#copiers.set(bucket, new S3Copier(reader, this.open("target"), this.logger, this.concurrency));
    }
    return this.#copiers.get(bucket)!;
  }

  /** Runs `write` once the earlier writes to its target key have ended, so that they never race. */
  async inTurn(operation: CopyOperation, write: () => Promise<void>): Promise<void> {
    const id = targetOf(operation);
    const turn = this.#lastWrites.get(id)?.then(write, write) ?? write();
    this.#lastWrites.set(id, turn);
    try {
      await turn;
    } finally {
      if (this.#lastWrites.get(id) === turn) this.#lastWrites.delete(id);
    }
  }
}

export const targetOf = ({ targetBucket, targetKey }: CopyOperation): string => `${targetBucket}/${targetKey}`;

export const S3Clients = new Abstraction<S3ClientsImpl>("S3Clients");
export namespace S3Clients {
  export type Interface = S3ClientsImpl;
}
S3Clients.createImplementation({
  implementation: S3ClientsImpl,
  dependencies: [MigrationConfig, TransferContext, Credentials, Retrier, Logger],
});
