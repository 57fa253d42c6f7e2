import { StoreError, hasCode } from "../../../support/errors.ts";
import { positionTrimmed, type ShardPosition } from "./position.ts";
import type { Change, ChangesReply, Cursor, ListedShard, Stream } from "./Stream.ts";

/** A change this young shows that the fetcher is at the shard's tip. */
const YOUNG_CHANGE_MS = 3000;
/** A shard that was left alone for this long has to reach its tip again. */
const TIP_LASTS_MS = 60_000;
/** After a reply this large, more is likely to be waiting. */
const LARGE_REPLY = 100;
const MAX_REOPENINGS = 5;

export interface ShardContext {
  readonly stream: Stream;
  /** Earlier changes are skipped. */
  readonly since: number;
  /**
   * The service never says that a shard is caught up, and changes may lie any number of empty replies ahead. This many
   * in a row are taken to mean it.
   */
  readonly emptyReplies: number;
  /** Whether changes that the run needs may be older than the stream's retention. */
  isOverdue(): boolean;
}

/** Downloads one shard in order, and judges whether it has reached the tip. */
export class ShardFetcher {
  readonly #id: string;
  readonly #context: ShardContext;
  readonly #isOld: boolean;
  /** The shard has been downloaded up to about this time. */
  upTo: number;
  /** The shard's last change has been downloaded. */
  isFinished: boolean;
  /** The last reply gave no sign that more is waiting. */
  mayPause = false;
  /** Empty replies in a row. */
  #empties = 0;
  /** Those of them that were asked for after the last change in any shard. */
  #emptiesSinceChange = 0;
  #doubts = 0;
  /** Where a new iterator starts. Absent until the first wanted change. */
  #cursor: Cursor | undefined;
  #iterator: string | undefined;
  #atTipAt = -Infinity;
  /** As last listed. */
  #isClosed = false;
  /** When it was last listed as open, by the source's clock and by this process's. */
  #seenOpen = { time: 0, at: -Infinity };

  constructor(id: string, position: ShardPosition, upTo: number, context: ShardContext) {
    this.#id = id;
    this.#context = context;
    this.#isOld = position.isOld ?? false;
    this.#cursor = position.resume;
    this.upTo = upTo;
    this.isFinished = position.doneAt !== undefined;
  }

  get looksDrained(): boolean {
    const empties = Math.min(this.#empties, this.#emptiesSinceChange);
    return !this.#isClosed && !this.isFinished && empties >= this.#context.emptyReplies;
  }

  /** The table is still written to, so the empty replies so far do not show that this shard has had its last change. */
  doubtDrained(): void {
    this.#emptiesSinceChange = 0;
    this.#doubts++;
  }

  listedAs({ isClosed }: ListedShard): void {
    this.#isClosed = isClosed;
    if (!isClosed) this.#seenOpen = { time: this.#context.stream.now(), at: performance.now() };
  }

  /** Takes over where the parent has finished. A child has no change from the time when its parent was still open. */
  succeed(parent: ShardFetcher): void {
    this.upTo = Math.max(this.upTo, parent.upTo, parent.#seenOpen.time);
    this.#atTipAt = Math.max(parent.#atTipAt, parent.#seenOpen.at);
  }

  /** Makes one request. The wanted changes go to `hold` in the same step in which `upTo` passes them. */
  async fetch(hold: (changes: readonly Change[]) => void): Promise<void> {
    const { stream, since, emptyReplies } = this.#context;
    const [askedAt, doubts] = [stream.now(), this.#doubts];
    const { changes, next } = await this.#request();
    this.#iterator = next;
    this.isFinished = next === undefined;
    this.#empties = changes.length > 0 ? 0 : this.#empties + 1;
    if (doubts === this.#doubts) this.#emptiesSinceChange++;

    const last = changes.at(-1);
    const now = performance.now();
    const wasAtTip = now - this.#atTipAt < TIP_LASTS_MS;
    const isQuiet = !this.#isClosed && this.#empties >= emptyReplies;
    const isAtTip = last ? askedAt - last.time < YOUNG_CHANGE_MS : wasAtTip || isQuiet;
    // A change that is read late does not undo it: finding the tip again would hold up every other shard.
    if (isAtTip) this.#atTipAt = now;
    this.mayPause = isAtTip && !this.#isClosed && !this.isFinished && changes.length < LARGE_REPLY;
    if (!last && this.mayPause) this.upTo = askedAt;

    // Once one change is wanted, so are all after it, whatever their stamps say.
    const first = this.#cursor ? 0 : changes.findIndex(({ time }) => time >= since);
    if (!last || first < 0) return;
    this.#cursor = { after: last.sequence };
    this.upTo = last.time;
    hold(changes.slice(first));
  }

  async #request(): Promise<ChangesReply> {
    const { stream, isOverdue } = this.#context;
    for (let reopenings = 0; ; reopenings++) {
      // The oldest change that is kept is served without complaint, whatever was trimmed before it.
      if (!this.#iterator && !this.#cursor && isOverdue()) throw positionTrimmed();
      try {
        return await stream.read((this.#iterator ??= await stream.iterator(this.#id, this.#cursor)));
      } catch (error) {
        const isGone = error instanceof StoreError && error.kind === "missing";
        const isTrimmed = hasCode(error, "TrimmedDataAccessException");
        // What ages out ahead of the first wanted change is no loss.
        const isHarmless = !this.#cursor && !isOverdue();
        if (isGone && isHarmless && this.#isOld) return { changes: [] };
        if (isGone || (isTrimmed && (!isHarmless || reopenings === MAX_REOPENINGS))) throw positionTrimmed(error);
        if (!(isTrimmed || hasCode(error, "ExpiredIteratorException")) || reopenings === MAX_REOPENINGS) throw error;
        this.#iterator = undefined;
        this.#atTipAt = -Infinity;
        this.#empties = 0;
      }
    }
  }
}
