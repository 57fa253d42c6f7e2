import { StoreError, hasCode } from "../../../support/errors.ts";
import { positionTrimmed, type ShardPosition } from "./position.ts";
import type { Change, ChangesReply, Stream } from "./Stream.ts";

/**
 * The service never says that a shard is caught up, and changes may lie many empty replies ahead. This many in a
 * row are taken to mean it.
 */
const EMPTY_REPLIES_AT_TIP = 250;
/** A change this young also shows that the reader is at the shard's tip. */
const YOUNG_CHANGE_MS = 3000;
/** A shard that was left alone for this long has to reach its tip again. */
const TIP_LASTS_MS = 60_000;
const POLL_EVERY_MS = 200;
/** After a reply this large, more is likely to be waiting. */
const LARGE_REPLY = 100;
const MAX_REOPENINGS = 5;

export interface ShardContext {
  readonly stream: Stream;
  /** Earlier changes are skipped. */
  readonly since: number;
  /** Whether changes that the run needs may be older than the stream's retention. */
  isOverdue(): boolean;
}

export interface ShardChanges {
  /** Applied by an earlier attempt. They come before `fresh`. */
  readonly repeated: readonly Change[];
  readonly fresh: readonly Change[];
}

/** Reads one shard in order. */
export class ShardReader {
  readonly id: string;
  readonly parent: string | undefined;
  /** The shard has been read up to about this time. */
  readUpTo: number;
  isClosed = false;
  hasEnded: boolean;
  /** Empty replies in a row. */
  #empties = 0;
  #dueAt = 0;
  readonly #context: ShardContext;
  #position: ShardPosition;
  #lastRead: string | undefined;
  #iterator: string | undefined;
  #atTipAt = -Infinity;
  /** The last change of each reply that `resumeAfter` has not yet passed. */
  readonly #marks: Pick<Change, "sequence" | "time">[] = [];

  constructor(id: string, position: ShardPosition, readUpTo: number, context: ShardContext) {
    this.id = id;
    this.parent = position.parent;
    this.readUpTo = readUpTo;
    this.hasEnded = position.doneAt !== undefined;
    this.#context = context;
    this.#position = position;
    this.#lastRead = position.resumeAfter;
  }

  get doneAt(): number | undefined {
    return this.#position.doneAt;
  }

  get looksDrained(): boolean {
    return !this.isClosed && this.#empties >= EMPTY_REPLIES_AT_TIP;
  }

  /** How long until the next `read`. With `hurry`, there is no pause until the shard looks drained. */
  waitMs(hurry: boolean): number {
    return hurry && !this.looksDrained ? 0 : Math.max(0, this.#dueAt - performance.now());
  }

  /** Takes over where the parent has ended. */
  succeed(parent: ShardReader): void {
    this.readUpTo = Math.max(this.readUpTo, parent.readUpTo);
    this.#atTipAt = parent.#atTipAt;
  }

  /** A position from which a restart reads every change after `time` again. */
  positionBefore(time: number): ShardPosition {
    while (this.#marks[0]?.time < time) {
      this.#position = { ...this.#position, resumeAfter: this.#marks.shift()!.sequence };
    }
    if (this.hasEnded && this.#marks.length === 0 && this.doneAt === undefined) {
      this.#position = { parent: this.parent, doneAt: this.#context.stream.now() };
    }
    return this.#position;
  }

  async read(): Promise<ShardChanges> {
    const { stream, since } = this.#context;
    const askedAt = stream.now();
    const { changes, next } = await this.#request();
    this.#iterator = next;
    this.hasEnded = next === undefined;
    this.#empties = changes.length > 0 ? 0 : this.#empties + 1;

    const last = changes.at(-1);
    const now = performance.now();
    const wasAtTip = now - this.#atTipAt < TIP_LASTS_MS;
    const isAtTip = last ? askedAt - last.time < YOUNG_CHANGE_MS : wasAtTip || this.#empties >= EMPTY_REPLIES_AT_TIP;
    this.#atTipAt = isAtTip ? now : -Infinity;
    this.#dueAt = isAtTip && !this.isClosed && changes.length < LARGE_REPLY ? now + POLL_EVERY_MS : 0;
    if (last) this.readUpTo = Math.max(last.time, since);
    else if (isAtTip && !this.isClosed) this.readUpTo = askedAt;

    // Once one change is wanted, so are all after it, whatever their stamps say.
    const first = this.#lastRead === undefined ? changes.findIndex(({ time }) => time >= since) : 0;
    return this.#take(first < 0 ? [] : changes.slice(first));
  }

  #take(changes: readonly Change[]): ShardChanges {
    if (changes.length === 0) return { repeated: [], fresh: [] };
    const { sequence, time } = changes.at(-1)!;
    this.#lastRead = sequence;
    this.#marks.push({ sequence, time });
    const applied = BigInt(this.#position.applied ?? -1);
    const firstFresh = changes.findIndex(change => BigInt(change.sequence) > applied);
    if (firstFresh < 0) return { repeated: changes, fresh: [] };
    this.#position = { ...this.#position, applied: sequence };
    return { repeated: changes.slice(0, firstFresh), fresh: changes.slice(firstFresh) };
  }

  async #request(): Promise<ChangesReply> {
    const { stream, isOverdue } = this.#context;
    for (let reopenings = 0; ; reopenings++) {
      // The oldest change that is kept is served without complaint, whatever was trimmed before it.
      if (!this.#iterator && this.#lastRead === undefined && isOverdue()) throw positionTrimmed();
      try {
        return await stream.read((this.#iterator ??= await stream.iterator(this.id, this.#lastRead)));
      } catch (error) {
        const isGone = error instanceof StoreError && error.kind === "missing";
        const isTrimmed = hasCode(error, "TrimmedDataAccessException");
        // What ages out ahead of the first wanted change is no loss.
        const isHarmless = this.#lastRead === undefined && this.#position.applied === undefined && !isOverdue();
        if (isGone && isHarmless && this.isClosed) return { changes: [] };
        if (isGone || (isTrimmed && (!isHarmless || reopenings === MAX_REOPENINGS))) throw positionTrimmed(error);
        if (!(isTrimmed || hasCode(error, "ExpiredIteratorException")) || reopenings === MAX_REOPENINGS) throw error;
        this.#iterator = undefined;
        this.#atTipAt = -Infinity;
        this.#empties = 0;
      }
    }
  }
}
