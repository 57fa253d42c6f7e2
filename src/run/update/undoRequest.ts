import { inPlaceConfig, type InPlace } from "../../config/inPlace.ts";
import type { UpdateOptions } from "../../config/updateOptions.ts";
import { changesBetween, fingerprintOf } from "../../state/fingerprint.ts";
import { refuseIfAlive } from "../../state/lease.ts";
import { isFinished, listRuns, openRunStore, readManifest, type RunManifest } from "../../state/manifest.ts";
import { UserError } from "../../support/errors.ts";
import type { RunRequest } from "../orchestrator/openRun.ts";
import { openProject, projectOf } from "../session/Session.ts";

/** Its one pipeline passes each record to the delivery as it is. */
export const PASS_THROUGH_PRESET = "copy-ddb";
const TABLE_KEYS = /^target\.(region|accountId|dynamodb\.\w+) /;

/** Completes the request for a new or resumed undo of `runId`, and of the runs that retried it. */
export async function undoRequest(runId: string, request: RunRequest, options?: UpdateOptions): Promise<RunRequest> {
  const run = await readManifest(openRunStore(runId));
  refuseUnlogged(run);
  const runs = await listRuns(() => {});
  if (request.resume)
    return { ...request, resume: resumable(runId, runs, request), inPlace: { side: "target", options } };

  const runIds = [runId];
  for (const { runId: id, retryOf, dryRun } of runs.toReversed()) {
    if (!dryRun && retryOf && runIds.includes(retryOf)) runIds.unshift(id);
  }
  for (const id of runIds) await refuseIfAlive(openRunStore(id), id);

  const project = await (request.configPath ? openProject(request.configPath) : projectOf(run));
  const { side = "target", table = project.config.target.dynamodb || run.inPlace ? undefined : "dynamoSearch" } =
    run.inPlace ?? {};
  const undoes = { runIds, parts: run.inPlace ? Math.max(1, run.tasks.length) : 1 };
  const share = run.inPlace?.options?.capacityShare;
  const inPlace: InPlace = {
    side,
    table,
    undoes,
    skipsUserCode: true,
    options: { ...(share && { capacityShare: share }), ...options },
  };
  const config = run.inPlace ? inPlaceConfig(project.config, inPlace) : project.config;
  const changes = changesBetween(run.fingerprint, fingerprintOf(config, "", [])).filter(change =>
    TABLE_KEYS.test(change),
  );
  if (changes.length > 0) {
    throw new UserError(`Run ${runId} cannot be undone, because:\n  ${changes.join("\n  ")}\nPut that back.`);
  }
  return { ...request, project, preset: PASS_THROUGH_PRESET, inPlace };
}

function refuseUnlogged(run: RunManifest): void {
  const { runId, command, dryRun, inPlace, repair, deleteExtra, fingerprint } = run;
  if (dryRun) throw new UserError(`Run ${runId} was a dry run, which wrote nothing.`);
  if (inPlace) return;
  if (!repair && !deleteExtra) {
    throw new UserError(
      `Run ${runId} (${command}) kept no log of what it replaced. undo takes back update, fix-live, verify --repair and verify --delete-extra.`,
    );
  }
  if (!fingerprint["target.dynamodb.tableName"] && !fingerprint["target.dynamoSearch.tableName"]) {
    throw new UserError(
      `Run ${runId} wrote to no table, and undo takes back only those. Its replaced folder has what it saved.`,
    );
  }
}

function resumable(runId: string, runs: readonly RunManifest[], { resume, dryRun = false }: RunRequest): string {
  const undo = runs.find(
    run =>
      run.command === "undo" &&
      run.inPlace!.undoes!.runIds.at(-1) === runId &&
      (resume === true ? !isFinished(run) && run.dryRun === dryRun : run.runId === resume),
  );
  if (!undo) throw new UserError(`There is no such unfinished undo of run ${runId} here. Drop --resume to start one.`);
  return undo.runId;
}
