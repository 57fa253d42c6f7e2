import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { ConsoleLog } from "../session/RunLogger.ts";
import { isFinished } from "../../state/manifest.ts";
import { reportOn, type RunReport } from "../status.ts";
import { resumeArgsOf } from "../summary.ts";
import { stagesOf } from "./plan.ts";
import { openFleetRun, type FleetRun, type RunReference } from "./sharedState.ts";
import { readWorkers } from "./workerLeases.ts";

/** The shared state's folder for copies of the files that `finish` writes. */
export const REPORTS = "reports";

export interface FleetReport extends RunReport {
  readonly fleet: {
    /** The run's URL. */
    readonly state: string;
    readonly stage: number;
    readonly stages: number;
    /** The segments that have a live worker. */
    readonly working: readonly string[];
    /** When `finish` has just opened a stage: the commands that start its job. */
    readonly start?: readonly (readonly string[])[];
  };
}

/** Leaves the environment as it was, since one project's `.env` must not serve the next in a list of runs. */
export async function readFleetReport(reference: RunReference, consoleLog: ConsoleLog): Promise<FleetReport> {
  const known = new Set(Object.keys(process.env));
  let run: FleetRun | undefined;
  try {
    return await reportOnFleet((run = await openFleetRun(reference, consoleLog)));
  } finally {
    for (const name of Object.keys(process.env)) if (!known.has(name)) delete process.env[name];
    run?.project.loader.forget();
  }
}

/** A fleet's run as it stands. It is `running` until `finish` has ended it, since its workers come and go. */
export async function reportOnFleet({ store, manifest }: FleetRun): Promise<FleetReport> {
  const report = await reportOn(store, manifest);
  const unfinished = new Set(report.segments.unfinished);
  const workers = await readWorkers(
    store,
    manifest.tasks.filter(({ id }) => unfinished.has(id)),
  );
  const segmentsByError = new Map<string, string[]>();
  for (const { task, error } of workers) {
    if (error) segmentsByError.set(error, [...(segmentsByError.get(error) ?? []), task.id]);
  }
  const errors = [...segmentsByError].map(
    ([error, ids]) => `${ids[0]}${ids.length > 1 ? ` and ${ids.length - 1} more` : ""}: ${error}`,
  );
  // `finish` may have run on another machine.
  const files = Object.entries(report.files).map(([name, path]) => {
    if (name === "folder") return [name, store.location];
    return [name, existsSync(path) ? path : `${store.location}/${REPORTS}/${basename(path.replaceAll("\\", "/"))}`];
  });
  const { status, fleet } = manifest;
  const canResume = status !== "running" && !isFinished(manifest);
  return {
    ...report,
    status,
    errors: [...report.errors, ...errors],
    files: Object.fromEntries(files),
    resumeArgs: canResume ? resumeArgsOf(manifest) : undefined,
    fleet: {
      state: store.location,
      stage: fleet.stage,
      stages: stagesOf(manifest).length,
      working: workers.filter(({ isAlive }) => isAlive).map(({ task }) => task.id),
    },
  };
}
