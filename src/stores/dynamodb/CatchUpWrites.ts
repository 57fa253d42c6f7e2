import { createHash } from "node:crypto";
import type { KeyedEntry } from "./BatchWriter.ts";

const REMEMBERED_KEYS = 20_000;

/**
 * While `follow` catches up, each change is applied with the item as it is now, so a busy item's changes all ask for
 * the same write. This remembers what one table was last sent, so that the write is made once.
 */
export class CatchUpWrites {
  readonly #digests = new Map<string, string>();

  /** Calls `write` with the entries that are no repeats. All of the table's writes must pass through here. */
  async pass(
    entries: readonly KeyedEntry[],
    mayRepeat: (entry: KeyedEntry) => boolean,
    write: (entries: readonly KeyedEntry[]) => Promise<void>,
  ): Promise<void> {
    const due = entries.filter(entry => this.#note(entry, mayRepeat(entry)));
    try {
      await write(due);
    } catch (error) {
      this.#digests.clear();
      throw error;
    }
    for (const { key, accounts } of due) {
      if (accounts.some(account => account.outcome === "failed")) this.#digests.delete(key);
    }
  }

  /** False for a repeat. */
  #note({ key, item, remove }: KeyedEntry, mayRepeat: boolean): boolean {
    const last = this.#digests.get(key);
    this.#digests.delete(key);
    if (!mayRepeat) return true;
    const digest = remove ? "removed" : createHash("sha256").update(item.bytes).digest("base64");
    this.#digests.set(key, digest);
    if (this.#digests.size > REMEMBERED_KEYS) this.#digests.delete(this.#digests.keys().next().value!);
    return digest !== last;
  }
}
