import { RETENTION_MS, positionTrimmed, streamTurnedOff, type StreamPosition } from "./position.ts";
import type { ShardContext } from "./ShardFetcher.ts";
import { ShardReader } from "./ShardReader.ts";

/** The shards that a run knows, and their lineage. */
export class ShardSet {
  readonly #context: ShardContext;
  readonly #shards = new Map<string, ShardReader>();
  /** The ids of the shards whose children have been listed. */
  #parents = new Set<string | undefined>();
  isEnabled = true;

  constructor(from: StreamPosition, context: ShardContext) {
    this.#context = context;
    for (const [id, position] of Object.entries(from.shards)) {
      this.#shards.set(id, new ShardReader(id, position, from.readUpTo, context));
    }
  }

  all(): ShardReader[] {
    return [...this.#shards.values()];
  }

  parentOf({ parent }: ShardReader): ShardReader | undefined {
    return parent === undefined ? undefined : this.#shards.get(parent);
  }

  /** Those whose changes may be taken. */
  active(): ShardReader[] {
    return this.all().filter(shard => !shard.hasEnded && (this.parentOf(shard)?.hasEnded ?? true));
  }

  /** Those that are downloaded to their end, and whose children are still to be listed. */
  childless(): ShardReader[] {
    return this.all().filter(shard => shard.fetcher.isFinished && !this.#parents.has(shard.id));
  }

  /** Lists the stream. A new shard begins at the time that `readUpTo` then gives. */
  async refresh(readUpTo: () => number): Promise<void> {
    const { stream } = this.#context;
    const { status, shards } = await stream.list().catch(error => {
      throw error?.kind === "missing" ? streamTurnedOff() : error;
    });
    const listed = new Set(shards.map(({ id }) => id));
    for (const shard of shards) {
      const { id, parent } = shard;
      if (!this.#shards.has(id)) {
        // The parent came and went while nothing was reading.
        if (parent && !listed.has(parent) && !this.#shards.has(parent)) throw positionTrimmed();
        this.#shards.set(id, new ShardReader(id, { parent }, readUpTo(), this.#context));
      }
      this.#shards.get(id)!.fetcher.listedAs(shard);
    }
    const longAgo = stream.now() - RETENTION_MS;
    for (const [id, shard] of this.#shards) {
      if (!listed.has(id) && shard.doneAt !== undefined && shard.doneAt < longAgo) this.#shards.delete(id);
    }
    this.#parents = new Set(this.all().map(shard => shard.parent));
    this.isEnabled = !status.startsWith("DISABL");
  }
}
