// Transformers run one record at a time. These start a page's look-ups together, so that they find them cached.
import { MigrationConfig, settingsOf } from "../config/MigrationConfig.ts";
import type { Container } from "../di/index.ts";
import type { LookAhead } from "../pipeline/PipelineRunner.ts";
import type { SourceRecord } from "../pipeline/Scanner.ts";
import { SourceDynamoDbClient } from "../stores/dynamodb/DynamoDbClient.ts";
import { forEachConcurrently } from "../support/concurrency.ts";
import { stopsRun } from "../support/errors.ts";
import { peek } from "./context.ts";
import { fileEntryOf, SourceFiles } from "./files/SourceFiles.ts";
import { isAcoSearchRecord, isBackgroundTask, isCmsEntry, isFmFile } from "./filters.ts";
import { resolveFolder } from "./folders/resolveFolder.ts";
import { LocalePolicy } from "./locales/LocalePolicy.ts";
import { isFolderModel } from "./models/builtInModels.ts";
import { attribute, isText, scopeInKey, type Attributes } from "./records.ts";
import { SourceProject } from "./SourceProject.ts";
import { PublishedVersions, type QueryRecord } from "./transformers/addLiveField.ts";

export const LOOK_UPS_AT_ONCE = 16;

interface PageEntry {
  readonly PK: string;
  /** In the order of the page. */
  readonly rows: SourceRecord[];
}

function entriesIn(records: readonly SourceRecord[]): PageEntry[] {
  const entries = new Map<string, PageEntry>();
  for (const record of records) {
    if (record.error || record.unmatchedAs !== undefined) continue;
    const PK = peek(record, "PK") as string;
    const known = entries.get(PK);
    if (known) known.rows.push(record);
    else if (isCmsEntry({ PK })) entries.set(PK, { PK, rows: [record] });
  }
  return [...entries.values()];
}

/** What the look-ups need of a row. A flat one gives it without being decoded whole. */
function outline(row: SourceRecord): Attributes {
  if (!row.item || row.item.names.includes("data")) return row.open();
  const outlined: Attributes = {};
  for (const name of ["SK", "modelId", "entryId", "status", "version"]) outlined[name] = row.item.get(name);
  return outlined;
}

/**
 * A table's scan gives an entry's rows in key order, so a `P` would lie between `L` and the revisions. DynamoDB does
 * not promise that order, so the entry must also be a draft with one revision.
 */
function isNeverPublished([first, second]: SourceRecord[]): boolean {
  if (!second || first.uniqueUnder === undefined || peek(first, "SK") !== "L") return false;
  const isFirstDraft = peek(first, "version") === 1 && peek(first, "status") === "draft";
  return isFirstDraft && peek(second, "SK") === "REV#0001";
}

/** Skips the locales that are left behind. An error that concerns one record is met again by its transformer. */
export function warmUp<T extends { readonly PK: string }>(
  container: Container,
  entries: T[],
  atOnce: number,
  lookUp: (entry: T) => Promise<unknown>,
): Promise<void> {
  const policy = container.resolve(LocalePolicy);
  return forEachConcurrently(entries, atOnce, async entry => {
    try {
      const scope = scopeInKey(entry.PK);
      if (!scope || (await policy.targetOf(scope)) !== undefined) await lookUp(entry);
    } catch (error) {
      if (stopsRun(error)) throw error;
    }
  });
}

/**
 * For `runner.lookAhead`: prepares what `addLiveField`, `convertFolder` and `applyLocalePolicy` look up. `query` reads
 * the table being scanned, which by default is the primary one.
 */
export function lookAheadForEntries(container: Container, query?: QueryRecord): LookAhead {
  return records => {
    const [policy, project] = [container.resolve(LocalePolicy), container.resolve(SourceProject)];
    const [client, published] = [container.resolve(SourceDynamoDbClient), container.resolve(PublishedVersions)];
    const queryScanned: QueryRecord = query ?? ((pk, sk) => client.get(project.tableName, pk, sk));
    return warmUp(container, entriesIn(records), LOOK_UPS_AT_ONCE, async ({ PK, rows }) => {
      const row = outline(rows.find(one => peek(one, "SK") === "P") ?? rows[0]);
      if (isAcoSearchRecord(row) || isBackgroundTask(row)) return;
      if (!isFmFile(row)) await published.of(PK, row, isNeverPublished(rows) ? async () => null : queryScanned);
      const [scope, entryId] = [scopeInKey(PK), attribute(row, "entryId")];
      if (!scope || !isText(entryId)) return;
      if (isFolderModel(attribute(row, "modelId"))) {
        await resolveFolder(project, scope, entryId, attribute(rows[0].open(), "values"));
      }
      if (policy.setting === undefined) return;
      for (const rival of await policy.rivals(scope)) await project.latest(rival, entryId);
    });
  };
}

/** For `runner.lookAhead`: prepares what `createMetadata` and `extractImageMetadata` read. */
export function lookAheadForFiles(container: Container): LookAhead {
  const { concurrency } = settingsOf(container.resolve(MigrationConfig)).s3;
  return records => {
    const entries = entriesIn(records.filter(record => isFmFile({ modelId: peek(record, "modelId") })));
    return warmUp(container, entries, concurrency, async ({ PK, rows }) => {
      const [files, file, scope] = [container.resolve(SourceFiles), fileEntryOf(rows[0].open()), scopeInKey(PK)];
      if (file) await (file.isImage ? files.image(file) : files.keyOf(file));
      if (file && scope) await files.claimant(file, scope);
    });
  };
}
