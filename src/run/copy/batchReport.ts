import { refutedMaskWarnings } from "../../masking/transformers.ts";
import { emptyTally, sumTallies, type Tally } from "../../pipeline/Tally.ts";
import { liveAttempt } from "../../state/lease.ts";
import { findManifest, isFinished, openRunStore, type RunStatus } from "../../state/manifest.ts";
import { reportOn, type RunReport } from "../status.ts";
import { summarize, type Plan, type Summary } from "../summary.ts";
import type { Batch, BatchTable } from "./Batch.ts";

export interface TableReport extends Summary {
  readonly places: readonly string[];
}

/** The usual totals, over all of the tables. */
export interface BatchReport extends RunReport {
  readonly tables: readonly TableReport[];
}

export async function reportOnTable(batch: Batch, { runId, inline }: BatchTable): Promise<TableReport> {
  const store = openRunStore(runId);
  const manifest = await findManifest(store);
  if (manifest) return { ...(await reportOn(store, manifest)), places: inline.places };
  return {
    ...summarize({ ...batch, runId }, "interrupted", [], emptyTally()),
    resumeArgs: undefined,
    places: inline.places,
  };
}

export async function reportOnBatch(batch: Batch): Promise<BatchReport> {
  const tables: TableReport[] = [];
  for (const table of batch.tables) tables.push(await reportOnTable(batch, table));
  const report = sumTables(batch, tables);
  const isRunning = !isFinished(report) && (await liveAttempt(openRunStore(batch.runId)));
  return isRunning ? { ...report, status: "running", resumeArgs: undefined } : report;
}

export function sumTables(batch: Batch, tables: readonly TableReport[]): BatchReport {
  const named = (texts: (table: TableReport) => readonly string[]): string[] =>
    tables.flatMap(table => texts(table).map(text => `${table.places[0]}: ${text}`));
  const summary = summarize(batch, statusOf(tables), [], sumTallies(tables.map(tallyOf)));
  const refuted = refutedMaskWarnings(summary.notes);
  const extras = new Set(tables.map(table => table.extras));
  return {
    ...summary,
    ...(batch.command === "verify" && extras.size === 1 && { extras: tables[0].extras }),
    segments: {
      total: tables.reduce((sum, { segments }) => sum + Math.max(1, segments.total), 0),
      unfinished: named(({ segments }) => (segments.total > 0 ? segments.unfinished : ["not started"])),
    },
    plan: tables.length > 0 && tables.every(({ plan }) => plan) ? sumPlans(tables.map(({ plan }) => plan!)) : undefined,
    warnings: named(({ warnings }) => warnings.filter(warning => !refuted.has(warning))),
    errors: named(({ errors }) => errors),
    files: { folder: openRunStore(batch.runId).location },
    startedAt: batch.startedAt,
    config: "",
    places: batch.inline.places,
    tables,
  };
}

function statusOf(tables: readonly TableReport[]): RunStatus {
  const has = (status: RunStatus): boolean => tables.some(table => table.status === status);
  if (!tables.every(isFinished)) return has("failed") ? "failed" : "interrupted";
  return has("completed-with-failures") ? "completed-with-failures" : "completed";
}

function tallyOf({ byPipeline, unmatchedByType, failedByCause, metrics, notes, samples, places }: TableReport): Tally {
  const named = Object.entries(samples).map(([topic, texts]) => [topic, texts.map(text => `${places[0]}: ${text}`)]);
  const tally = { ...byPipeline, unmatched: unmatchedByType, failed: failedByCause, metrics, notes };
  return { ...tally, samples: Object.fromEntries(named) };
}

function sumPlans(plans: readonly Plan[]): Plan {
  const total = (part: Exclude<keyof Plan, "limit">): number => plans.reduce((sum, plan) => sum + (plan[part] ?? 0), 0);
  const limits = plans.flatMap(({ limit }) => limit ?? []).toSorted((a, b) => b.seconds - a.seconds);
  return {
    readUnits: total("readUnits"),
    writeUnits: total("writeUnits"),
    files: total("files"),
    fileBytes: total("fileBytes"),
    secondsUnderCaps: total("secondsUnderCaps") || undefined,
    // Tables run one after another, and the slowest one's limit is named.
    limit: limits[0] && { ...limits[0], seconds: limits.reduce((sum, { seconds }) => sum + seconds, 0) },
  };
}
