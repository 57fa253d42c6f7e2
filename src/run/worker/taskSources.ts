import type { MergeGroup } from "../../pipeline/PipelineRunner.ts";
import { PlainRecord, pagesOf } from "../../pipeline/PlainRecord.ts";
import type { Page, SourceRecord } from "../../pipeline/Scanner.ts";
import { UserError } from "../../support/errors.ts";
import type { Session } from "../Session.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import { FAILED_JOURNAL, committedChunks, readChunkLines } from "../state/journals.ts";
import { openRunStore, type Task } from "../state/manifest.ts";

export interface SourceRequest {
  readonly session: Session;
  readonly group: MergeGroup;
  readonly task: Task;
  /** From the task's checkpoint. */
  readonly position: unknown;
  /** A source that waits for records must end when this is aborted. The others are simply read no further. */
  readonly stop: AbortSignal;
}

async function* scan({ group, task, position }: SourceRequest): AsyncIterable<Page> {
  const shards = await group.scanner.listShards();
  if (shards.length !== task.total) {
    throw new UserError(
      `${group.id} has ${shards.length} shards, but the run has ${task.total}. The count must not change.`,
    );
  }
  yield* pagesOf(group.scanner, shards[task.segment], position);
}

/** The failed records of the task with the same id in the run that is retried. A position counts chunks. */
async function* failedRecords({ session, group, task, position }: SourceRequest): AsyncIterable<Page> {
  const store = openRunStore(session.intent.retryOf!);
  const chunks = committedChunks(await readCheckpoints(store, [task]), FAILED_JOURNAL);
  for (let n = Number(position ?? 0); n < chunks.length; n++) {
    const records: SourceRecord[] = [];
    for (const line of await readChunkLines(store, FAILED_JOURNAL, chunks[n])) {
      const { record } = JSON.parse(line);
      records.push(group.scanner.revive ? await group.scanner.revive(record) : PlainRecord.revive(record));
    }
    yield { records, position: n + 1 };
  }
}

/** By `Task.source`. */
export const TASK_SOURCES: Record<string, (request: SourceRequest) => AsyncIterable<Page>> = {
  scan,
  failed: failedRecords,
};
