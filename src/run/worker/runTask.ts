import { Readable } from "node:stream";
import { Delivery, type DeliveredTask } from "../../delivery/Delivery.ts";
import type { PageResult } from "../../pipeline/Account.ts";
import { LiveMetrics } from "../../pipeline/LiveMetrics.ts";
import type { MergeGroup } from "../../pipeline/PipelineRunner.ts";
import type { Page } from "../../pipeline/Scanner.ts";
import { totalsOf, type Counts, type Tally, type Totals } from "../../pipeline/Tally.ts";
import { UserError } from "../../support/errors.ts";
import { LimitMeter } from "../../support/limits.ts";
import { ABANDON_AFTER_MS, cleanUpAbandoned, endsSoonAfter } from "../../support/stopping.ts";
import { watchingWaits } from "../../support/waits.ts";
import { failureLimitMessage } from "./failureLimit.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoint } from "../../state/checkpoint.ts";
import { FORMAT_VERSION } from "../../state/documents.ts";
import { JournalHome } from "../../state/journals.ts";
import { REREAD_SOURCE, STREAM_SOURCE, type Task } from "../../state/manifest.ts";
import { changeSamples } from "./changeSamples.ts";
import { Snapshot } from "./Snapshot.ts";
import { TaskRecorder } from "./TaskRecorder.ts";
import { TASK_SOURCES } from "./taskSources.ts";

const PROGRESS_EVERY_MS = 200;

export interface TaskProgress extends Totals, LiveMetrics {
  readonly metrics: Counts;
}

export interface TaskOptions {
  /** Asks the task to finish its page, save and end. If that takes long, it saves without the page: exit then. */
  readonly stop: AbortSignal;
  /** End after this many records. */
  readonly limit?: number;
  readonly checkpointEveryMs?: number;
  readonly onProgress?: (progress: TaskProgress) => void;
}

export function progressOf(tally: Tally, live: LiveMetrics = { throttled: 0 }): TaskProgress {
  return { ...totalsOf(tally), ...live, metrics: { ...tally.metrics } };
}

/** Runs one task from its checkpoint, in this process. However it ends, what was acknowledged is saved. */
export async function runTask(session: Session, task: Task, options: TaskOptions): Promise<"done" | "stopped"> {
  const { container, store, folder, runner, intent, log } = session;
  const { stop, checkpointEveryMs = 1000 } = options;
  const group = session.groups.find(({ id }) => id === task.group);
  if (!group) throw new UserError(`The preset no longer has a pipeline that uses ${task.group}.`);
  log.openFile(folder, task.id);
  const from = await readCheckpoint(store, task);
  if (from.done) return "done";

  const delivery = container.resolve(Delivery);
  await delivery.beginTask(describeTask(session, group, task));
  const resumable = group.processors.every(processor => processor.resumable ?? !processor.afterShard);
  const homes = container.resolveAll(JournalHome);
  const live = container.resolve(LiveMetrics);
  const recorder = new TaskRecorder({ store, folder, task, from, homes, live, checkpointEveryMs, resumable });
  const snapshot = session.config.debug?.snapshot ? new Snapshot(session, task.id) : undefined;
  // A run in place samples its edits itself.
  const isSampled =
    !intent.inPlace && group.pipelines.some(({ transformers }) => intent.dryRun || transformers.length > 0);
  const observers = [
    ...(snapshot ? [snapshot.observe] : []),
    ...(isSampled && intent.command !== "verify" ? [changeSamples()] : []),
  ];
  const limits = new LimitMeter();
  const report = (): void => {
    recorder.markTime();
    options.onProgress?.(progressOf(recorder.tally, { ...live, limit: limits.read() }));
  };
  const reporting = setInterval(report, PROGRESS_EVERY_MS).unref();

  let before = totalsOf(from.tally);
  let isExhausted = false;
  async function* pages(): AsyncIterable<Page> {
    let room = (options.limit ?? Infinity) - before.scanned;
    for await (const page of TASK_SOURCES[task.source]({
      session,
      group: group!,
      task,
      position: from.position,
      stop,
    })) {
      yield page.records.length > room ? { records: page.records.slice(0, room) } : page;
      if ((room -= page.records.length) <= 0) break;
      if (stop.aborted) return;
      const totals = totalsOf(recorder.tally);
      const tooMany = failureLimitMessage(session.settings, totals, before);
      if (tooMany) throw new UserError(tooMany);
      // Days of good changes must not hide that all of them fail now.
      const isDiluted = totals.transferred - before.transferred >= session.settings.failureLimit.records;
      if (task.source === STREAM_SOURCE && isDiluted) before = totals;
    }
    isExhausted = !stop.aborted;
  }

  let isAbandoned = false;
  const commit = async (results: readonly PageResult[]): Promise<void> => {
    if (isAbandoned) throw new Error("The task has ended.");
    await recorder.commit([...delivery.takeDirectResults(), ...results]);
  };
  async function work(): Promise<void> {
    await runner.process(group!, delivery.pagesFrom(pages()), { observers, commit });
    if (isAbandoned) return;
    if (isExhausted) await runner.afterShard(group!, { segment: task.segment, totalSegments: task.total });
    await delivery.endTask();
    await commit([]);
  }

  log.toFile("info", `${task.id} of run ${intent.runId} ${from.position === undefined ? "starts" : "resumes"}.`);
  try {
    isAbandoned = !(await watchingWaits(
      message => log.logger.warn("%s", message),
      () => endsSoonAfter(stop, ABANDON_AFTER_MS, work()),
    ));
    if (isAbandoned) {
      await Promise.all([recorder.save(), cleanUpAbandoned()]);
      return "stopped";
    }
    if (isExhausted) {
      const { transferred, blackholed, unmatched, failed } = recorder.tally;
      const stats = {
        formatVersion: FORMAT_VERSION,
        mergeGroupId: group.id,
        transferred,
        blackholed,
        unmatched,
        failed,
      };
      await store.write(`stats/${task.id}.json`, JSON.stringify(stats, null, 2));
    }
    await recorder.save({ done: isExhausted });
    return isExhausted ? "done" : "stopped";
  } catch (error) {
    await recorder.save().catch(() => {});
    throw error;
  } finally {
    clearInterval(reporting);
    report();
    snapshot?.flush();
    log.toFile("info", `${task.id}: ${JSON.stringify(totalsOf(recorder.tally))}`);
  }
}

function describeTask({ groups, runner }: Session, group: MergeGroup, task: Task): DeliveredTask {
  const isReshaped = groups
    .flatMap(({ pipelines }) => pipelines)
    .some(({ transformers, processors }) => transformers.length > 0 || processors.some(one => !one.keepsKeys));
  return {
    task,
    scanner: group.scanner,
    isOfChanges: task.source === STREAM_SOURCE || task.source === REREAD_SOURCE,
    mayMoveKeys: isReshaped || groups.length > 1,
    replay: records => runner.process(group, Readable.from([{ records }]), { commit() {} }),
  };
}
