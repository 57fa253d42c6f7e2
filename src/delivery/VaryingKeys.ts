import type { SourceRecord } from "../pipeline/Scanner.ts";

const MAX_RECORDS = 1000;
const MAX_LENGTH = 16 * 1024 * 1024;

/** Tells whether writes are missing because their keys hold a time or a random id: a second replay then gives others. */
export class VaryingKeys {
  /** By saved record, its keys that were missing and that no replay has given again. */
  readonly #suspects = new Map<string, Set<string>>();
  #length = 0;
  #replayed: Map<SourceRecord, Set<string>> | undefined;

  get isReplaying(): boolean {
    return this.#replayed !== undefined;
  }

  noteMissing(source: SourceRecord, key: string): void {
    if (this.#suspects.size >= MAX_RECORDS || this.#length > MAX_LENGTH) return;
    const saved = source.serialize();
    if (!this.#suspects.has(saved)) this.#length += saved.length;
    this.#suspects.set(saved, (this.#suspects.get(saved) ?? new Set<string>()).add(key));
  }

  noteReplayed(source: SourceRecord, key: string): void {
    this.#replayed?.get(source)?.delete(key);
  }

  /** How many of the suspects did not give all their keys again. */
  async count(
    revive: (saved: unknown) => SourceRecord | Promise<SourceRecord>,
    replay: (records: SourceRecord[]) => Promise<void>,
  ): Promise<number> {
    const replayed = (this.#replayed = new Map<SourceRecord, Set<string>>());
    for (const [saved, keys] of this.#suspects) replayed.set(await revive(JSON.parse(saved)), keys);
    if (replayed.size > 0) await replay([...replayed.keys()]);
    this.#replayed = undefined;
    this.#suspects.clear();
    return [...replayed.values()].filter(keys => keys.size > 0).length;
  }
}
