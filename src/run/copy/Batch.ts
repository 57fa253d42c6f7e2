import type { InlineConfig } from "../../config/loadConfig.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { openRunStore, type RunIntent } from "../../state/manifest.ts";
import { FolderRunStore, runsRoot } from "../../state/RunStore.ts";

const BATCH = "tables.json";

/** One pair of places. It is a run of its own, whose state exists once it has started. */
export interface BatchTable {
  readonly runId: string;
  readonly inline: InlineConfig;
  readonly retryOf?: string;
}

/** A run of several tables. Its `inline` has the patterns, and only its tables' runs say how far it is. */
export interface Batch extends RunIntent {
  readonly inline: InlineConfig;
  readonly startedAt: string;
  readonly tables: readonly BatchTable[];
}

export function newBatch(
  intent: RunIntent & { inline: InlineConfig },
  tables: readonly Omit<BatchTable, "runId">[],
): Batch {
  const numbered = tables.map((table, n) => ({ ...table, runId: `${intent.runId}-${n + 1}` }));
  return { ...intent, startedAt: new Date().toISOString(), tables: numbered };
}

export function writeBatch(batch: Batch): Promise<void> {
  return writeDocument(openRunStore(batch.runId), BATCH, batch);
}

export async function findBatch(runId: string): Promise<Batch | undefined> {
  return /^\d+$/.test(runId) ? readDocument<Batch>(openRunStore(runId), BATCH) : undefined;
}

/** Newest first. One that cannot be read goes to `onUnreadable`. */
export async function listBatches(onUnreadable: (error: unknown) => void): Promise<Batch[]> {
  const batches: Batch[] = [];
  for (const runId of await new FolderRunStore(runsRoot()).list("")) {
    const batch = await findBatch(runId).catch(onUnreadable);
    if (batch) batches.push(batch);
  }
  return batches.sort((a, b) => b.startedAt.localeCompare(a.startedAt));
}
