import { createHash } from "node:crypto";
import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Logger } from "../../pipeline/Logger.ts";
import type { Page, SourceEstimate, SourceRecord } from "../../pipeline/Scanner.ts";
import { UserError } from "../../support/errors.ts";
import type { TypedItem, TypedValue } from "../../values/codec.ts";
import { canonicalNumber } from "../../values/numbers.ts";
import { ItemRecord } from "./ItemRecord.ts";
import { ItemSource, SourceTableScan, type Shard } from "./ItemSource.ts";
import type { KeyAttribute, TableDescription } from "./KeySchema.ts";
import type { Table } from "./Table.ts";
import { Tables } from "./Tables.ts";

interface QueryPosition {
  /** Among the segment's partition keys. */
  readonly key: number;
  readonly cursor?: TypedItem;
}

/** Reads some of the source table's partition keys: those named, by Query, or a sample, from a scan. */
export class TablePart implements ItemSource.Interface {
  readonly #scan: SourceTableScan;
  readonly #part: NonNullable<MigrationConfig.Interface["source"]["dynamodb"]>;

  constructor(
    config: MigrationConfig.Interface,
    tables: Tables.Interface,
    private readonly logger: Logger.Interface,
  ) {
    this.#scan = new SourceTableScan(config, tables);
    this.#part = config.source.dynamodb!;
  }

  get table(): Table {
    return this.#scan.table;
  }

  async *pages(shard: Shard, position?: unknown): AsyncIterable<Page> {
    const { partitionKeys, sample } = this.#part;
    const pages = partitionKeys ? this.#query(shard, position as QueryPosition) : this.#scan.pages(shard, position);
    if (sample === undefined) return yield* pages;
    const attribute = await this.#partitionKey();
    for await (const page of pages) {
      const records = page.records.filter(({ item }) => {
        const value = item!.typedAt(item!.names.indexOf(attribute.name))[attribute.type]!;
        return placeInSample(canonicalKey(value, attribute)) < sample;
      });
      yield { ...page, records };
    }
  }

  async whyPartial(): Promise<string> {
    return this.#part.partitionKeys ? "only some partition keys are read" : "only a sample of the table is read";
  }

  revive(saved: { Item: TypedItem }): Promise<SourceRecord> {
    return this.#scan.revive(saved);
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    const entries = await this.#scan.checkAccess();
    if (entries.every(({ status }) => status === "ok")) await this.#keys();
    return entries;
  }

  async estimate(options?: { probes?: boolean }): Promise<SourceEstimate> {
    if (this.#part.partitionKeys) return {};
    // Only the sample counts as records, but all of the bytes are scanned.
    const { records = 0, bytes } = await this.#scan.estimate(options);
    return { records: records * this.#part.sample!, bytes };
  }

  checkTtl(): Promise<AccessCheck.Entry[]> {
    return this.#scan.checkTtl();
  }

  describe(options?: { fully?: boolean }): Promise<TableDescription> {
    return this.#scan.describe(options);
  }

  async *#query({ segment, total }: Shard, from: QueryPosition = { key: 0 }): AsyncIterable<Page> {
    const { table } = this.#scan;
    const schema = await table.keySchema();
    const { name, type } = schema.attributes[0];
    const keys = (await this.#keys()).filter((_, n) => n % total === segment);
    for (let { key, cursor } = from; key < keys.length;) {
      const value: TypedValue = { [type]: keys[key] };
      const page = await table.page("Query", {
        KeyConditionExpression: "#key = :value",
        ExpressionAttributeNames: { "#key": name },
        ExpressionAttributeValues: { ":value": value },
        ConsistentRead: this.#part.consistentRead,
        ExclusiveStartKey: cursor,
      });
      if (!cursor && !page.cursor && page.items.length === 0) {
        this.logger.warn("%s has no item whose %s is %s.", table.resource, name, JSON.stringify(keys[key]));
      }
      cursor = page.cursor;
      if (!cursor) key++;
      yield {
        records: page.items.map(item => new ItemRecord(item, schema, { isUnique: true })),
        position: { key, cursor } satisfies QueryPosition,
        metrics: page.readUnits === undefined ? undefined : { readUnits: page.readUnits },
      };
    }
  }

  /** Each once, however it was spelled. */
  async #keys(): Promise<string[]> {
    const attribute = await this.#partitionKey();
    return [...new Set(this.#part.partitionKeys?.map(value => canonicalKey(value, attribute)))];
  }

  async #partitionKey(): Promise<KeyAttribute> {
    return (await this.#scan.table.keySchema()).attributes[0];
  }
}
ItemSource.createImplementation({
  implementation: TablePart,
  dependencies: [MigrationConfig, Tables, Logger],
});

function canonicalKey(value: string, { name, type }: KeyAttribute): string {
  if (type === "S" || (type === "B" && Buffer.from(value, "base64").toString("base64") === value)) return value;
  try {
    if (type === "N") return canonicalNumber(value);
  } catch {}
  const wanted = type === "N" ? "a number" : "binary, written as base64";
  throw new UserError(`The partition key ${name} is ${wanted}, and "${value}" is not. Correct the value.`);
}

/** From 0 to 1, by the value alone: the same on each run and in each table, and a larger sample holds a smaller one. */
function placeInSample(value: string): number {
  return createHash("sha256").update(value).digest().readUIntBE(0, 6) / 2 ** 48;
}
