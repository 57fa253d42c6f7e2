import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Scanner, type Page, type SourceEstimate, type SourceRecord } from "../../pipeline/Scanner.ts";
import { ItemScanner } from "../../stores/dynamodb/DdbScanner.ts";
import { SourceTableScan, type Shard } from "../../stores/dynamodb/ItemSource.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import { peek } from "../context.ts";
import { pageKeyOf } from "./pageKeys.ts";

function isLatestOrPublished(record: SourceRecord): boolean {
  const kind = pageKeyOf({ PK: peek(record, "PK"), SK: peek(record, "SK") })?.kind;
  return kind === "L" || kind === "P";
}

class PageScan extends SourceTableScan {
  protected override readonly filter = {
    FilterExpression: "contains(PK, :builder) AND NOT begins_with(SK, :revision)",
    ExpressionAttributeValues: { ":builder": { S: "#PB#" }, ":revision": { S: "REV#" } },
  };

  override async *pages(shard: Shard, position?: unknown): AsyncIterable<Page> {
    for await (const page of super.pages(shard, position)) {
      yield { ...page, records: page.records.filter(isLatestOrPublished) };
    }
  }

  override async estimate(): Promise<SourceEstimate> {
    return {};
  }
}

/** Yields the latest and published rows of the primary table's pages. v5's search documents lack a page's content. */
export class PageScanner extends ItemScanner<BaseRecord> {
  constructor(config: MigrationConfig.Interface, tables: Tables.Interface) {
    super(config, new PageScan(config, tables));
  }
}

Scanner.createImplementation({ implementation: PageScanner, dependencies: [MigrationConfig, Tables] });
