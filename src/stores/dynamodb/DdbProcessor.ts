import { MigrationConfig, tableForLookUps, type Side } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import type { Pipeline } from "../../pipeline/Pipeline.ts";
import { Processor, type RunEnd } from "../../pipeline/Processor.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import type { PlainItem } from "../../values/codec.ts";
import { DdbScanner } from "./DdbScanner.ts";
import { SourceDynamoDbClient, TargetDynamoDbClient } from "./DynamoDbClient.ts";
import { ItemTarget } from "./ItemTarget.ts";
import { Tables } from "./Tables.ts";
import { PutRecord, itemWrites, putsByTable } from "./writes.ts";

/** Resolves to the first item under `pk`, or null. `sk` is an exact match. */
type QueryRecord = <T = PlainItem>(pk: string, sk?: string) => Promise<T | null>;

export interface TableSlice {
  /** An extra write, on top of the automatic one of `ctx.record`. */
  putRecord(record: PlainItem): void;
  /** Under `update`: deletes the scanned item, whatever `ctx.record` holds. The rest of the chain still runs. */
  deleteRecord(): void;
  querySourceRecord: QueryRecord;
  queryTargetRecord: QueryRecord;
}

export namespace DdbCoreTransformContext {
  export type Interface<TRecord = BaseRecord> = BaseTransformContext.Interface<TRecord> & TableSlice;
}

/** Target tables that have a processor of their own. Their puts share the command key, and `DdbProcessor` skips them. */
export const ReservedTables = new Abstraction<readonly string[]>("ReservedTables");

/** Puts each record in the target's primary table. */
export class DdbProcessor implements Processor.Interface<Processor.Context, TableSlice> {
  readonly overlapsFlush = true;
  /** A subclass's own `execute` may count on being alone. */
  readonly flushesIndependently: boolean = this.execute === DdbProcessor.prototype.execute;
  readonly keepsKeys = true;
  readonly verifiable = true;
  readonly #querySource: QueryRecord;
  readonly #queryTarget: QueryRecord;

  constructor(
    config: MigrationConfig.Interface,
    private readonly target: ItemTarget.Interface,
    private readonly tables: Tables.Interface,
    private readonly delivery: Delivery.Interface,
    sourceClient: SourceDynamoDbClient.Interface,
    targetClient: TargetDynamoDbClient.Interface,
    private readonly reservedTables: readonly string[] = [],
  ) {
    const tableOf = (side: Side): string => tableForLookUps(config, side, `look-ups in the ${side} table`);
    this.#querySource = async (pk, sk) => sourceClient.get(tableOf("source"), pk, sk);
    this.#queryTarget = async (pk, sk) => targetClient.get(tableOf("target"), pk, sk);
  }

  extendContext(base: Processor.Context): TableSlice {
    return {
      putRecord: record => base.addCommand(new PutRecord(this.target.name, record)),
      deleteRecord: () => this.delivery.deleteRecord(base),
      querySourceRecord: this.#querySource,
      queryTargetRecord: this.#queryTarget,
    };
  }

  onEnd(ctx: Processor.Context): void {
    ctx.addCommand(PutRecord.of(ctx, this.target.name));
  }

  async execute(commands: Commands): Promise<void> {
    for (const [name, puts] of putsByTable(commands)) {
      if (this.reservedTables.includes(name) && name !== this.target.name) continue;
      const items =
        name === this.target.name ? this.target.items : this.tables.targetOf(this.tables.open("target", name));
      await this.delivery.write(items, itemWrites(puts));
    }
  }

  checkAccess(pipelines: readonly Pipeline[] = []): Promise<AccessCheck.Entry[]> {
    const isPlain = ({ scanner, transformers, isBlackhole, processors }: Pipeline): boolean =>
      scanner instanceof DdbScanner &&
      transformers.length === 0 &&
      !isBlackhole &&
      processors.every(one => one.keepsKeys);
    this.delivery.admit(this.target.items);
    return this.target.checkAccess({ isPlainCopy: pipelines.some(isPlain) });
  }

  async beforeRun(): Promise<void> {
    await this.target.beforeRun?.();
  }

  async afterRun(end: RunEnd): Promise<void> {
    await this.target.afterRun?.(end);
  }
}

Processor.createImplementation({
  implementation: DdbProcessor,
  dependencies: [
    MigrationConfig,
    ItemTarget,
    Tables,
    Delivery,
    SourceDynamoDbClient,
    TargetDynamoDbClient,
    [ReservedTables, { optional: true }],
  ],
});
