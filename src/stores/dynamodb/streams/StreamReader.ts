import { forEachConcurrently } from "../../../support/concurrency.ts";
import { RETENTION_MS, backlogMs, positionTrimmed, streamTurnedOff, type StreamPosition } from "./position.ts";
import { ShardReader, type ShardChanges, type ShardContext } from "./ShardReader.ts";
import type { Stream } from "./Stream.ts";

/** A reply holds up to 1 MB, so this bounds the memory of a round. */
const SHARDS_AT_ONCE = 32;
/** A shard waits when it is this far ahead of the slowest, which keeps changes to different items roughly in order. */
const MAX_LEAD_MS = 10_000;
/** A restart goes back this far behind the slowest shard, to learn again which items took over others' target keys. */
const REWIND_MS = 5000;
const LIST_EVERY_MS = 10_000;
/** While a shard has ended and its children are not listed yet. */
const LIST_SOON_MS = 250;

/** Reads all shards of a stream, parents before children, and finds new ones as they appear. */
export class StreamReader {
  readonly #stream: Stream;
  readonly #from: StreamPosition;
  readonly #context: ShardContext;
  readonly #shards = new Map<string, ShardReader>();
  /** The shards that are being read. */
  readonly #active = new Set<ShardReader>();
  /** Those that have ended, and whose children are still to be listed. */
  #childless: ShardReader[] = [];
  #listedAt = -Infinity;
  #isEnabled = true;
  #readUpTo: number;

  constructor(stream: Stream, from: StreamPosition) {
    this.#stream = stream;
    this.#from = from;
    this.#readUpTo = from.readUpTo;
    this.#context = { stream, since: from.since, isOverdue: () => this.backlogMs() > RETENTION_MS };
    for (const [id, position] of Object.entries(from.shards)) {
      this.#shards.set(id, new ShardReader(id, position, from.readUpTo, this.#context));
    }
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
    const shards = [...this.#shards].map(([id, shard]) => [id, shard.positionBefore(this.#readUpTo - REWIND_MS)]);
    return { ...this.#from, readUpTo: this.#readUpTo, shards: Object.fromEntries(shards) };
  }

  /** How long until a shard wants to be asked again. */
  waitMs(hurry: boolean): number {
    return this.#inTurn().reduce((least, shard) => Math.min(least, shard.waitMs(hurry)), LIST_SOON_MS);
  }

  /** Asks the shards that are due, once each. With `hurry`, also those that are not yet known to be drained. */
  async read(hurry: boolean): Promise<ShardChanges> {
    if (performance.now() - this.#listedAt > (this.#childless.length > 0 ? LIST_SOON_MS : LIST_EVERY_MS)) {
      await this.#list();
    }
    if (this.#active.size === 0 && !this.#isEnabled) throw streamTurnedOff();
    const inTurn = this.#inTurn();
    const [slowest, runnerUp = Infinity] = [...this.#active].map(shard => shard.readUpTo).sort((a, b) => a - b);
    const due = inTurn.filter(shard => shard.waitMs(hurry) === 0).slice(0, SHARDS_AT_ONCE);
    const replies: ShardChanges[] = [];
    await forEachConcurrently(due, SHARDS_AT_ONCE, async shard => {
      replies.push(await shard.read((shard === inTurn[0] ? runnerUp : slowest) + MAX_LEAD_MS));
    });

    if (replies.some(({ repeated, fresh }) => repeated.length + fresh.length > 0)) {
      for (const shard of this.#active) shard.doubtDrained();
    }
    if (due.some(shard => shard.hasEnded)) this.#activate();
    const times = [...this.#active, ...this.#childless].map(shard => shard.readUpTo);
    if (times.length > 0) this.#readUpTo = times.reduce((a, b) => Math.min(a, b));
    return { repeated: replies.flatMap(reply => reply.repeated), fresh: replies.flatMap(reply => reply.fresh) };
  }

  /** Whether only open shards are left, by a fresh list, and each has long given nothing but empty replies. */
  async isDrained(): Promise<boolean> {
    const looksDrained = (): boolean =>
      this.#isEnabled && this.#childless.length === 0 && [...this.#active].every(shard => shard.looksDrained);
    if (!looksDrained()) return false;
    await this.#list();
    return looksDrained();
  }

  /** The slowest first. */
  #inTurn(): ShardReader[] {
    const shards = [...this.#active].sort((a, b) => a.readUpTo - b.readUpTo);
    return shards.filter(shard => shard.readUpTo <= shards[0].readUpTo + MAX_LEAD_MS);
  }

  async #list(): Promise<void> {
    const { status, shards } = await this.#stream.list().catch(error => {
      throw error?.kind === "missing" ? streamTurnedOff() : error;
    });
    this.#listedAt = performance.now();
    this.#isEnabled = !status.startsWith("DISABL");
    const listed = new Set(shards.map(({ id }) => id));
    for (const { id, parent, isClosed } of shards) {
      if (!this.#shards.has(id)) {
        // The parent came and went while nothing was reading.
        if (parent && !listed.has(parent) && !this.#shards.has(parent)) throw positionTrimmed();
        this.#shards.set(id, new ShardReader(id, { parent }, this.#readUpTo, this.#context));
      }
      this.#shards.get(id)!.isClosed = isClosed;
    }
    const longAgo = this.#stream.now() - RETENTION_MS;
    for (const [id, shard] of this.#shards) {
      if (!listed.has(id) && shard.doneAt !== undefined && shard.doneAt < longAgo) this.#shards.delete(id);
    }
    this.#activate();
  }

  #activate(): void {
    const shards = [...this.#shards.values()];
    for (const shard of shards) {
      const parent = this.#shards.get(shard.parent!);
      if (shard.hasEnded) {
        this.#active.delete(shard);
      } else if (!this.#active.has(shard) && (parent?.hasEnded ?? true)) {
        if (parent) shard.succeed(parent);
        this.#active.add(shard);
      }
    }
    const parents = new Set(shards.map(shard => shard.parent));
    this.#childless = shards.filter(shard => shard.hasEnded && !parents.has(shard.id));
  }
}
