import pLimit from "p-limit";
import type { ShardReader } from "./ShardReader.ts";
import type { ShardSet } from "./ShardSet.ts";
import { Wakeup } from "./Wakeup.ts";

const REQUESTS_AT_ONCE = 128;
/** A shard that holds this much, with its ancestors, is asked no further. A reply can add 1 MB. */
const MAX_HELD_BYTES = 256 * 1024;
const POLL_EVERY_MS = 200;
/** Requests are billed, so in a stream with very many shards each is asked less often. */
const MAX_POLLS_A_SECOND = 500;

/**
 * Downloads every shard on its own, whether or not it is that shard's turn. Finding a quiet shard's tip takes many
 * requests and holds the others' changes back, so all shards must do it at the same time.
 */
export class ReadAhead {
  /** Shards are asked without a pause until they look drained. */
  hurry = false;
  readonly #shards: ShardSet;
  readonly #onBacklog: () => void;
  readonly #onError: (error: unknown) => void;
  readonly #running = new Set<ShardReader>();
  readonly #limit = pLimit(REQUESTS_AT_ONCE);
  readonly #room = new Wakeup();
  readonly #closing = new Wakeup();
  #isClosed = false;

  /** `onBacklog` is called when a shard can go no further until its changes are taken. */
  constructor(shards: ShardSet, onBacklog: () => void, onError: (error: unknown) => void) {
    this.#shards = shards;
    this.#onBacklog = onBacklog;
    this.#onError = onError;
  }

  /** Starts on each shard whose parent is downloaded. Call it when shards have been listed. */
  start(): void {
    for (const shard of this.#shards.all()) {
      const parent = this.#shards.parentOf(shard)?.fetcher;
      if (shard.fetcher.isFinished || this.#running.has(shard) || (parent && !parent.isFinished)) continue;
      if (parent) shard.fetcher.succeed(parent);
      this.#running.add(shard);
      this.#download(shard).catch(this.#onError);
    }
  }

  /** Call it when changes have been taken. */
  resume(): void {
    this.#room.notify();
  }

  /** No new request is made. */
  close(): void {
    this.#isClosed = true;
    this.#room.notify();
    this.#closing.notify();
  }

  async #download(shard: ShardReader): Promise<void> {
    const { fetcher } = shard;
    while (!fetcher.isFinished) {
      if (this.#isClosed) return;
      if (this.#heldBytes(shard) >= MAX_HELD_BYTES) {
        this.#onBacklog();
        await this.#room.wait();
        continue;
      }
      await this.#limit(() => (this.#isClosed ? undefined : shard.fetch()));
      const isHurried = this.hurry && !fetcher.looksDrained;
      if (fetcher.mayPause && !isHurried && !this.#isClosed) await this.#closing.wait(this.#pauseMs());
    }
    this.#running.delete(shard);
    this.start();
  }

  #pauseMs(): number {
    return Math.max(POLL_EVERY_MS, (1000 * this.#running.size) / MAX_POLLS_A_SECOND);
  }

  #heldBytes(shard: ShardReader): number {
    let bytes = 0;
    for (let one: ShardReader | undefined = shard; one && !one.hasEnded; one = this.#shards.parentOf(one)) {
      bytes += one.heldBytes;
    }
    return bytes;
  }
}
