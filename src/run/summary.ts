import type { InPlace } from "../config/inPlace.ts";
import { totalsOf, type Counts, type Tally, type Totals } from "../pipeline/Tally.ts";
import type { RunCommand } from "../pipeline/TransferContext.ts";
import type { TaskState } from "../state/checkpoint.ts";
import type { PlannedLimit } from "../support/limits.ts";
import type { RunIntent, RunStatus } from "../state/manifest.ts";
import type { NextRun } from "./nextRun.ts";
import { DIFF_TOPICS } from "./worker/changeSamples.ts";

export const SUMMARY = "summary.json";

export interface Verification {
  /** Writes that were compared with the target. The next three are as found, before any repair. */
  readonly checked: number;
  readonly missing: number;
  readonly different: number;
  readonly extra: number;
  readonly repaired: number;
  readonly deleted: number;
  /** `faults`; `allowed` when the target has records of its own; `unchecked` when part of the source was read. */
  readonly extras: "faults" | "allowed" | "unchecked";
}

/** With `failed`, these add up to `scanned`: `changed` and `deleted` under `update`, the last two under `undo`. */
export interface InPlaceTotals {
  readonly unchanged: number;
  readonly changed: number;
  readonly restored: number;
  readonly conflicts: number;
}

/** What a dry run expects of the real one. */
export interface Plan {
  readonly readUnits: number;
  /** Without what the target's indexes add. */
  readonly writeUnits: number;
  readonly files: number;
  readonly fileBytes: number;
  /** The least it can take under the rate caps, if any is set. */
  readonly secondsUnderCaps?: number;
  /** What would hold it back most, where anything is known. */
  readonly limit?: PlannedLimit;
}

/** A run's result over all of its attempts. This is what `--json` prints, so fields may be added but not changed. */
export interface Summary extends Totals, Partial<Verification>, Partial<InPlaceTotals> {
  readonly runId: string;
  readonly status: RunStatus;
  readonly collisions: number;
  readonly command: RunCommand;
  readonly preset: string;
  readonly dryRun: boolean;
  readonly limit?: number;
  /** Of the last attempt. */
  readonly seconds?: number;
  readonly segments: { readonly total: number; readonly unfinished: readonly string[] };
  readonly byPipeline: { readonly transferred: Counts; readonly blackholed: Counts };
  readonly unmatchedByType: Counts;
  readonly failedByCause: Counts;
  readonly metrics: Counts;
  readonly notes: Tally["notes"];
  readonly samples: Tally["samples"];
  readonly plan?: Plan;
  /** What the operator should know of a run that may well have succeeded. */
  readonly warnings: readonly string[];
  /** Why the run did not finish. */
  readonly errors: readonly string[];
  /** Paths: `folder`, and where they exist `failed`, `leftBehind`, `differences`, `extra` and `collisions`. */
  readonly files: Readonly<Record<string, string>>;
  /** For an unfinished run that can go on, the arguments that continue it. */
  readonly resumeArgs?: readonly string[];
  /** For a finished run of a preset that does only part of a job. */
  readonly next?: NextRun;
}

export function resumeArgsOf({
  command,
  retryOf,
  configPath,
  inline,
  preset,
  runId,
  sharedAt,
  untilIdle,
  inPlace,
}: RunIntent): string[] {
  if (sharedAt) return ["fleet", "prepare", "--config", configPath, "--resume", sharedAt];
  if (command === "undo") return [command, inPlace!.undoes!.runIds.at(-1)!, "--resume", runId];
  const words: string[] = command === "transfer" ? [] : [command];
  if (command === "retry") words.push(retryOf!);
  if (untilIdle) words.push("--until-idle", String(untilIdle));
  if (inline) return [...(command === "transfer" ? ["copy"] : words), "--resume", runId];
  return [...words, "--config", configPath, "--preset", preset, "--resume", runId];
}

function inPlaceTotals({ undoes }: InPlace, tally: Tally): Partial<Summary> {
  const { changed = 0, deleted = 0, restored = 0, conflicts = 0 } = tally.metrics;
  const { scanned, failed } = totalsOf(tally);
  const unchanged = scanned - failed - changed - deleted - restored - conflicts;
  return undoes ? { restored, conflicts, unchanged } : { changed, deleted, unchanged };
}

/** A real run's summary goes into CI logs, so its before-and-after samples stay in the checkpoints. */
function withoutValues(samples: Tally["samples"]): Tally["samples"] {
  return Object.fromEntries(Object.entries(samples).filter(([topic]) => !topic.startsWith(DIFF_TOPICS)));
}

/** Drops the offer of a resume where an error's own advice is to start again. "Or start a new run" leaves it. */
export function withFittingResume<T extends Summary>(summary: T): T {
  const isOver = summary.errors.some(error => /this run cannot go on|(\. S|Then s|and s)tart a new run/.test(error));
  return isOver ? { ...summary, resumeArgs: undefined } : summary;
}

/** All that a summary can say from a run's checkpoints alone. */
export function summarize(intent: RunIntent, status: RunStatus, states: readonly TaskState[], tally: Tally): Summary {
  const { runId, command, preset, dryRun, limit } = intent;
  const {
    collisions = 0,
    checked = 0,
    missing = 0,
    different = 0,
    extra = 0,
    repaired = 0,
    deleted = 0,
  } = tally.metrics;
  const unfinished = states.flatMap(({ task, checkpoint }) => (checkpoint.done ? [] : [task.id]));
  return {
    runId,
    status,
    ...totalsOf(tally),
    collisions,
    ...(command === "verify" && { checked, missing, different, extra, repaired, deleted, extras: "unchecked" }),
    ...(intent.inPlace && inPlaceTotals(intent.inPlace, tally)),
    command,
    preset,
    dryRun,
    limit,
    segments: { total: states.length, unfinished },
    byPipeline: { transferred: tally.transferred, blackholed: tally.blackholed },
    unmatchedByType: tally.unmatched,
    failedByCause: tally.failed,
    metrics: tally.metrics,
    notes: tally.notes,
    samples: dryRun ? tally.samples : withoutValues(tally.samples),
    warnings: [],
    errors: [],
    files: {},
    resumeArgs: status === "failed" || status === "interrupted" ? resumeArgsOf(intent) : undefined,
  };
}
