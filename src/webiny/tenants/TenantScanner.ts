import { Scanner } from "../../pipeline/Scanner.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import { decodeItem } from "../../values/codec.ts";
import { isSubTenant } from "../filters.ts";
import type { Attributes } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";

/** Yields the primary table's tenants other than `root`, in one shard. v5 has no search documents for them. */
export class TenantScanner implements Scanner.Interface<BaseRecord, null> {
  constructor(
    private readonly project: SourceProject.Interface,
    private readonly tables: Tables.Interface,
  ) {}

  async listShards(): Promise<null[]> {
    return [null];
  }

  async *scan(): AsyncIterable<BaseRecord> {
    for await (const record of (await this.project.tenantRecords()) ?? this.#withoutIndex()) {
      if (isSubTenant(record)) yield record as BaseRecord;
    }
  }

  async *#withoutIndex(): AsyncIterable<Attributes> {
    const input = { FilterExpression: "GSI1_PK = :list", ExpressionAttributeValues: { ":list": { S: "TENANTS" } } };
    for await (const { items } of this.tables.open("source", this.project.tableName).scan({ input })) {
      yield* items.map(item => decodeItem(item.typed()));
    }
  }
}

Scanner.createImplementation({ implementation: TenantScanner, dependencies: [SourceProject, Tables] });
