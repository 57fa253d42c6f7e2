// What a folder's other runs say about one: its retries, its verify, and what happened to the target since.
import { changesBetween } from "../state/fingerprint.ts";
import type { Fingerprint } from "../state/manifest.ts";
import type { Result, StoredRun } from "./StoredRun.ts";

const TARGET_KEYS = [
  "region",
  "dynamodb.tableName",
  "dynamodb.endpoint",
  "export.path",
  "searchIndex.index",
  "dynamoSearch.tableName",
];

export interface Check {
  readonly result: Result;
  /** Why it may not speak for the target as it is now. */
  readonly caveats: readonly string[];
}

export interface Related {
  /** Each took the failures of the one before. */
  readonly retries: readonly Result[];
  /** The newest `verify` of the same source, target and preset. */
  readonly check?: Check;
  readonly undoneBy?: string;
  /** The run of the preset that had to follow. */
  readonly continuedBy?: string;
}

/** The newest run; or if that is a verify or a retry, the run that it is about. `runs` are newest first. */
export function runToReport(runs: readonly StoredRun[]): StoredRun | undefined {
  const [newest] = runs;
  if (newest?.intent.command === "verify") return runs.find(run => isCopy(run) && isSameJob(run, newest)) ?? newest;
  let run = newest;
  for (const earlier of runs) if (earlier.intent.runId === run.intent.retryOf) run = earlier;
  return run;
}

/** `endedAt` is when the run last worked, in epoch milliseconds, if that is known. */
export async function relatedTo(
  run: StoredRun,
  result: Result,
  runs: readonly StoredRun[],
  endedAt: number,
): Promise<Related> {
  const { runId, startedAt, dryRun, command, configPath } = run.intent;
  const later = runs.filter(({ intent }) => intent.startedAt > startedAt);
  const real = later.filter(({ intent }) => !intent.dryRun);
  const undo = real.find(one => one.intent.inPlace?.undoes?.runIds.includes(runId));
  const next = later.find(
    one =>
      one.intent.preset === result.next?.preset &&
      one.intent.configPath === configPath &&
      one.intent.command === "transfer" &&
      one.intent.dryRun === dryRun &&
      one.parts.every(({ manifest }) => manifest.status === "completed" || manifest.retriedBy),
  );
  const isChecked = !dryRun && command !== "verify" && !run.intent.inPlace;
  const verify = isChecked ? later.find(one => one.intent.command === "verify" && isSameJob(one, run)) : undefined;
  const writers = real.filter(one => writes(one) && one.intent.preset !== result.next?.preset);
  const retries = retriesOf(runId, real);
  return {
    retries: await Promise.all(retries.map(retry => retry.result())),
    check: verify && {
      result: await verify.result(),
      caveats: caveatsOf(verify, retries.at(-1) ?? run, writers, endedAt),
    },
    undoneBy: undo?.intent.runId,
    continuedBy: next?.intent.runId,
  };
}

function retriesOf(runId: string, later: readonly StoredRun[]): StoredRun[] {
  const retry = later.find(({ intent }) => intent.retryOf === runId);
  return retry ? [retry, ...retriesOf(retry.intent.runId, later)] : [];
}

function caveatsOf(verify: StoredRun, written: StoredRun, writers: readonly StoredRun[], endedAt: number): string[] {
  const { startedAt } = verify.intent;
  const caveats: string[] = [];
  if (endedAt > Date.parse(startedAt)) caveats.push("The run went on after this check began.");
  const targets = new Set(targetsOf(verify));
  const writer = writers.find(
    one => one.intent.startedAt > startedAt && targetsOf(one).some(target => targets.has(target)),
  );
  if (writer) caveats.push(`Run ${writer.intent.runId} wrote to the target after this check.`);
  if (hasOtherCode(verify, written))
    caveats.push("The preset or its transformers changed between the run and this check.");
  return caveats;
}

function hasOtherCode(a: StoredRun, b: StoredRun): boolean {
  const [first, second] = [a, b].map(({ parts }) => parts[0].manifest);
  // An earlier release recorded less, and its built-in presets differ from today's.
  if (!first.code || !second.code) return false;
  const hashes = ({ files }: typeof first.code): string => Object.values(files).sort().join();
  return first.presetHash !== second.presetHash || hashes(first.code) !== hashes(second.code);
}

function writes({ intent }: StoredRun): boolean {
  return intent.command !== "verify" || Boolean(intent.repair || intent.deleteExtra);
}

function isCopy({ intent }: StoredRun): boolean {
  return !intent.dryRun && (intent.command === "transfer" || intent.command === "follow");
}

function isSameJob(a: StoredRun, b: StoredRun): boolean {
  const jobs = ({ parts }: StoredRun): Fingerprint[] =>
    parts.map(({ manifest }) => ({ ...manifest.fingerprint, "pipeline.segments": "" }));
  const [first, second] = [jobs(a), jobs(b)];
  return (
    first.length > 0 &&
    first.length === second.length &&
    first.every((job, n) => changesBetween(job, second[n]).length === 0)
  );
}

function targetsOf({ parts }: StoredRun): string[] {
  return parts.map(({ manifest }) => TARGET_KEYS.map(key => manifest.fingerprint[`target.${key}`]).join("\n"));
}
