import { loadConfig } from "../../config/loadConfig.ts";
import type { MigrationConfiguration } from "../../config/schema.ts";
import { isMaskingSecret } from "../../masking/secretMarks.ts";
import { RateGate } from "../../stores/aws/RateGate.ts";
import { confirmTables } from "../../stores/dynamodb/confirmTables.ts";
import { StoreError, UserError, messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { endsSoonAfter } from "../../support/stopping.ts";
import { changedSecrets } from "../session/sameRun.ts";
import { summarizeTasks } from "../worker/standaloneSegment.ts";
import type { Reporter } from "../Reporter.ts";
import { openSession, type Session } from "../session/Session.ts";
import { readCheckpoint } from "../../state/checkpoint.ts";
import { isFinished, type Task } from "../../state/manifest.ts";
import type { Summary } from "../summary.ts";
import { runTask } from "../worker/runTask.ts";
import { inheritEnvironment } from "./environment.ts";
import { changedCode, changedSettings, refuseChanges } from "./identity.ts";
import { stagesOf, type FleetManifest } from "./plan.ts";
import { openFleetRun, readFleetManifest, type FleetRun, type RunReference } from "./sharedState.ts";
import { noteError, leaseTask } from "./workerLeases.ts";

/** A worker that is told to stop waits no longer than this for the units that it has booked. */
const BOOKED_GRACE_MS = 1000;
const INDEX_VARIABLES = ["JOB_COMPLETION_INDEX", "AWS_BATCH_JOB_ARRAY_INDEX"];

export interface WorkRequest extends RunReference {
  /** Default: the engine's index variable. */
  readonly index?: string;
  readonly stage: number;
}

/** Runs one segment from its checkpoint, in this process. The summary is that segment's. */
export async function work(request: WorkRequest, reporter: Reporter, stop: AbortSignal): Promise<Summary> {
  const index = indexFrom(request);
  const run = await openFleetRun(request, reporter.log.bind(reporter));
  const task = taskAt(run.manifest, request.stage, index);
  const isDone = async (): Promise<boolean> => (await readCheckpoint(run.store, task)).done;
  try {
    const session = await openWorker(run, request, reporter);
    if (!(await isDone())) {
      refuseIfClosed(run.manifest, request.stage);
      await confirmTables(session.container, run.manifest.identities ?? {});
      reporter.started(run.manifest);
      await runUnderLease(run, session, task, { reporter, stop, stage: request.stage }).catch(async error => {
        // Once a twin has finished the segment, nothing that befalls this worker may fail the index.
        if (!(await isDone().catch(() => false))) throw error;
      });
    }
    return await summarizeTasks(session, [task]);
  } catch (error) {
    await noteError(run.store, task, redact(messageOf(error))).catch(() => {});
    throw error;
  }
}

/** Whether a new process, perhaps on another machine, could succeed where this one threw `error`. */
export function isWorthRetrying(error: unknown): boolean {
  if (error instanceof StoreError) return !["denied", "missing", "misconfigured"].includes(error.kind);
  if (!(error instanceof UserError)) return true;
  // Such as a full disk, or a store that was out of reach while the preset was being configured.
  const { cause } = error;
  if (cause instanceof UserError || cause instanceof StoreError) return isWorthRetrying(cause);
  const { syscall, code } = (cause ?? {}) as NodeJS.ErrnoException;
  return syscall !== undefined && code !== "ENOENT";
}

function indexFrom({ index }: WorkRequest): number {
  const variable = INDEX_VARIABLES.find(name => process.env[name]);
  const text = index ?? (variable && process.env[variable]);
  if (text === undefined) {
    throw new UserError(`Neither ${INDEX_VARIABLES.join(" nor ")} is set. Outside a job, pass --index.`);
  }
  if (/^\d+$/.test(text)) return Number(text);
  throw new UserError(`${index === undefined ? variable : "--index"} must be a whole number from 0, not "${text}".`);
}

function taskAt(manifest: FleetManifest, stage: number, index: number): Task {
  const stages = stagesOf(manifest);
  const tasks = stages[stage - 1];
  if (!tasks) throw new UserError(`--stage is ${stage}, but run ${manifest.runId} has ${stages.length}.`);
  if (index < tasks.length) return tasks[index];
  throw new UserError(`The index is ${index}, but the segments are 0 to ${tasks.length - 1}. Use the job as written.`);
}

function refuseIfClosed(manifest: FleetManifest, stage: number): void {
  const { runId, status, fleet } = manifest;
  if (isFinished(manifest)) throw new UserError(`Run ${runId} has finished.`);
  if (status !== "running")
    throw new UserError(`Run ${runId} is closed to workers. Open it with fleet prepare --resume.`);
  if (stage > fleet.stage) {
    throw new UserError(`Run ${runId} is at stage ${fleet.stage}. When that is done, fleet finish opens the next.`);
  }
}

async function openWorker(run: FleetRun, { logLevel }: WorkRequest, reporter: Reporter): Promise<Session> {
  const { store, manifest } = run;
  let { project } = run;
  // The config had to load before the state could be read, and so without what the hooks have set.
  const variables = await inheritEnvironment(run);
  if (Object.keys(variables).length > 0) {
    project.loader.forget();
    project = { ...project, ...(await loadConfig(project.path, project.loader)) };
  }
  const session = await openSession({
    role: "worker",
    project: { ...project, config: withShareOfCaps(project.config, manifest.fleet.parallelism) },
    intent: manifest,
    store,
    logLevel,
    consoleLog: reporter.log.bind(reporter),
  });
  const unshared = { ...session, config: run.project.config };
  // A secret that a hook fetched was not there yet when the run was prepared.
  const secrets = Object.values(variables).some(isMaskingSecret) ? [] : changedSecrets(session, manifest);
  refuseChanges(
    manifest,
    [...changedSettings(unshared, manifest), ...changedCode(unshared, manifest), ...secrets],
    "Build the image from the files that were prepared, and give the job the same environment.",
  );
  return session;
}

/** Request sizes follow the caps, so a smaller cap gives a more even rate than slower pacing under the whole one. */
function withShareOfCaps(config: MigrationConfiguration, workers: number): MigrationConfiguration {
  const { maxReadUnits, maxWriteUnits } = config.tuning?.ddb ?? {};
  const caps = {
    maxReadUnits: maxReadUnits && maxReadUnits / workers,
    maxWriteUnits: maxWriteUnits && maxWriteUnits / workers,
  };
  return { ...config, tuning: { ...config.tuning, ddb: { ...config.tuning?.ddb, ...caps } } };
}

async function runUnderLease(
  { store, manifest }: FleetRun,
  session: Session,
  task: Task,
  { reporter, stop, stage }: { reporter: Reporter; stop: AbortSignal; stage: number },
): Promise<void> {
  const { parallelism, checkpointSeconds, job } = manifest.fleet;
  const gate = session.container.resolve(RateGate);
  // Kubernetes limits its own parallelism, but that can be edited, and a cap must hold even so.
  const needsSlot = parallelism < task.total && (job.engine === "batch" || gate.cap("read") || gate.cap("write"));
  const lost = new AbortController();
  const release = await leaseTask({
    store,
    task,
    slots: needsSlot ? parallelism : undefined,
    stop,
    onWait: reason => reporter.log("info", reason),
    onLost() {
      if (!lost.signal.aborted) reporter.log("warn", "This worker fell silent, and another has taken its place.");
      lost.abort();
    },
  });
  if (!release) return;
  try {
    // The run may have been abandoned during the wait.
    refuseIfClosed(await readFleetManifest(store), stage);
    await noteError(store, task);
    reporter.log("info", `Working on ${task.id} of run ${manifest.runId}.`);
    await runTask(session, task, {
      stop: AbortSignal.any([stop, lost.signal]),
      checkpointEveryMs: checkpointSeconds * 1000,
      onProgress: progress =>
        reporter.progress({ ...progress, estimate: {}, segments: { total: 1, running: 1, done: 0 } }),
    });
    // The next worker starts with a clean account, so this one waits out what it has booked.
    await endsSoonAfter(stop, BOOKED_GRACE_MS, Promise.all([gate.take("read", 0), gate.take("write", 0)]));
  } finally {
    reporter.progressEnded();
    await release();
  }
}
