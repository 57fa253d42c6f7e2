import { StoreError, hasCode } from "../../../support/errors.ts";
import { positionTrimmed, type ShardPosition } from "./position.ts";
import type { Change, ChangesReply, Cursor, Stream } from "./Stream.ts";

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
  /** Those of them that came after the last change in any shard. */
  #emptiesSinceChange = 0;
  #dueAt = 0;
  readonly #context: ShardContext;
  #position: ShardPosition;
  /** Where a new iterator starts. Absent until the first wanted change. */
  #cursor: Cursor | undefined;
  #held: Change[] = [];
  #iterator: string | undefined;
  #atTipAt = -Infinity;
  /** The last change of each second that `resume` has not yet passed. */
  readonly #marks: Pick<Change, "sequence" | "time">[] = [];

  constructor(id: string, position: ShardPosition, readUpTo: number, context: ShardContext) {
    this.id = id;
    this.parent = position.parent;
    this.readUpTo = readUpTo;
    this.hasEnded = position.doneAt !== undefined;
    this.#context = context;
    this.#position = position;
    this.#cursor = position.resume;
  }

  get doneAt(): number | undefined {
    return this.#position.doneAt;
  }

  get looksDrained(): boolean {
    return !this.isClosed && Math.min(this.#empties, this.#emptiesSinceChange) >= EMPTY_REPLIES_AT_TIP;
  }

  /** The table is still written to, so the empty replies so far do not show that this shard has had its last change. */
  doubtDrained(): void {
    this.#emptiesSinceChange = 0;
  }

  /** How long until the next `read`. With `hurry`, there is no pause until the shard looks drained. */
  waitMs(hurry: boolean): number {
    return this.#held.length > 0 || (hurry && !this.looksDrained) ? 0 : Math.max(0, this.#dueAt - performance.now());
  }

  /** Takes over where the parent has ended. */
  succeed(parent: ShardReader): void {
    this.readUpTo = Math.max(this.readUpTo, parent.readUpTo);
    this.#atTipAt = parent.#atTipAt;
  }

  /** A position from which a restart reads every change from `time` on again, and none before it. */
  positionBefore(time: number): ShardPosition {
    while (this.#marks[0]?.time < time) {
      this.#position = { ...this.#position, resume: { after: this.#marks.shift()!.sequence } };
    }
    if (this.hasEnded && this.#marks.length === 0 && this.doneAt === undefined) {
      this.#position = { parent: this.parent, doneAt: this.#context.stream.now() };
    }
    return this.#position;
  }

  /** The next changes up to the time `limit`. Later ones are held for a later call. */
  async read(limit: number): Promise<ShardChanges> {
    if (this.#held.length === 0) await this.#poll();
    const tooLate = this.#held.findIndex(({ time }) => time > limit);
    const changes = this.#held.splice(0, tooLate < 0 ? this.#held.length : tooLate);
    this.readUpTo = (this.#held[0] ?? changes.at(-1))?.time ?? this.readUpTo;
    this.hasEnded = this.#held.length === 0 && this.#iterator === undefined;

    for (const { sequence, time } of changes) {
      if (this.#marks.at(-1)?.time === time) this.#marks.pop();
      this.#marks.push({ sequence, time });
    }
    const applied = BigInt(this.#position.applied ?? -1);
    const firstFresh = changes.findIndex(change => BigInt(change.sequence) > applied);
    if (firstFresh < 0) return { repeated: changes, fresh: [] };
    const { resume = { at: changes[0].sequence } } = this.#position;
    this.#position = { ...this.#position, resume, applied: changes.at(-1)!.sequence };
    return { repeated: changes.slice(0, firstFresh), fresh: changes.slice(firstFresh) };
  }

  async #poll(): Promise<void> {
    const { stream, since } = this.#context;
    const askedAt = stream.now();
    const { changes, next } = await this.#request();
    this.#iterator = next;
    this.#empties = changes.length > 0 ? 0 : this.#empties + 1;
    this.#emptiesSinceChange++;

    const last = changes.at(-1);
    const now = performance.now();
    const wasAtTip = now - this.#atTipAt < TIP_LASTS_MS;
    const isAtTip = last ? askedAt - last.time < YOUNG_CHANGE_MS : wasAtTip || this.#empties >= EMPTY_REPLIES_AT_TIP;
    // A change that is read late does not undo it: finding the tip again would hold up every other shard.
    if (isAtTip) this.#atTipAt = now;
    this.#dueAt = isAtTip && !this.isClosed && changes.length < LARGE_REPLY ? now + POLL_EVERY_MS : 0;
    if (!last && isAtTip && !this.isClosed) this.readUpTo = askedAt;

    // Once one change is wanted, so are all after it, whatever their stamps say.
    const first = this.#cursor ? 0 : changes.findIndex(({ time }) => time >= since);
    if (!last || first < 0) return;
    this.#held = changes.slice(first);
    this.#cursor = { after: last.sequence };
  }

  async #request(): Promise<ChangesReply> {
    const { stream, isOverdue } = this.#context;
    for (let reopenings = 0; ; reopenings++) {
      // The oldest change that is kept is served without complaint, whatever was trimmed before it.
      if (!this.#iterator && !this.#cursor && isOverdue()) throw positionTrimmed();
      try {
        return await stream.read((this.#iterator ??= await stream.iterator(this.id, this.#cursor)));
      } catch (error) {
        const isGone = error instanceof StoreError && error.kind === "missing";
        const isTrimmed = hasCode(error, "TrimmedDataAccessException");
        // What ages out ahead of the first wanted change is no loss.
        const isHarmless = !this.#cursor && !isOverdue();
        if (isGone && isHarmless && this.#position.isOld) return { changes: [] };
        if (isGone || (isTrimmed && (!isHarmless || reopenings === MAX_REOPENINGS))) throw positionTrimmed(error);
        if (!(isTrimmed || hasCode(error, "ExpiredIteratorException")) || reopenings === MAX_REOPENINGS) throw error;
        this.#iterator = undefined;
        this.#atTipAt = -Infinity;
        this.#empties = 0;
      }
    }
  }
}
