import type { ShardPosition } from "./position.ts";
import { ShardFetcher, type ShardContext } from "./ShardFetcher.ts";
import type { Change, Stream } from "./Stream.ts";

/** What a change takes in memory beyond its images. */
const BYTES_PER_CHANGE = 500;

export interface ShardChanges {
  /** Applied by an earlier attempt. They come before `fresh`. */
  readonly repeated: readonly Change[];
  readonly fresh: readonly Change[];
}

/** One shard's changes between their download and their turn, and the position of those that have had it. */
export class ShardReader {
  readonly id: string;
  readonly parent: string | undefined;
  readonly fetcher: ShardFetcher;
  /** Its last change has been taken. */
  hasEnded: boolean;
  heldBytes = 0;
  readonly #stream: Stream;
  readonly #held: Change[] = [];
  #position: ShardPosition;
  /** The last change of each second that `resume` has not yet passed. */
  readonly #marks: Pick<Change, "sequence" | "time">[] = [];

  constructor(id: string, position: ShardPosition, readUpTo: number, context: ShardContext) {
    this.id = id;
    this.parent = position.parent;
    this.fetcher = new ShardFetcher(id, position, readUpTo, context);
    this.hasEnded = position.doneAt !== undefined;
    this.#stream = context.stream;
    this.#position = position;
  }

  get doneAt(): number | undefined {
    return this.#position.doneAt;
  }

  /** Every change up to about this time has been taken. */
  get readUpTo(): number {
    return this.#held[0]?.time ?? this.fetcher.upTo;
  }

  get looksDrained(): boolean {
    return this.#held.length === 0 && this.fetcher.looksDrained;
  }

  /** Downloads one more reply. The position is not touched. */
  fetch(): Promise<void> {
    return this.fetcher.fetch(changes => {
      this.#held.push(...changes);
      this.heldBytes += bytesOf(changes);
    });
  }

  /** The held changes up to the time `limit`. Call it only once the parent has ended. */
  take(limit: number): ShardChanges {
    const tooLate = this.#held.findIndex(({ time }) => time > limit);
    const changes = this.#held.splice(0, tooLate < 0 ? this.#held.length : tooLate);
    this.heldBytes -= bytesOf(changes);
    this.hasEnded = this.#held.length === 0 && this.fetcher.isFinished;

    for (const { sequence, time } of changes) {
      if (this.#marks.at(-1)?.time === time) this.#marks.pop();
      this.#marks.push({ sequence, time });
    }
    const firstFresh = changes.findIndex(change => BigInt(change.sequence) > BigInt(this.#position.applied ?? -1));
    if (firstFresh < 0) return { repeated: changes, fresh: [] };
    const { resume = { at: changes[0].sequence } } = this.#position;
    this.#position = { ...this.#position, resume, applied: changes.at(-1)!.sequence };
    return { repeated: changes.slice(0, firstFresh), fresh: changes.slice(firstFresh) };
  }

  /** A position from which a restart reads every change from `time` on again, and none before it. */
  positionBefore(time: number): ShardPosition {
    while (this.#marks[0]?.time < time) {
      this.#position = { ...this.#position, resume: { after: this.#marks.shift()!.sequence } };
    }
    if (this.hasEnded && this.#marks.length === 0 && this.doneAt === undefined) {
      this.#position = { parent: this.parent, doneAt: this.#stream.now() };
    }
    return this.#position;
  }
}

function bytesOf(changes: readonly Change[]): number {
  let bytes = 0;
  for (const { before, after } of changes) bytes += BYTES_PER_CHANGE + (before?.length ?? 0) + (after?.length ?? 0);
  return bytes;
}
