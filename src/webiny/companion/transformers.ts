import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import type { LookAhead } from "../../pipeline/PipelineRunner.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { SourceDynamoDbClient } from "../../stores/dynamodb/DynamoDbClient.ts";
import { note, Notes, noteWithKey, type Context } from "../context.ts";
import { kindOfV5Record } from "../leftBehind.ts";
import { lookAheadForEntries } from "../lookAhead.ts";
import { isText, ROOT_TENANT, type Attributes } from "../records.ts";
import { NO_INDEX } from "./CompanionRow.ts";
import { companionQuery } from "./OsProcessor.ts";

/** Sets `index` to v6's name for the document's tenant and model. Use it after `updateModelIds`. */
export const updateOsIndex = createTransformer<Context>("updateOsIndex", ctx => {
  const { tenant, modelId } = ctx.record.data ?? {};
  if (!isText(tenant) || !isText(modelId)) {
    return noteWithKey(ctx, Notes.doubts, "Kept its v5 index: the document has no tenant or no modelId");
  }
  const target = ctx.container.resolve(MigrationConfig).target.opensearch;
  const isShared = target?.sharedIndexes ?? process.env.OPENSEARCH_SHARED_INDEXES === "true";
  const name = `${isShared ? ROOT_TENANT : tenant}-headless-cms-${modelId}`.toLowerCase();
  ctx.record.index = `${target?.indexPrefix ?? ""}${name}`;
});

/** Swaps `source.opensearch.indexPrefix` for the target's. A row whose index lacks it fails. */
export const replaceIndexPrefix = createTransformer<Context>("replaceIndexPrefix", ({ record, container }) => {
  const { source, target } = container.resolve(MigrationConfig);
  const from = source.opensearch?.indexPrefix ?? "";
  if (!record.index.startsWith(from)) {
    throw new Error(`The index ${record.index} does not start with source.opensearch.indexPrefix, "${from}".`);
  }
  record.index = `${target.opensearch?.indexPrefix ?? ""}${record.index.slice(from.length)}`;
});

/** A row with no document cannot be converted, and would be indexed as an empty one. */
export const leaveBehindIfEmpty = createTransformer<Context>("leaveBehindIfEmpty", ctx => {
  if (Object.keys(ctx.record.data ?? {}).length === 0) ctx.leaveBehind("Companion rows without a document");
});

/** Only a project without OpenSearch gives its entries index keys. v6 lists the others from their search documents. */
export const reportMissingOpenSearch = createTransformer<Context>("reportMissingOpenSearch", ctx => {
  if (ctx.record.GSI1_PK !== undefined || ctx.container.resolve(MigrationConfig).source.opensearch) return;
  note(
    ctx,
    Notes.steps,
    "Set source.opensearch and target.opensearch, and run v5-to-v6-os: v6 can list these entries only through OpenSearch",
  );
});

/** For a preset's `leftBehind`. */
export function kindOfCompanionRow(row: Attributes): string {
  return isText(row.index) ? kindOfV5Record(row) : NO_INDEX;
}

/** For `runner.lookAhead`: `lookAheadForEntries`, for a scan of the companion table. */
export function lookAheadForCompanionRows(container: Container): LookAhead {
  const { source } = container.resolve(MigrationConfig);
  const { tableName } = required(source.opensearch, "source.opensearch", "look-ups in the companion table");
  return lookAheadForEntries(container, companionQuery(container.resolve(SourceDynamoDbClient), tableName));
}
