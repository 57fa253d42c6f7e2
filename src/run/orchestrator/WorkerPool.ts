import type { LogLevel } from "../../config/schema.ts";
import type { SourceEstimate } from "../../pipeline/Scanner.ts";
import { count, emptyTally } from "../../pipeline/Tally.ts";
import { Credentials } from "../../stores/aws/Credentials.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { commonestLimit, type Limit } from "../../support/limits.ts";
import { redact } from "../../support/secrets.ts";
import { spreadOrder } from "../../support/spread.ts";
import { SILENT_SECONDS, STILL_WAITING } from "../../support/waits.ts";
import { lendCredentials } from "../worker/borrowedCredentials.ts";
import { failureLimitMessage } from "../worker/failureLimit.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";
import type { TaskState } from "../../state/checkpoint.ts";
import { STREAM_SOURCE, type Task } from "../../state/manifest.ts";
import type { FromWorker, TaskFailure } from "../worker/messages.ts";
import { progressOf, type TaskProgress } from "../worker/runTask.ts";
import { WorkerProcess } from "./WorkerProcess.ts";

const MAX_RESTARTS = 3;
/** A stream has no end, so its restarts are counted afresh once a worker has lived this long or got further. */
const HEALTHY_AFTER_MS = 10 * 60_000;
const PROGRESS_EVERY_MS = 200;

export interface PoolOptions {
  readonly session: Session;
  readonly reporter: Reporter;
  /** All of the run's tasks, as this attempt found them. */
  readonly states: readonly TaskState[];
  readonly workers: number;
  readonly logLevel: LogLevel | undefined;
  readonly stop: AbortSignal;
  readonly estimate: SourceEstimate;
}

/** Runs tasks in child processes, restarts those that crash, and adds up their progress. */
export class WorkerPool {
  /** Why tasks did not finish, each message once. */
  readonly errors = new Set<string>();
  /** What most workers said, when last any did, that they were held back by. */
  limit: Limit | undefined;
  readonly #options: PoolOptions;
  readonly #progress = new Map<string, TaskProgress>();
  readonly #done = new Set<string>();
  readonly #running = new Set<WorkerProcess>();
  readonly #before: TaskProgress;
  #isStopping = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    for (const { task, checkpoint } of options.states) {
      this.#progress.set(task.id, progressOf(checkpoint.tally));
      if (checkpoint.done) this.#done.add(task.id);
    }
    this.#before = this.#total();
    options.stop.addEventListener("abort", () => this.#stop());
    if (options.stop.aborted) this.#stop();
  }

  isDone(task: Task): boolean {
    return this.#done.has(task.id);
  }

  /** Records so far, earlier attempts included. */
  scanned(): number {
    return this.#total().scanned;
  }

  /** Resolves when no worker is left, to whether every one of `tasks` is done. */
  async run(tasks: readonly Task[]): Promise<boolean> {
    this.#report();
    const reporting = setInterval(() => this.#report(), PROGRESS_EVERY_MS);
    try {
      const open = farApart(tasks).filter(task => !this.isDone(task));
      await forEachConcurrently(open, this.#options.workers, task => this.#runWithRestarts(task));
    } finally {
      clearInterval(reporting);
      this.#report();
      this.#options.reporter.progressEnded();
    }
    return tasks.every(task => this.isDone(task));
  }

  async #runWithRestarts(task: Task): Promise<void> {
    const { log } = this.#options.session;
    let furthest = this.scanned();
    for (let restarts = 0; !this.#isStopping; restarts++) {
      const startedAt = performance.now();
      const result = await this.#runOnce(task);
      const wasHealthy = this.scanned() > furthest || performance.now() - startedAt > HEALTHY_AFTER_MS;
      if (task.source === STREAM_SOURCE && wasHealthy) restarts = 0;
      furthest = Math.max(furthest, this.scanned());
      if (result === "done") return void this.#done.add(task.id);
      const failure: TaskFailure =
        result === "stopped" ? { message: "The worker was signalled.", reach: "task" } : result;
      if (failure.reach === "task" && this.#isStopping) return;
      log.logger.debug("%s: %s", task.id, failure.stack ?? failure.message);
      if (failure.reach === "run") return this.#stop(failure.message);
      if (failure.reach === "segment" || restarts === MAX_RESTARTS) {
        return void this.errors.add(`${task.id}: ${failure.message}`);
      }
      log.logger.warn(
        "%s: %s Restarting it from its checkpoint (%d of %d).",
        task.id,
        failure.message,
        restarts + 1,
        MAX_RESTARTS,
      );
    }
  }

  async #runOnce(task: Task): ReturnType<WorkerProcess["run"]> {
    const { session, reporter, logLevel, states } = this.#options;
    const { intent, project } = session;
    const limit = intent.limit && Math.ceil(intent.limit / states.length);
    const worker = new WorkerProcess();
    this.#running.add(worker);
    const result = await worker.run(
      { intent, task, limit, logLevel, compiled: project.loader.compiled, env: { ...process.env } },
      {
        onMessage: message => void this.#onMessage(task, worker, message),
        onOutput: line => reporter.output(redact(line)),
        onSilence: () =>
          session.log.logger.warn(
            "%s %d s for the worker of %s, which does not answer. Your code may be in a loop, or stuck while loading.",
            STILL_WAITING,
            SILENT_SECONDS,
            task.id,
          ),
      },
    );
    this.#running.delete(worker);
    return result;
  }

  async #onMessage(task: Task, worker: WorkerProcess, message: FromWorker): Promise<void> {
    const { session, reporter } = this.#options;
    if (message.type === "progress") this.#progress.set(task.id, message.progress);
    if (message.type === "log") reporter.log(message.level, message.message);
    if (message.type === "credentials") {
      worker.send(await lendCredentials(session.container.resolve(Credentials), message));
    }
    if (message.type === "reserve") {
      worker.send({ type: "reserved", id: message.id, waitMs: await session.reserve(message.kind, message.units) });
    }
  }

  #report(): void {
    const { reporter, session, estimate } = this.#options;
    const total = this.#total();
    const segments = { total: this.#progress.size, running: this.#running.size, done: this.#done.size };
    const limits = [...this.#progress].flatMap(([id, { limit }]) => (limit && !this.#done.has(id) ? [limit] : []));
    this.limit = commonestLimit(limits) ?? this.limit;
    reporter.progress({ ...total, estimate, segments, limit: this.limit });
    // Workers check this too, but many small segments would each stay under the limit.
    const tooMany = segments.done < segments.total && failureLimitMessage(session.settings, total, this.#before);
    if (tooMany && segments.done > 0) this.#stop(tooMany);
  }

  #total(): TaskProgress {
    const total = { ...progressOf(emptyTally()), metrics: emptyTally().metrics };
    for (const progress of this.#progress.values()) {
      for (const name of ["scanned", "transferred", "blackholed", "unmatched", "failed", "throttled"] as const) {
        total[name] += progress[name];
      }
      for (const [name, amount] of Object.entries(progress.metrics)) count(total.metrics, name, amount);
      if (progress.ahead) total.ahead = (total.ahead ?? 0) + progress.ahead;
      if (progress.lagMs !== undefined) total.lagMs = Math.max(total.lagMs ?? 0, progress.lagMs);
    }
    return total;
  }

  #stop(error?: string): void {
    if (error) this.errors.add(error);
    if (!this.#isStopping) for (const worker of this.#running) worker.stop();
    this.#isStopping = true;
  }
}

/** Neighbouring segments share the target's partitions, so they should not run together. Interleaved ones do not. */
function farApart(tasks: readonly Task[]): readonly Task[] {
  return tasks[0]?.ranges?.interleaved ? tasks : spreadOrder(tasks.length).map(n => tasks[n]);
}
