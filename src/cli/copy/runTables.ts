import type { InlineConfig } from "../../config/loadConfig.ts";
import { findBatch, listBatches, newBatch, type Batch } from "../../run/copy/Batch.ts";
import { reportOnBatch, type TableReport } from "../../run/copy/batchReport.ts";
import { runBatch } from "../../run/copy/runBatch.ts";
import { newRunId, newestUnfinished, type RunRequest } from "../../run/orchestrator/openRun.ts";
import type { Summary } from "../../run/summary.ts";
import { isFinished } from "../../state/manifest.ts";
import { UserError } from "../../support/errors.ts";
import { runWith, type OutputFlags } from "../run/runCommand.ts";
import { tableLine } from "./tableLine.ts";

const ignore = (): void => {};

export function batchOf(request: RunRequest, inline: InlineConfig, tables: Parameters<typeof newBatch>[1]): Batch {
  const { command, preset, limit, retryOf, repair, deleteExtra, forceDelete, dryRun = false } = request;
  if (request.segments) throw new UserError("--segments is for one table. Drop it, or name the table.");
  const mending = dryRun ? {} : { repair, deleteExtra, forceDelete };
  const intent = { runId: newRunId(), command, configPath: "", inline, preset: preset!, dryRun, limit, retryOf };
  return newBatch({ ...intent, ...mending }, tables);
}

export async function runTables(batch: Batch, request: RunRequest, flags: OutputFlags): Promise<Summary | undefined> {
  const { workers, createTarget, logLevel } = request;
  return runWith(flags, (reporter, stop) => {
    const onTable = (table: TableReport): void => reporter.output(`  ${tableLine(table)}`);
    return runBatch(batch, { workers, createTarget, logLevel, onTable }, reporter, stop);
  });
}

/** The batch that `--resume` means, if it means one. `pattern` is set when the places were given again. */
export async function batchToResume(request: RunRequest, pattern?: InlineConfig): Promise<Batch | undefined> {
  const batch =
    typeof request.resume === "string" ? await findBatch(request.resume) : await newestBatch(request, pattern);
  if (!batch) return undefined;
  const refuse = (problem: string): UserError => new UserError(`Run ${batch.runId} ${problem}.`);
  if (isFinished(await reportOnBatch(batch))) throw refuse("has finished. Drop --resume to start a new run");
  if (batch.command !== request.command)
    throw refuse(`was started by the ${batch.command} command. Resume it with that`);
  const kept = ["dryRun", "repair", "deleteExtra", "forceDelete", "limit", "preset"] as const;
  const isChanged = kept.some(name => request[name] && request[name] !== batch[name]);
  if (isChanged || (pattern && JSON.stringify(pattern) !== JSON.stringify(batch.inline))) {
    throw refuse(`was started with other flags. Resume it with --resume ${batch.runId} and no places or flags`);
  }
  return batch;
}

async function newestBatch(request: RunRequest, pattern?: InlineConfig): Promise<Batch | undefined> {
  for (const batch of await listBatches(ignore)) {
    const fits =
      batch.command === request.command &&
      batch.dryRun === Boolean(request.dryRun) &&
      batch.retryOf === request.retryOf &&
      (!pattern || `${pattern.places}` === `${batch.inline.places}`);
    if (!fits || isFinished(await reportOnBatch(batch))) continue;
    const single = pattern ? undefined : await newestUnfinished(request, ignore);
    const isNewer = single && single.startedAt > batch.startedAt && !single.runId.startsWith(`${batch.runId}-`);
    return isNewer ? undefined : batch;
  }
  return undefined;
}

/** `retry` of a run of several tables: each table that has failed records. */
export async function retryTables(batch: Batch, request: RunRequest, flags: OutputFlags): Promise<void> {
  if (request.resume) {
    const resumed = await batchToResume(request);
    if (!resumed)
      throw new UserError(`There is no unfinished retry of run ${batch.runId}. Drop --resume to start one.`);
    return void (await runTables(resumed, request, flags));
  }
  if (request.configPath)
    throw new UserError(`Run ${batch.runId} has several tables, and a config has one. Drop --config.`);
  const { tables } = await reportOnBatch(batch);
  const failing = batch.tables.filter((_, n) => tables[n].failed > 0);
  const retries = failing.map(({ runId, inline }) => ({ inline, retryOf: runId }));
  await runTables(
    batchOf({ ...request, preset: request.preset ?? batch.preset }, batch.inline, retries),
    request,
    flags,
  );
}
