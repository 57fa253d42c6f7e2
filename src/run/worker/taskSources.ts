import type { MergeGroup } from "../../pipeline/PipelineRunner.ts";
import { pagesOf, revived } from "../../pipeline/PlainRecord.ts";
import type { Page, SourceRecord } from "../../pipeline/Scanner.ts";
import { ChangeRecord } from "../../stores/dynamodb/streams/ChangeRecord.ts";
import { withCurrentImages } from "../../stores/dynamodb/streams/CurrentImages.ts";
import { UserError } from "../../support/errors.ts";
import { followedTable } from "../follow/followed.ts";
import { streamPages } from "../follow/streamPages.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoints } from "../../state/checkpoint.ts";
import { FAILED_JOURNAL, committedChunks, readChunkLines } from "../../state/journals.ts";
import { REREAD_SOURCE, STREAM_SOURCE, openRunStore, type Task } from "../../state/manifest.ts";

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
  const shard = shards[task.segment];
  yield* pagesOf(group.scanner, task.ranges ? { ...shard, ranges: task.ranges } : shard, position);
}

/** The failed records of the task with the same id in the run that is retried. A position counts chunks. */
async function* failedRecords({ session, group, task, position }: SourceRequest): AsyncIterable<Page> {
  const store = openRunStore(session.intent.retryOf!);
  const chunks = committedChunks(await readCheckpoints(store, [task]), FAILED_JOURNAL);
  for (let n = Number(position ?? 0); n < chunks.length; n++) {
    const saved = (await readChunkLines(store, FAILED_JOURNAL, chunks[n])).map(line => JSON.parse(line).record);
    const records: SourceRecord[] =
      task.source === REREAD_SOURCE
        ? await withCurrentImages(followedTable(session), saved.map(ChangeRecord.imagesOf))
        : await Promise.all(saved.map(record => revived(group.scanner, record)));
    yield { records, position: n + 1 };
  }
}

/** By `Task.source`. */
export const TASK_SOURCES: Record<string, (request: SourceRequest) => AsyncIterable<Page>> = {
  scan,
  failed: failedRecords,
  [REREAD_SOURCE]: failedRecords,
  [STREAM_SOURCE]: streamPages,
};
