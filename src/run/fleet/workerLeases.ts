import { setTimeout as sleep } from "node:timers/promises";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { readCheckpoint } from "../../state/checkpoint.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { liveAttempt, tryLease, type Release } from "../../state/lease.ts";
import type { Task } from "../../state/manifest.ts";
import type { S3RunStore } from "../../stores/s3/S3RunStore.ts";

// Leases keep a duplicate from doubling a segment's load. The results are right without them: see journals.ts.

const FIRST_POLL_MS = 250;
const MAX_POLL_MS = 10_000;
const ERROR = "error.json";

const workerStore = (store: S3RunStore, task: Task): S3RunStore => store.within(`workers/${task.id}`);

export interface LeaseRequest {
  readonly store: S3RunStore;
  readonly task: Task;
  /** When set, at most this many workers of the run hold a lease at once. */
  readonly slots?: number;
  readonly stop: AbortSignal;
  readonly onWait: (reason: string) => void;
  /** This process fell silent, and another has taken its place. */
  readonly onLost: () => void;
}

/** Waits until this process may run the task. Undefined if it is stopped first, or another finishes the task. */
export async function leaseTask(request: LeaseRequest): Promise<Release | undefined> {
  const { store, task, slots, onLost } = request;
  const twin = `Another worker has ${task.id}. Waiting until it finishes or falls silent.`;
  const releaseTask = await waitFor(request, twin, () => tryLease(workerStore(store, task), onLost));
  if (!releaseTask || !slots) return releaseTask;

  let releaseSlot: Release | undefined;
  try {
    releaseSlot = await waitFor(request, `All ${slots} places are taken. Waiting for one.`, async () => {
      for (let n = 0; n < slots; n++) {
        const release = await tryLease(store.within(`slots/${(task.segment + n) % slots}`), onLost);
        if (release) return release;
      }
    });
  } finally {
    if (!releaseSlot) await releaseTask();
  }
  return releaseSlot && (() => releaseSlot().then(releaseTask));
}

async function waitFor(
  { store, task, stop, onWait }: LeaseRequest,
  reason: string,
  attempt: () => Promise<Release | undefined>,
): Promise<Release | undefined> {
  for (let polls = 0; !stop.aborted && !(await readCheckpoint(store, task)).done; polls++) {
    const release = await attempt();
    if (release) return release;
    if (polls === 0) onWait(reason);
    const waitMs = Math.min(MAX_POLL_MS, FIRST_POLL_MS * 1.5 ** polls) * (0.5 + Math.random());
    await sleep(waitMs, undefined, { signal: stop }).catch(() => {});
  }
  return undefined;
}

/** A worker's machine may be gone before anybody reads its log. No message clears the last one. */
export function noteError(store: S3RunStore, task: Task, message?: string): Promise<void> {
  return writeDocument(workerStore(store, task), ERROR, { message });
}

export interface WorkerState {
  readonly task: Task;
  readonly isAlive: boolean;
  /** Why its last worker stopped, if it could say. */
  readonly error?: string;
}

/** Of those `tasks` that a worker has ever taken. */
export async function readWorkers(store: S3RunStore, tasks: readonly Task[]): Promise<WorkerState[]> {
  const taken = new Set(await store.list("workers"));
  const started = tasks.filter(({ id }) => taken.has(id));
  const states: WorkerState[] = [];
  await forEachConcurrently(started.entries(), 16, async ([n, task]) => {
    const own = workerStore(store, task);
    const isAlive = (await liveAttempt(own)) !== undefined;
    const noted = isAlive ? undefined : await readDocument<{ message?: string }>(own, ERROR, "Delete that file.");
    states[n] = { task, isAlive, error: noted?.message };
  });
  return states;
}
