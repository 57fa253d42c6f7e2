import { hasAutoSegments } from "../../config/autoSegments.ts";
import type { SourceEstimate } from "../../pipeline/Scanner.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { refuseUnsafeDeletion } from "../verify/deleteExtras.ts";
import { listTargets, warnOfUnverifiable } from "../verify/extras.ts";
import { finishRun } from "./finishRun.ts";
import { Follower } from "../follow/Follower.ts";
import { runBeforeHooks, runGroupHooks } from "./lifecycle.ts";
import { openRun, type RunRequest } from "./openRun.ts";
import { planScan } from "./planScan.ts";
import { preflight } from "./preflight.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoints } from "../../state/checkpoint.ts";
import { takeLease } from "../../state/lease.ts";
import {
  STREAM_SOURCE,
  isFinished,
  openRunStore,
  readManifest,
  writeManifest,
  type RunManifest,
} from "../../state/manifest.ts";
import type { Summary } from "../summary.ts";
import { confirmInPlace, refuseOtherStores } from "../update/confirmInPlace.ts";
import { expectWorkers } from "./spawnWorker.ts";
import { WorkerPool } from "./WorkerPool.ts";

/**
 * A whole run on this machine. It throws only before the run has started; from then on every end is a summary.
 * Aborting `stop` makes the workers finish their pages and save.
 */
export async function orchestrate(request: RunRequest, reporter: Reporter, stop: AbortSignal): Promise<Summary> {
  const since = Date.now();
  const { session, manifest, isResume, guards } = await openRun(request, reporter);
  const { store, intent, config, settings, log } = session;
  const workers = request.workers ?? settings.workers;
  reporter.header({ intent, config, segments: settings.segments, workers, isResume });
  log.toFile("info", `Run ${intent.runId}: ${intent.command} ${JSON.stringify(manifest.fingerprint)}`);
  if (intent.deleteExtra) await refuseUnsafeDeletion(session, reporter);
  if (intent.command === "verify") warnOfUnverifiable(session);
  if (intent.inPlace) refuseOtherStores(session);
  const follower = intent.command === "follow" ? new Follower(session, manifest, isResume) : undefined;
  let states = await readCheckpoints(store, manifest.tasks);
  const isDivided = isResume || !hasAutoSegments(config);
  expectWorkers(isDivided ? Math.min(workers, states.filter(({ checkpoint }) => !checkpoint.done).length) : 1);
  manifest.identities = await preflight(session, reporter, {
    identities: manifest.identities,
    createTarget: request.createTarget,
    guards,
    checks: follower && [follower.check],
  });
  if (intent.inPlace) await confirmInPlace(session, reporter, { isResume });
  if (!isResume) {
    await planScan(session, manifest, workers);
    states = await readCheckpoints(store, manifest.tasks);
  }

  const release = await takeLease(store, intent.runId);
  try {
    // The preflight can wait long for an answer, and another terminal may have resumed the run meanwhile.
    if (isResume && isFinished(await readManifest(store))) {
      throw new UserError(`Run ${intent.runId} has finished meanwhile. The status command shows its result.`);
    }
    await follower?.markStart();
    await writeManifest(store, manifest);
    log.openFile(session.folder, "orchestrator");
    reporter.started(intent);
    const estimate = await estimateOf(session, manifest);
    const pool = new WorkerPool({ session, reporter, states, workers, logLevel: request.logLevel, stop, estimate });
    try {
      await runBeforeHooks(session);
      await listTargets(session, stop);
      const copy = (): Promise<void> => runGroups(session, manifest, pool, stop);
      await (follower ? follower.run(pool, estimate, stop, copy) : copy());
    } catch (error) {
      log.logger.debug("%s", (error as Error)?.stack);
      pool.errors.add(messageOf(error));
    }
    const summary = await finishRun(session, reporter, manifest, {
      errors: [...pool.errors],
      interrupted: stop.aborted,
      limit: pool.limit,
      stop,
      since,
    });
    if (intent.retryOf && !intent.dryRun && isFinished(summary)) await markRetried(intent.retryOf, intent.runId);
    return summary;
  } finally {
    await release();
  }
}

/** One group after another. A group's after-hooks, and the groups after it, are skipped if it does not finish. */
async function runGroups(session: Session, { tasks }: RunManifest, pool: WorkerPool, stop: AbortSignal): Promise<void> {
  for (const group of session.groups) {
    const own = tasks.filter(task => task.group === group.id && task.source !== STREAM_SOURCE);
    if (own.length === 0) continue;
    if (!own.every(task => pool.isDone(task))) {
      if (stop.aborted) return;
      await runGroupHooks(session, group, "before");
      if (!(await pool.run(own))) return;
    }
    await runGroupHooks(session, group, "after");
  }
}

async function estimateOf({ groups, intent }: Session, { tasks }: RunManifest): Promise<SourceEstimate> {
  const total = { records: 0, bytes: 0 };
  for (const { id, scanner } of groups) {
    const own = tasks.filter(task => task.group === id && task.source === "scan");
    const estimate = own.length > 0 ? await scanner.estimate?.().catch(() => undefined) : undefined;
    total.records += estimate?.records ? (estimate.records * own.length) / own[0].total : 0;
    total.bytes += estimate?.bytes ? (estimate.bytes * own.length) / own[0].total : 0;
  }
  return intent.limit ? { records: Math.min(intent.limit, total.records || Infinity) } : total;
}

async function markRetried(runId: string, retriedBy: string): Promise<void> {
  const store = openRunStore(runId);
  await writeManifest(store, { ...(await readManifest(store)), retriedBy });
}
