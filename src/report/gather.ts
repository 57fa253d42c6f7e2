import { MASKED_NOTE } from "../masking/transformers.ts";
import { NO_TYPE } from "../pipeline/Account.ts";
import { count, emptyTally, sumTallies, type Counts, type Tally } from "../pipeline/Tally.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import type { Fingerprint } from "../state/manifest.ts";
import { UserError, messageOf } from "../support/errors.ts";
import { relatedTo, runToReport, type Related } from "./related.ts";
import { changeSamplesOf, type ChangeSample } from "./samples.ts";
import { listStoredRuns, openStoredRun, type Result, type StoredRun } from "./StoredRun.ts";
import { timelineOf, type TaskHistory, type Timeline } from "./timeline.ts";

export interface ReportRequest {
  /** An id, or a fleet's URL. Default: see `runToReport`. */
  readonly run?: string;
  /** For a fleet's URL. */
  readonly configPath?: string;
  /** False leaves out every record's key and values. */
  readonly samples: boolean;
}

/** All that a report shows. */
export interface Report extends Related {
  readonly intent: StoredRun["intent"];
  readonly result: Result;
  /** Empty for a run of several tables. */
  readonly settings: Fingerprint;
  readonly timeline?: Timeline;
  readonly changes: readonly ChangeSample[];
  readonly masks: boolean;
  readonly showsSamples: boolean;
}

export async function gatherReport(request: ReportRequest, warn: (message: string) => void): Promise<Report> {
  const runs = await listStoredRuns(error => warn(messageOf(error)));
  const id = request.run ?? runToReport(runs)?.intent.runId;
  if (!id)
    throw new UserError(
      "There is no run here to report on. Runs are kept in .transfer/ in the folder where they started.",
    );
  const run = await openStoredRun(id, request.configPath, warn);
  const result = await run.result();
  const { histories, tally } = await readTasks(run);
  const timeline = timelineOf(histories);
  const related = await relatedTo(run, result, runs, timeline?.endedAt ?? 0);
  const masks = MASKED_NOTE in result.notes;
  const shown = (one: Result): Result => (request.samples ? one : { ...one, samples: {} });
  const isOld = run.parts.some(({ manifest }) => !manifest.code);
  const { "source.dynamodb.partitionKeys": keys, ...settings } = result.tables ? {} : run.parts[0].manifest.fingerprint;
  return {
    ...related,
    intent: run.intent,
    result: shown(isOld ? { ...result, unmatchedByType: withKeysAsOne(result.unmatchedByType) } : result),
    retries: related.retries.map(shown),
    check: related.check && { ...related.check, result: shown(related.check.result) },
    settings: keys ? { ...settings, "source.dynamodb.partitionKeys": request.samples ? keys : "some" } : settings,
    timeline,
    changes: request.samples ? changeSamplesOf(tally.samples, { masks }) : [],
    masks,
    showsSamples: request.samples,
  };
}

async function readTasks({ parts, intent }: StoredRun): Promise<{ histories: TaskHistory[]; tally: Tally }> {
  const histories: TaskHistory[] = [];
  const tallies: Tally[] = [];
  for (const { store, manifest } of parts) {
    const table = manifest.runId === intent.runId ? "" : `${manifest.inline?.places[0]} `;
    for (const { task, checkpoint } of await readCheckpoints(store, manifest.tasks)) {
      histories.push({ name: table + task.id, done: checkpoint.done, stints: checkpoint.history ?? [] });
      tallies.push(checkpoint.tally);
    }
  }
  return { histories, tally: sumTallies(tallies) };
}

/** Earlier releases counted a record with no type under its key, `<PK>:<SK>`. */
function withKeysAsOne(byType: Counts): Counts {
  const counts = emptyTally().unmatched;
  for (const [type, amount] of Object.entries(byType)) count(counts, type.includes(":") ? NO_TYPE : type, amount);
  return counts;
}
