import { emptyTally, type Tally } from "../pipeline/Tally.ts";
import { forEachConcurrently } from "../support/concurrency.ts";
import { documentText, readDocument, writeDocument } from "./documents.ts";
import type { Stint } from "./history.ts";
import type { Task } from "./manifest.ts";
import type { RunStore } from "./RunStore.ts";

/** A task's state as of one position. Every command before that position is acknowledged. */
export interface Checkpoint {
  readonly done: boolean;
  readonly position?: unknown;
  readonly tally: Tally;
  /** By journal and then by attempt, how many chunks count. Any other chunk was written after this position. */
  readonly journals: Record<string, Record<string, number>>;
  /** The sizes of the record logs. */
  readonly logs: Record<string, number>;
  /** Absent from the runs of earlier releases. */
  readonly history?: readonly Stint[];
}

const nameOf = (task: Task): string => `checkpoints/${task.id}.json`;
const finalNameOf = (task: Task): string => `checkpoints/${task.id}.done.json`;

/** The final checkpoint has a name of its own and is written once, so that a slower twin cannot undo or change it. */
export async function writeCheckpoint(store: RunStore, task: Task, checkpoint: Checkpoint): Promise<void> {
  if (checkpoint.done) await store.create(finalNameOf(task), documentText(checkpoint));
  else await writeDocument(store, nameOf(task), checkpoint);
}

export async function readCheckpoint(store: RunStore, task: Task): Promise<Checkpoint> {
  const remedy = "Delete that file and resume: its segment then runs again.";
  return (
    (await readDocument<Checkpoint>(store, finalNameOf(task), remedy)) ??
    (await readDocument<Checkpoint>(store, nameOf(task), remedy)) ?? {
      done: false,
      tally: emptyTally(),
      journals: {},
      logs: {},
    }
  );
}

export interface TaskState {
  readonly task: Task;
  readonly checkpoint: Checkpoint;
}

export async function readCheckpoints(store: RunStore, tasks: readonly Task[]): Promise<TaskState[]> {
  const states: TaskState[] = [];
  await forEachConcurrently(tasks.entries(), 16, async ([n, task]) => {
    states[n] = { task, checkpoint: await readCheckpoint(store, task) };
  });
  return states;
}
