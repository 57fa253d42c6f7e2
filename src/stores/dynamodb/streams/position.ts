import { UserError } from "../../../support/errors.ts";
import type { Cursor, Stream } from "./Stream.ts";

export const HOUR_MS = 3_600_000;
/** How long a stream is sure to keep a change. */
export const RETENTION_MS = 24 * HOUR_MS;
/** The stamps of changes are approximate, so reading begins this much before the copy. */
const START_MARGIN_MS = 60_000;

export interface ShardPosition {
  readonly parent?: string;
  /** The sequence number of the last change that was applied. */
  readonly applied?: string;
  /** Where a restart reads on: a little before `applied`. Absent: at the shard's oldest change. */
  readonly resume?: Cursor;
  /** It had closed before the run began, so it may age out unread. */
  readonly isOld?: boolean;
  /** When the shard was found to need no more reading. */
  readonly doneAt?: number;
}

/** A place in a whole stream. It is stored in checkpoints. Times are epoch milliseconds by the source's clock. */
export interface StreamPosition {
  readonly arn: string;
  /** When the run began. */
  readonly startedAt: number;
  /** Earlier changes are skipped, since the copy has them. */
  readonly since: number;
  /** Every change up to about this time has been read. */
  readonly readUpTo: number;
  readonly shards: Readonly<Record<string, ShardPosition>>;
}

/**
 * Where a run begins, to be taken before its copy. A `LATEST` iterator cannot be stored, so shards are read from
 * their start, and changes from before the copy are skipped by their time. With no copy, all that is kept is wanted.
 */
export async function startOf(stream: Stream, arn: string, copies: boolean): Promise<StreamPosition> {
  const listed = (await stream.list()).shards;
  const startedAt = stream.now();
  // A closed shard takes no more changes, so a consistent scan that starts later has them all.
  const shards = listed.map(({ id, parent, isClosed }) => [
    id,
    { parent, isOld: isClosed, doneAt: copies && isClosed ? startedAt : undefined },
  ]);
  const since = copies ? startedAt - START_MARGIN_MS : 0;
  return { arn, startedAt, since, readUpTo: since, shards: Object.fromEntries(shards) };
}

/** The age of the oldest change that the run may still need. */
export function backlogMs(
  { startedAt, readUpTo }: Pick<StreamPosition, "startedAt" | "readUpTo">,
  now: number,
): number {
  return now - Math.max(startedAt, readUpTo);
}

export function changesLost(reason: string, cause?: unknown): UserError {
  const fix =
    "Make a fresh copy: run follow without --resume, then verify --delete-extra for what was removed meanwhile.";
  return new UserError(`${reason}, so changes may be lost and this run cannot go on. ${fix}`, { cause });
}

export function positionTrimmed(cause?: unknown): UserError {
  return changesLost("The run's position has been trimmed from the stream, which keeps changes for 24 hours", cause);
}

export function streamTurnedOff(): UserError {
  return changesLost("The table's stream has been turned off since the run began");
}
