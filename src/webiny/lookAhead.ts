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
import { LocalePolicy } from "./locales/LocalePolicy.ts";
import { attribute, isText, scopeInKey, type Attributes } from "./records.ts";
import { SourceProject } from "./SourceProject.ts";
import { PublishedVersions, PublishedVersionsImpl, type QueryRecord } from "./transformers/addLiveField.ts";

const LOOK_UPS_AT_ONCE = 16;

/** One row for each entry of the page: its published one if the page has it. */
function entriesIn(records: readonly SourceRecord[]): Attributes[] {
  const entries = new Map<unknown, Attributes>();
  for (const record of records) {
    if (record.error || record.unmatchedAs !== undefined) continue;
    const pk = peek(record, "PK");
    const known = entries.get(pk);
    if (known && (PublishedVersionsImpl.speaksForEntry(known) || peek(record, "SK") !== "P")) continue;
    if (isCmsEntry({ PK: pk })) entries.set(pk, record.open());
  }
  return [...entries.values()];
}

/** Skips the locales that are left behind. An error that concerns one record is met again by its transformer. */
function warmUp(
  container: Container,
  entries: Attributes[],
  atOnce: number,
  lookUp: (entry: Attributes) => Promise<unknown>,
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
 * For `runner.lookAhead`: prepares what `addLiveField` and `applyLocalePolicy` look up. `query` reads the table being
 * scanned, which by default is the primary one.
 */
export function lookAheadForEntries(container: Container, query?: QueryRecord): LookAhead {
  return records => {
    const [policy, project] = [container.resolve(LocalePolicy), container.resolve(SourceProject)];
    const [client, published] = [container.resolve(SourceDynamoDbClient), container.resolve(PublishedVersions)];
    const queryScanned: QueryRecord = query ?? ((pk, sk) => client.get(project.tableName, pk, sk));
    const entries = entriesIn(records).filter(entry => !isAcoSearchRecord(entry) && !isBackgroundTask(entry));
    return warmUp(container, entries, LOOK_UPS_AT_ONCE, async entry => {
      if (!isFmFile(entry)) await published.of(entry.PK, entry, queryScanned);
      const [scope, entryId] = [scopeInKey(entry.PK), attribute(entry, "entryId")];
      if (scope && isText(entryId))
        for (const rival of await policy.rivals(scope)) await project.latest(rival, entryId);
    });
  };
}

/** For `runner.lookAhead`: prepares what `createMetadata` and `extractImageMetadata` read. */
export function lookAheadForFiles(container: Container): LookAhead {
  const { concurrency } = settingsOf(container.resolve(MigrationConfig)).s3;
  return records => {
    const entries = entriesIn(records.filter(record => isFmFile({ modelId: peek(record, "modelId") })));
    return warmUp(container, entries, concurrency, async entry => {
      const [files, file, scope] = [container.resolve(SourceFiles), fileEntryOf(entry), scopeInKey(entry.PK)];
      if (file) await (file.isImage ? files.image(file) : files.keyOf(file));
      if (file && scope) await files.claimant(file, scope);
    });
  };
}
