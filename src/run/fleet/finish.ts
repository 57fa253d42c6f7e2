import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { confirmTables } from "../../stores/dynamodb/confirmTables.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import { finishRun } from "../orchestrator/finishRun.ts";
import { runGroupHooks } from "../orchestrator/lifecycle.ts";
import type { Reporter } from "../Reporter.ts";
import { openSession, type Session } from "../session/Session.ts";
import { takeLease } from "../../state/lease.ts";
import { isFinished, writeManifest } from "../../state/manifest.ts";
import { forgetEnvironment, inheritEnvironment, shareEnvironment } from "./environment.ts";
import { changedCode, changedSettings, refuseChanges } from "./identity.ts";
import { stagesOf, type FleetManifest } from "./plan.ts";
import { REPORTS, reportOnFleet, type FleetReport } from "./report.ts";
import { keepCopy, openFleetRun, readFleetManifest, type FleetRun, type RunReference } from "./sharedState.ts";

export interface FinishRequest extends RunReference {
  /** End the run although segments are unfinished. */
  readonly abandon?: boolean;
}

/**
 * Ends the run, or the stage that it is at. While segments are unfinished, and once the run has ended, it only
 * reports, so it may be run at any time and any number of times.
 */
export async function finish(request: FinishRequest, reporter: Reporter): Promise<FleetReport> {
  const opened = await openFleetRun(request, reporter.log.bind(reporter));
  await keepCopy(opened.manifest);
  if (isFinished(opened.manifest)) return reportOnFleet(opened);

  const release = await takeLease(opened.store, opened.manifest.runId);
  try {
    // Another `finish` may have ended since the manifest was read.
    const { status, fleet } = await readFleetManifest(opened.store);
    const run = { ...opened, manifest: { ...opened.manifest, status, fleet } };
    const report = await reportOnFleet(run);
    if (isFinished(report)) return report;

    const unfinished = new Set(report.segments.unfinished);
    const open = stagesOf(run.manifest)[fleet.stage - 1].flatMap(({ id }) => (unfinished.has(id) ? [id] : []));
    // A run that is closed has had its after-hooks, so its next stage needs the before-hooks again.
    const canGoOn = open.length === 0 && (status === "running" || unfinished.size === 0);
    if (!canGoOn && !request.abandon) return { ...report, errors: [...report.errors, tooEarly(report, open)] };
    if (report.fleet.working.length > 0) throw stillWorking(report);

    const session = await openCoordinator(run, request, reporter);
    for (const change of changedCode(session, run.manifest)) reporter.log("warn", `Since fleet prepare, ${change}.`);
    session.log.openFile(session.folder, "orchestrator");
    const abandons = Boolean(request.abandon) && unfinished.size > 0;
    if (abandons) await inheritEnvironment(run, problem => reporter.log("warn", problem));
    return await (abandons
      ? endRun(run, session, reporter, ["The run was abandoned with unfinished segments."])
      : endStage(run, session, reporter));
  } finally {
    await release();
  }
}

function tooEarly({ status, fleet }: FleetReport, open: readonly string[]): string {
  if (status !== "running") return "The run is closed to workers, and segments are unfinished.";
  const names = shortened(open.join(", "), 2000);
  const advice =
    fleet.working.length > 0
      ? "Run fleet finish again when the job has ended."
      : "No worker is running. Start the job, or again if it has failed; or give up with --abandon.";
  return `Not finished: ${names}. No after-hook has run. ${advice}`;
}

export function stillWorking({ runId, fleet }: FleetReport): UserError {
  const names = shortened(fleet.working.join(", "), 200);
  return new UserError(`Run ${runId} still has workers, on ${names}. Stop the job, and wait until they have gone.`);
}

/** The session of `finish` or of a repeated `prepare`. */
export async function openCoordinator(run: FleetRun, { logLevel }: RunReference, reporter: Reporter): Promise<Session> {
  const { project, store, manifest: intent } = run;
  const consoleLog = reporter.log.bind(reporter);
  const session = await openSession({ role: "orchestrator", project, intent, store, logLevel, consoleLog });
  refuseChanges(intent, changedSettings(session, intent), "Put that back, or prepare a new run.");
  return session;
}

export function runStageHooks(session: Session, manifest: FleetManifest, when: "before" | "after"): Promise<void> {
  const [task] = stagesOf(manifest)[manifest.fleet.stage - 1];
  return runGroupHooks(
    session,
    session.groups.find(({ id }) => id === task.group)!,
    when,
  );
}

async function endStage(run: FleetRun, session: Session, reporter: Reporter): Promise<FleetReport> {
  const { store, manifest } = run;
  const { stage, start } = manifest.fleet;
  await confirmTables(session.container, manifest.identities ?? {});
  const next = stage < start.length ? { ...manifest, fleet: { ...manifest.fleet, stage: stage + 1 } } : undefined;
  const inherited = await inheritEnvironment(run);
  try {
    await shareEnvironment(run, inherited, async () => {
      await runStageHooks(session, manifest, "after");
      if (next) await runStageHooks(session, next, "before");
    });
  } catch (error) {
    return endRun(run, session, reporter, [messageOf(error)]);
  }
  if (!next) return endRun(run, session, reporter, []);
  await writeManifest(store, next);
  const report = await reportOnFleet({ ...run, manifest: next });
  return { ...report, fleet: { ...report.fleet, start: start[stage] } };
}

/** Runs the after-hooks and closes the run, which counts as failed if there are `errors`. */
export async function endRun(
  run: FleetRun,
  session: Session,
  reporter: Reporter,
  errors: readonly string[],
): Promise<FleetReport> {
  const { store, manifest } = run;
  // No worker may start while the hooks put things back, nor afterwards if this process dies among them.
  await writeManifest(store, { ...manifest, status: "interrupted" });
  const since = Date.parse(manifest.startedAt);
  const summary = await finishRun(session, reporter, manifest, { errors, interrupted: false, since });
  const ended = { ...manifest, status: summary.status };
  const { folder: _, ...files } = summary.files;
  try {
    if (isFinished(summary)) await forgetEnvironment(store);
    for (const path of Object.values(files)) await store.upload(`${REPORTS}/${basename(path)}`, createReadStream(path));
    await keepCopy(ended);
  } catch (error) {
    reporter.log("warn", `The summary's files may be only on this machine: ${messageOf(error)}`);
  }
  const report = await reportOnFleet({ ...run, manifest: ended });
  // The report is the summary as it was saved, which a later `finish` shows too. One that failed may be unsaved.
  if (isFinished(summary)) return report;
  return { ...report, ...summary, errors: [...new Set([...summary.errors, ...report.errors])], files: report.files };
}
