import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import type { LookAhead } from "../../pipeline/PipelineRunner.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { createFilter, createTransformer, type Filter, type Transformer } from "../../pipeline/transformers.ts";
import { SourceDynamoDbClient } from "../../stores/dynamodb/DynamoDbClient.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { openItem } from "../../values/lazyRecord.ts";
import { readableJson } from "../../values/readableJson.ts";
import { isCompressed, withOpenData } from "../companion/CompanionRow.ts";
import { gzipJson } from "../envelopes.ts";
import { isCmsEntry } from "../filters.ts";
import { isFileModel } from "../models/builtInModels.ts";
import { isMap, isText, scopeInKey, type Attributes } from "../records.ts";
import { webinyVersionOf } from "../webinyVersion.ts";
import { decideLive, faultIn, type Decision } from "./decideLive.ts";

const DEFAULT_LOOK_UPS = 4;
const PROBED_ROWS = 200;
const WRONG = "Rows whose live was wrong";
const SKIPPED = "Entries that were skipped";

/** `firstRow` is the sort key under which a skip is reported, so that it counts once. */
type Verdict = Decision & { readonly firstRow?: string };

export interface LiveFieldRepair {
  readonly filter: Filter;
  readonly transformer: Transformer.Interface;
  /** Reads each entry of a page once, for all of its rows. */
  readonly lookAhead: LookAhead;
}

/** The parts of the preset `fix-live`, for a primary table or a companion table. */
export function liveFieldRepair(container: Container): LiveFieldRepair {
  const { inPlace } = container.resolve(TransferContext);
  const { tableName } = container.resolve(MigrationConfig).source.dynamodb!;
  const client = container.resolve(SourceDynamoDbClient);
  const read = async (pk: string): Promise<Verdict> => verdictOn(await client.queryAll(tableName, pk));
  // By record and not by key: a row that is transformed afresh has changed, and its entry must be read again.
  const readAhead = new WeakMap<SourceRecord, Verdict>();

  return {
    filter: createFilter(isCmsEntry),
    async lookAhead(records) {
      const entries = new Map<string, SourceRecord[]>();
      for (const record of records) {
        const row = record.open();
        if (isCmsEntry(row) && !entries.get(row.PK)?.push(record)) entries.set(row.PK, [record]);
      }
      await forEachConcurrently(entries, inPlace?.lookUps ?? DEFAULT_LOOK_UPS, async ([pk, rows]) => {
        const verdict = await read(pk);
        for (const row of rows) readAhead.set(row, verdict);
      });
    },
    transformer: createTransformer("fixLiveField", async ctx => {
      apply(ctx, readAhead.get(ctx.account.source) ?? (await read(ctx.record.PK)));
    }),
  };
}

function verdictOn(rows: readonly Attributes[]): Verdict {
  const leftAlone = { live: new Map() };
  if (rows.length === 0) return leftAlone;
  const { PK, SK: firstRow, index } = rows[0];
  if (scopeInKey(PK)) return { firstRow, skipped: "It has a key of Webiny v5" };
  const documents = new Map<string, Attributes>();
  for (const row of rows) {
    try {
      const { data } = withOpenData(row);
      if (isMap(data) && isFileModel(String(data.modelId))) return leftAlone;
      if (!isMap(data)) return { firstRow, skipped: "A row has no data" };
      documents.set(row.SK, data);
    } catch {
      return { firstRow, skipped: "A row cannot be decompressed" };
    }
  }
  return { firstRow, ...decideLive(documents, isText(index) ? "companion" : "primary") };
}

function apply({ record, account }: BaseTransformContext.Interface, verdict: Verdict): void {
  if ("skipped" in verdict) {
    if (record.SK === verdict.firstRow) account.report(SKIPPED, verdict.skipped);
    return;
  }
  const live = verdict.live.get(record.SK);
  if (live === undefined) return;
  const { data } = withOpenData(record);
  const fault = faultIn(data.live, live);
  if (!fault) return;
  account.report(WRONG, fault, `${readableJson(data.live) ?? "none"} → ${JSON.stringify(live)}`);
  record.data = isCompressed(record.data) ? gzipJson({ ...data, live }) : { ...data, live };
}

/** v5 has no `live`. A companion table has no tenant to tell by, so its entries' keys are looked at. */
export async function refuseV5Table(container: Container): Promise<void> {
  const table = container.resolve(Tables).open("source", container.resolve(MigrationConfig).source.dynamodb!.tableName);
  const version = await webinyVersionOf(table);
  if (version === 6) return;
  const { items } = await table.page("Scan", { Limit: PROBED_ROWS });
  if (version === 5 || items.map(openItem).some(row => isCmsEntry(row) && scopeInKey(row.PK))) {
    throw new UserError(
      `The ${table.resource} is of Webiny v5, whose entries have no live. Choose the v6 side with --system.`,
    );
  }
}
