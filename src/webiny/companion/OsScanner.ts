import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Scanner, type Page, type SourceRecord } from "../../pipeline/Scanner.ts";
import { checkTable } from "../../stores/dynamodb/checkTable.ts";
import { ItemScanner } from "../../stores/dynamodb/DdbScanner.ts";
import { TableScan, type Shard as TableShard } from "../../stores/dynamodb/ItemSource.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import type { TypedItem } from "../../values/codec.ts";
import type { Attributes } from "../records.ts";
import { CompanionRow } from "./CompanionRow.ts";

const TABLE_KEY = "source.opensearch.tableName";

export interface CompanionRecord extends BaseRecord {
  index: string;
  /** The search document, decompressed. */
  data: Attributes;
}

class CompanionScan extends TableScan {
  override async *pages(shard: TableShard, position?: unknown): AsyncIterable<Page> {
    for await (const page of super.pages(shard, position)) {
      yield { ...page, records: page.records.map(record => new CompanionRow(record)) };
    }
  }

  override async revive(saved: { Item: TypedItem }): Promise<SourceRecord> {
    return new CompanionRow(await super.revive(saved));
  }

  override async checkAccess(): Promise<AccessCheck.Entry[]> {
    return [await checkTable(this.table, TABLE_KEY, { role: "source companion" })];
  }
}

/** Yields the rows of the source's companion table. One without `index` is unmatched, and an undecodable one fails. */
export class OsScanner extends ItemScanner<CompanionRecord> {
  constructor(config: MigrationConfig.Interface, tables: Tables.Interface) {
    const { tableName } = required(config.source.opensearch, "source.opensearch", "OsScanner");
    super(
      config,
      new CompanionScan(tables.open("source", tableName), TABLE_KEY, config.source.dynamodb?.consistentRead),
    );
  }
}

export namespace OsScanner {
  export type Record = CompanionRecord;
  export type Shard = TableShard;
}

Scanner.createImplementation({ implementation: OsScanner, dependencies: [MigrationConfig, Tables] });
