import { loadInlineConfig } from "../../config/loadConfig.ts";
import { settingsOf } from "../../config/MigrationConfig.ts";
import { count } from "../../pipeline/Tally.ts";
import { refuseIfAlive, takeLease } from "../../state/lease.ts";
import { isFinished, openRunStore } from "../../state/manifest.ts";
import { messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import type { RunRequest } from "../orchestrator/openRun.ts";
import { orchestrate } from "../orchestrator/orchestrate.ts";
import { quietReporter, type Reporter, type RunProgress } from "../Reporter.ts";
import { inlineProject } from "../session/Session.ts";
import { findBatch, writeBatch, type Batch } from "./Batch.ts";
import { reportOnTable, sumTables, type BatchReport, type TableReport } from "./batchReport.ts";
import { checkBatch, type Expectation } from "./checkBatch.ts";

/** What may differ between the attempts at a batch. */
export interface BatchAttempt extends Pick<RunRequest, "workers" | "createTarget" | "logLevel"> {
  readonly onTable: (report: TableReport) => void;
}

/**
 * Checks every unfinished table, then runs them one after another, which holds them all to one set of rate caps.
 * A table that fails does not keep the others from running.
 */
export async function runBatch(
  batch: Batch,
  attempt: BatchAttempt,
  reporter: Reporter,
  stop: AbortSignal,
): Promise<BatchReport> {
  const since = Date.now();
  const store = openRunStore(batch.runId);
  await refuseIfAlive(store, batch.runId);
  const { config, loader } = inlineProject(batch.inline);
  const { segments, workers } = settingsOf(config);
  const isResume = (await findBatch(batch.runId)) !== undefined;
  reporter.header({ intent: batch, config, segments, workers: attempt.workers ?? workers, isResume });

  const reports: TableReport[] = [];
  for (const table of batch.tables) reports.push(await reportOnTable(batch, table));
  const open = [...reports.keys()].filter(n => !isFinished(reports[n]));
  const requestFor = (n: number): RunRequest => {
    const { runId, inline, retryOf } = batch.tables[n];
    const { command, preset, dryRun, repair, deleteExtra, forceDelete, limit } = batch;
    const asked = { command, preset, dryRun, repair, deleteExtra, forceDelete, limit };
    const resume = reports[n].files.folder ? runId : undefined;
    // Modules are cached for the process, so only the first loader would learn which files the run is made of.
    const project = { ...loadInlineConfig(inline), loader };
    return { ...attempt, ...asked, runId, retryOf, resume, project };
  };
  const expectations = await checkBatch(open.map(requestFor), reporter);

  const release = await takeLease(store, batch.runId);
  try {
    await writeBatch(batch);
    reporter.started(batch);
    for (const [turn, n] of open.entries()) {
      if (stop.aborted) break;
      const others = reports.filter((_, other) => !open.slice(turn).includes(other));
      const own = tableReporter(reporter, progress => withOthers(progress, others, expectations.slice(turn + 1)));
      try {
        reports[n] = { ...(await orchestrate(requestFor(n), own, stop)), places: reports[n].places };
      } catch (error) {
        reports[n] = { ...reports[n], status: "failed", errors: [redact(messageOf(error))] };
      }
      attempt.onTable(reports[n]);
    }
  } finally {
    reporter.progressEnded();
    loader.forget();
    await release();
  }
  return { ...sumTables(batch, reports), seconds: Math.round((Date.now() - since) / 10) / 100 };
}

/** Until a table's run has started, all that it says or asks has been said and answered in the batch's check. */
function tableReporter(reporter: Reporter, overall: (progress: RunProgress) => RunProgress): Reporter {
  let hasStarted = false;
  return quietReporter({
    started: () => (hasStarted = true),
    log: (level, message) => hasStarted && reporter.log(level, message),
    output: line => reporter.output(line),
    progress: progress => reporter.progress(overall(progress)),
    canConfirm: reporter.canConfirm,
    async confirm(question) {
      if (!hasStarted) return true;
      reporter.progressEnded();
      return reporter.confirm(question);
    },
  });
}

function withOthers(progress: RunProgress, past: readonly TableReport[], coming: readonly Expectation[]): RunProgress {
  const sum = <T>(list: readonly T[], of: (one: T) => number): number => list.reduce((all, one) => all + of(one), 0);
  const total = { ...progress, metrics: { ...progress.metrics } };
  for (const name of ["scanned", "transferred", "blackholed", "unmatched", "failed"] as const) {
    total[name] += sum(past, table => table[name]);
  }
  for (const [name, amount] of past.flatMap(({ metrics }) => Object.entries(metrics)))
    count(total.metrics, name, amount);
  const done = sum(past, ({ segments }) => segments.total);
  const expected = Math.max(progress.scanned, progress.estimate.records ?? 0) + sum(coming, ({ records }) => records);
  return {
    ...total,
    estimate: { records: total.scanned - progress.scanned + expected },
    segments: {
      running: progress.segments.running,
      done: done + progress.segments.done,
      total: done + progress.segments.total + sum(coming, ({ segments }) => segments),
    },
  };
}
