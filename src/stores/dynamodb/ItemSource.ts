import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { layoutAt, mixRanges } from "../../pipeline/mixRanges.ts";
import type { RangeLayout } from "../../pipeline/ranges.ts";
import type { Page, SourceEstimate, SourceRecord } from "../../pipeline/Scanner.ts";
import type { TypedItem } from "../../values/codec.ts";
import { checkTable } from "./checkTable.ts";
import { describeFully } from "./createTable.ts";
import { ItemRecord } from "./ItemRecord.ts";
import type { TableDescription } from "./KeySchema.ts";
import { scanSegmentsOf } from "./ranges.ts";
import type { ItemPage, Table } from "./Table.ts";
import { Tables } from "./Tables.ts";
import { checkTtl } from "./ttl.ts";

export interface Shard {
  readonly segment: number;
  readonly total: number;
  /** Unset when the segment is read in one piece. */
  readonly ranges?: RangeLayout;
}

export namespace ItemSource {
  export interface Interface {
    /** The live table, if the source is one. */
    readonly table?: Table;
    pages(shard: Shard, position?: unknown): AsyncIterable<Page>;
    revive(saved: unknown): Promise<SourceRecord>;
    /** Why it leaves out some of the items. Only a source that does has this. */
    whyPartial?(): Promise<string>;
    checkAccess(): Promise<AccessCheck.Entry[]>;
    /** Warns if `describe` will lack the TTL. Call it once `checkAccess` has passed. */
    checkTtl?(): Promise<AccessCheck.Entry[]>;
    estimate(options?: { probes?: boolean }): Promise<SourceEstimate>;
    /** The table's definition, where it is known. `fully` adds its TTL, as `describeFully` does. */
    describe(options?: { fully?: boolean }): Promise<TableDescription | undefined>;
  }
}

/** Where `DdbScanner` reads from. */
export const ItemSource = new Abstraction<ItemSource.Interface>("ItemSource");

/** A parallel scan of one table. A range's position is a page's cursor, or `"end"` after the last page. */
export class TableScan implements ItemSource.Interface {
  readonly table: Table;
  /** Parameters of the Scan API that leave items out. */
  protected readonly filter: object = {};
  readonly #configKey: string;
  readonly #consistentRead: boolean;

  constructor(table: Table, configKey: string, consistentRead = false) {
    this.table = table;
    this.#configKey = configKey;
    this.#consistentRead = consistentRead;
  }

  async *pages(shard: Shard, position?: unknown): AsyncIterable<Page> {
    const input = { ...this.filter, ...(this.#consistentRead && { ConsistentRead: true }) };
    const layout = layoutAt(shard.ranges, position);
    if (!layout) {
      const { segment, total: totalSegments } = shard;
      return yield* this.#pagesFrom(position, cursor => this.table.scan({ segment, totalSegments, cursor, input }));
    }
    const segments = scanSegmentsOf(shard, layout);
    // A limit counts the items that a filter leaves out, too.
    const isFiltered = Object.keys(this.filter).length > 0;
    yield* mixRanges({
      count: layout.count,
      position,
      // A read is paid for afterwards, so many at once would burst past a cap.
      readsAtOnce: this.table.isReadCapped ? 2 : undefined,
      read: (range, from, pageRecords) =>
        this.#pagesFrom(from, cursor =>
          this.table.scanOnDemand({ ...segments[range], cursor, input }, isFiltered ? () => Infinity : pageRecords),
        ),
    });
  }

  async *#pagesFrom(position: unknown, scan: (cursor?: TypedItem) => AsyncIterable<ItemPage>): AsyncIterable<Page> {
    if (position === "end") return;
    const pages = scan(position as TypedItem | undefined);
    const schema = await this.table.keySchema();
    for await (const { items, cursor, readUnits } of pages) {
      const records = items.map(item => new ItemRecord(item, schema, { isUnique: true }));
      yield { records, position: cursor ?? "end", metrics: readUnits === undefined ? undefined : { readUnits } };
    }
  }

  async revive(saved: { Item: TypedItem }): Promise<SourceRecord> {
    return ItemRecord.revive(saved, await this.table.keySchema());
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    return [await checkTable(this.table, this.#configKey)];
  }

  checkTtl(): Promise<AccessCheck.Entry[]> {
    return checkTtl(this.table);
  }

  async estimate({ probes = false } = {}): Promise<SourceEstimate> {
    const { ItemCount, TableSizeBytes } = await this.table.describe({ quickly: true });
    // A table that was restored or loaded in the last six hours is described as empty.
    if (probes && !ItemCount) return this.table.sampleSize();
    return { records: ItemCount, bytes: TableSizeBytes };
  }

  describe({ fully = false } = {}): Promise<TableDescription> {
    return fully ? describeFully(this.table) : this.table.describe();
  }
}

export class SourceTableScan extends TableScan {
  constructor(config: MigrationConfig.Interface, tables: Tables.Interface) {
    const { tableName, consistentRead } = required(config.source.dynamodb, "source.dynamodb", "a source table");
    super(tables.open("source", tableName), "source.dynamodb.tableName", consistentRead);
  }
}
ItemSource.createImplementation({ implementation: SourceTableScan, dependencies: [MigrationConfig, Tables] });
