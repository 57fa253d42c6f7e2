import { MigrationConfig, required, settingsOf } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { failOrThrow } from "../../delivery/Entry.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { CommandEntry, Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import { PipelineRunner } from "../../pipeline/PipelineRunner.ts";
import { Processor } from "../../pipeline/Processor.ts";
import { OwnRecord } from "../../pipeline/RecordCommand.ts";
import { createTransformer, type Transformer } from "../../pipeline/transformers.ts";
import { checkTable } from "../../stores/dynamodb/checkTable.ts";
import { describeFully } from "../../stores/dynamodb/createTable.ts";
import { DdbProcessor, type TableSlice } from "../../stores/dynamodb/DdbProcessor.ts";
import { SourceDynamoDbClient, TargetDynamoDbClient } from "../../stores/dynamodb/DynamoDbClient.ts";
import { NewTables } from "../../stores/dynamodb/NewTables.ts";
import type { Table } from "../../stores/dynamodb/Table.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { PutRecord, itemWrites, putsByTable } from "../../stores/dynamodb/writes.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import type { Attributes } from "../records.ts";
import { CompanionIndexes } from "./CompanionIndexes.ts";
import { CompanionRow, withOpenData } from "./CompanionRow.ts";
import type { CompanionRecord } from "./OsScanner.ts";
import { PutRow } from "./PutRow.ts";
import { storedRow } from "./storedRow.ts";

const INDEXES_AT_ONCE = 4;

export namespace OsTransformContext {
  export type Interface<TRecord = CompanionRecord> = BaseTransformContext.Interface<TRecord> & TableSlice;
}

/** `createTransformer`, typed for companion rows. */
export const createOsTransformer: <TRecord = CompanionRecord>(
  name: string,
  transformer: Transformer.Interface<OsTransformContext.Interface<TRecord>>,
) => Transformer.Interface<OsTransformContext.Interface<TRecord>> = createTransformer;

/** A look-up in the source's companion table, with `data` decompressed. */
export function companionQuery(client: SourceDynamoDbClient.Interface, table: string): TableSlice["querySourceRecord"] {
  return async <T>(pk: string, sk?: string) => {
    const row = await client.get<Attributes>(table, pk, sk);
    return row && (withOpenData(row) as T);
  };
}

/** Puts each record in the target's companion table, once the index that it names is ready. */
export class OsProcessor implements Processor.Interface<Processor.Context, TableSlice> {
  readonly overlapsFlush = true;
  readonly keepsKeys = true;
  readonly verifiable = true;
  readonly #source: Table;
  readonly #target: Table;
  readonly #gzipConcurrency: number;
  readonly #queries: Omit<TableSlice, "putRecord" | "deleteRecord">;

  constructor(
    config: MigrationConfig.Interface,
    private readonly indexes: CompanionIndexes.Interface,
    private readonly runner: PipelineRunner.Interface,
    private readonly tables: Tables.Interface,
    private readonly newTables: NewTables.Interface,
    private readonly delivery: Delivery.Interface,
    sourceClient: SourceDynamoDbClient.Interface,
    targetClient: TargetDynamoDbClient.Interface,
  ) {
    [this.#source, this.#target] = (["source", "target"] as const).map(side =>
      tables.open(side, required(config[side].opensearch, `${side}.opensearch`, "OsProcessor").tableName),
    );
    this.#gzipConcurrency = settingsOf(config).os.gzipConcurrency;
    this.#queries = {
      querySourceRecord: companionQuery(sourceClient, this.#source.name),
      queryTargetRecord: (pk, sk) => targetClient.get(this.#target.name, pk, sk),
    };
  }

  extendContext(base: Processor.Context): TableSlice {
    return {
      putRecord: record => base.addCommand(new PutRow(this.#target.name, record)),
      deleteRecord: () => this.delivery.deleteRecord(base),
      ...this.#queries,
    };
  }

  onEnd(ctx: Processor.Context): void {
    const { source } = ctx.account;
    // Only a companion row is already stored in the form that the target needs.
    if (!(source instanceof CompanionRow)) return ctx.addCommand(new PutRow(this.#target.name, ctx.record));
    ctx.addCommand(new PutRow(this.#target.name, new OwnRecord(ctx), source.form));
  }

  async execute(commands: Commands): Promise<void> {
    for (const [name, puts] of putsByTable(commands)) {
      const isCompanion = name === this.#target.name;
      if (!isCompanion && this.#sharesFlushes()) continue;
      const writes = itemWrites(isCompanion ? await this.#ready(puts) : puts);
      await this.delivery.write(this.tables.targetOf(this.tables.open("target", name)), writes);
    }
  }

  checkAccess(): Promise<AccessCheck.Entry[]> {
    this.delivery.admit(this.tables.targetOf(this.#target));
    const offer = this.newTables.offer(this.#target, () => describeFully(this.#source));
    return Promise.all([
      checkTable(this.#source, "source.opensearch.tableName", { role: "source companion" }),
      checkTable(this.#target, "target.opensearch.tableName", { role: "target companion", ...offer }),
      this.indexes.checkAccess(),
    ]);
  }

  beforeRun(): Promise<void> {
    return this.indexes.beforeRun();
  }

  afterCopy(): Promise<void> {
    return this.indexes.afterRun();
  }

  afterRun(): Promise<void> {
    return this.indexes.afterRun();
  }

  /** Whether `DdbProcessor` sees the same commands, and so carries out those for other tables. */
  #sharesFlushes(): boolean {
    const groups = this.runner.groups().filter(({ processors }) => processors.includes(this));
    return groups.every(({ processors }) => processors.some(one => one instanceof DdbProcessor));
  }

  /** Prepares the writes' indexes and compresses their documents. A write that cannot be made fails its record. */
  async #ready(puts: readonly CommandEntry<PutRecord>[]): Promise<CommandEntry<PutRecord>[]> {
    const names = puts.map(({ command, retract }) => {
      if (retract) return undefined;
      return command.untouched ? command.untouched.get("index") : command.record?.index;
    });
    const faults = new Map<unknown, string | undefined>();
    await forEachConcurrently(new Set(names), INDEXES_AT_ONCE, async index => {
      if (index !== undefined) faults.set(index, await this.indexes.prepare(index));
    });
    const ready: (CommandEntry<PutRecord> | undefined)[] = [];
    await forEachConcurrently(puts.entries(), this.#gzipConcurrency, async ([n, put]) => {
      try {
        if (faults.get(names[n])) throw new Error(faults.get(names[n]));
        if (put.command.untouched || put.retract) return void (ready[n] = put);
        const { table, record } = put.command;
        const form = put.command instanceof PutRow ? put.command.form : undefined;
        ready[n] = { ...put, command: new PutRecord(table, await storedRow(record, form)) };
      } catch (error) {
        failOrThrow(put.account, error);
      }
    });
    return ready.filter(put => put !== undefined);
  }
}

Processor.createImplementation({
  implementation: OsProcessor,
  dependencies: [
    MigrationConfig,
    CompanionIndexes,
    PipelineRunner,
    Tables,
    NewTables,
    Delivery,
    SourceDynamoDbClient,
    TargetDynamoDbClient,
  ],
});
