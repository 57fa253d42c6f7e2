import { MigrationConfig, settingsOf } from "../../config/MigrationConfig.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Scanner, type Page, type SourceEstimate, type SourceRecord } from "../../pipeline/Scanner.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import { changedRecords } from "./changedRecords.ts";
import { ItemSource, type Shard as ItemShard } from "./ItemSource.ts";

/** Yields the records of an `ItemSource`, in `pipeline.segments` shards. */
export class ItemScanner<TRecord> implements Scanner.Interface<TRecord, ItemShard> {
  /** A subclass's own `pages` may count on the order of the scan, and its own `listShards` on what a segment holds. */
  readonly readsRanges: boolean =
    this.pages === ItemScanner.prototype.pages && this.listShards === ItemScanner.prototype.listShards;
  readonly #config: MigrationConfig.Interface;
  readonly #source: ItemSource.Interface;

  constructor(config: MigrationConfig.Interface, source: ItemSource.Interface) {
    this.#config = config;
    this.#source = source;
  }

  async listShards(): Promise<ItemShard[]> {
    const total = settingsOf(this.#config).segments;
    return Array.from({ length: total }, (_, segment) => ({ segment, total }));
  }

  async *scan(shard: ItemShard): AsyncIterable<TRecord> {
    for await (const { records } of this.pages(shard)) {
      for (const record of records) {
        if (record.error) throw record.error;
        if (record.unmatchedAs === undefined) yield record.open();
      }
    }
  }

  pages(shard: ItemShard, position?: unknown): AsyncIterable<Page<TRecord>> {
    return this.#source.pages(shard, position);
  }

  revive(saved: unknown): Promise<SourceRecord<TRecord>> {
    return this.#source.revive(saved);
  }

  async whyPartial(): Promise<string | undefined> {
    return this.#source.whyPartial?.();
  }

  async changed(records: readonly SourceRecord<TRecord>[]): Promise<SourceRecord<TRecord>[]> {
    return this.#source.table ? changedRecords(this.#source.table, records) : [];
  }

  checkAccess(): Promise<AccessCheck.Entry[]> {
    return this.#source.checkAccess();
  }

  estimate(options?: { probes?: boolean }): Promise<SourceEstimate> {
    return this.#source.estimate(options);
  }
}

/** Yields the source's items as they are. */
export class DdbScanner extends ItemScanner<BaseRecord> {}

export namespace DdbScanner {
  export type Record = BaseRecord;
  export type Shard = ItemShard;
}

Scanner.createImplementation({ implementation: DdbScanner, dependencies: [MigrationConfig, ItemSource] });
