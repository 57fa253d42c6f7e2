import { RETENTION_MS, backlogMs, streamTurnedOff, type StreamPosition } from "./position.ts";
import { ReadAhead } from "./ReadAhead.ts";
import type { ShardChanges } from "./ShardReader.ts";
import { ShardSet } from "./ShardSet.ts";
import type { Stream } from "./Stream.ts";
import { Wakeup } from "./Wakeup.ts";

/** Changes wait when they are this far ahead of the slowest shard, which keeps different items roughly in order. */
const MAX_LEAD_MS = 10_000;
/** A restart goes back this far behind the slowest shard, to learn again which items took over others' target keys. */
const REWIND_MS = 5000;
const MAX_BATCH_BYTES = 8 * 1024 * 1024;
/** With no backlog, changes gather for this long, since each batch costs a flush and a checkpoint. */
const GATHER_MS = 50;
const LIST_EVERY_MS = 10_000;
/** While a shard has finished and its children are not listed yet. */
const LIST_SOON_MS = 250;

/**
 * Reads all shards of a stream, parents before children, and finds new ones as they appear. Requests go on in the
 * background until `close`, but the position moves only in `read`.
 */
export class StreamReader {
  readonly #stream: Stream;
  readonly #from: StreamPosition;
  readonly #shards: ShardSet;
  readonly #ahead: ReadAhead;
  readonly #wakeup = new Wakeup();
  #hasBacklog = false;
  #failure?: { error: unknown };
  #listing?: Promise<void>;
  #listedAt?: number;
  #readUpTo: number;

  constructor(stream: Stream, from: StreamPosition, emptyReplies: number) {
    this.#stream = stream;
    this.#from = from;
    this.#readUpTo = from.readUpTo;
    const isOverdue = (): boolean => this.backlogMs() > RETENTION_MS;
    this.#shards = new ShardSet(from, { stream, since: from.since, emptyReplies, isOverdue });
    const onBacklog = (): void => {
      this.#hasBacklog = true;
      this.#wakeup.notify();
    };
    this.#ahead = new ReadAhead(this.#shards, onBacklog, error => (this.#failure ??= { error }));
  }

  /** Every change up to about this time has been read. */
  get readUpTo(): number {
    return this.#readUpTo || this.#from.startedAt;
  }

  backlogMs(): number {
    return backlogMs({ startedAt: this.#from.startedAt, readUpTo: this.#readUpTo }, this.#stream.now());
  }

  /** To be stored once all that `read` has given is applied. */
  position(): StreamPosition {
    const shards = this.#shards.all().map(shard => [shard.id, shard.positionBefore(this.#readUpTo - REWIND_MS)]);
    return { ...this.#from, readUpTo: this.#readUpTo, shards: Object.fromEntries(shards) };
  }

  /** The changes whose turn has come, if any, after a short wait. `hurry` asks shards until they look drained. */
  async read({ hurry }: { hurry: boolean }): Promise<ShardChanges> {
    this.#ahead.hurry = hurry;
    const listEveryMs = this.#shards.childless().length > 0 ? LIST_SOON_MS : LIST_EVERY_MS;
    if (this.#listedAt === undefined) await this.#list();
    else if (performance.now() - this.#listedAt > listEveryMs) void this.#list();
    if (!this.#hasBacklog) await this.#wakeup.wait(GATHER_MS);
    if (this.#failure) throw this.#failure.error;
    if (!this.#shards.isEnabled && this.#shards.active().length === 0) throw streamTurnedOff();

    const taken = this.#take();
    const unfinished = [...this.#shards.active(), ...this.#shards.childless()];
    if (unfinished.length > 0) this.#readUpTo = Math.min(...unfinished.map(shard => shard.readUpTo));
    if (taken.length > 0) {
      for (const shard of unfinished) shard.fetcher.doubtDrained();
      this.#ahead.resume();
    }
    return { repeated: taken.flatMap(one => one.repeated), fresh: taken.flatMap(one => one.fresh) };
  }

  /** Whether only open shards are left, by a fresh list, and each has long given nothing but empty replies. */
  async isDrained(): Promise<boolean> {
    const shards = this.#shards;
    const looksDrained = (): boolean =>
      !this.#failure &&
      shards.isEnabled &&
      shards.childless().length === 0 &&
      shards.active().every(shard => shard.looksDrained);
    if (!looksDrained()) return false;
    // A list that is already under way is not fresh.
    await this.#listing;
    await this.#list();
    return looksDrained();
  }

  close(): void {
    this.#ahead.close();
  }

  /** Goes round the shards, the slowest first, until none can give more or the batch is full. */
  #take(): ShardChanges[] {
    const taken: ShardChanges[] = [];
    let bytes = 0;
    this.#hasBacklog = false;
    for (let hasMoved = true; hasMoved;) {
      hasMoved = false;
      const shards = this.#shards.active().sort((a, b) => a.readUpTo - b.readUpTo);
      const [slowest, runnerUp = Infinity] = shards.map(shard => shard.readUpTo);
      for (const shard of shards) {
        const { heldBytes } = shard;
        const changes = shard.take((shard === shards[0] ? runnerUp : slowest) + MAX_LEAD_MS);
        hasMoved ||= shard.hasEnded || shard.heldBytes < heldBytes;
        if (shard.heldBytes < heldBytes) taken.push(changes);
        bytes += heldBytes - shard.heldBytes;
        if (bytes >= MAX_BATCH_BYTES) {
          this.#hasBacklog = true;
          return taken;
        }
      }
    }
    return taken;
  }

  /** One at a time. A failure is thrown by the next `read`. */
  #list(): Promise<void> {
    return (this.#listing ??= this.#shards
      .refresh(() => this.#readUpTo)
      .then(() => this.#ahead.start())
      .catch(error => void (this.#failure ??= { error }))
      .finally(() => {
        this.#listedAt = performance.now();
        this.#listing = undefined;
      }));
  }
}
