import { createHash } from "node:crypto";
import { BoundedMap } from "../../support/BoundedMap.ts";
import type { BatchEntry } from "./BatchWriter.ts";

const REMEMBERED_KEYS = 20_000;

const mayRepeat = ({ entry }: BatchEntry): boolean => entry.writes.every(({ account }) => account?.source.isReread);

/**
 * While `follow` catches up, each change is applied with the item as it is now, so a busy item's changes all ask for
 * the same write. This remembers what one table was last sent, so that the write is made once.
 */
export class CatchUpWrites {
  readonly #digests = new BoundedMap<string, string>(REMEMBERED_KEYS);

  /** Calls `write` with the entries that are no repeats. All of the table's writes must pass through here. */
  async pass(entries: readonly BatchEntry[], write: (entries: readonly BatchEntry[]) => Promise<void>): Promise<void> {
    if (this.#digests.size === 0 && !entries.some(mayRepeat)) return write(entries);
    const due = entries.filter(entry => this.#note(entry));
    try {
      await write(due);
    } catch (error) {
      this.#digests.clear();
      throw error;
    }
    for (const { entry } of due) if (entry.hasFailed) this.#digests.delete(entry.key);
  }

  /** False for a repeat. */
  #note(batchEntry: BatchEntry): boolean {
    const {
      item,
      remove,
      entry: { key },
    } = batchEntry;
    const last = this.#digests.get(key);
    this.#digests.delete(key);
    if (!mayRepeat(batchEntry)) return true;
    const digest = remove ? "removed" : createHash("sha256").update(item.bytes).digest("base64");
    this.#digests.set(key, digest);
    return digest !== last;
  }
}
