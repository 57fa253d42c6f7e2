import { crc32 } from "node:zlib";
import { contentHash } from "../../../values/contentHash.ts";
import type { Table } from "../Table.ts";
import { ChangeRecord, type Images } from "./ChangeRecord.ts";
import type { Change, Stream } from "./Stream.ts";

/** Stamps are rounded, and the source's clock is known only to about a second. */
const CLOCK_MARGIN_MS = 2000;
const MAX_KEYS_AHEAD = 1_000_000;

/** Each change with the item as it is now in place of its new image. Its old image is still retracted. */
export async function withCurrentImages(table: Table, changes: readonly Images[]): Promise<ChangeRecord[]> {
  const schema = await table.keySchema();
  const keys = changes.map(change => schema.keyOf(change.keys));
  const current = await table.getAll([...new Set(keys)]);
  return changes.map((change, n) => {
    const after = current.get(keys[n]);
    // An item that was inserted and is gone again is removed as it was inserted.
    const before = change.before ?? (after ? undefined : change.after);
    return new ChangeRecord({ keys: change.keys, before, after }, schema, { isReread: true });
  });
}

/**
 * Keeps an older image from overwriting a newer one. The target may be ahead of any change made before this process
 * began, through the copy or an earlier attempt, so those changes are applied with the item as it is now. That can
 * put the target ahead of later changes too, so the item is treated the same until its changes have caught up.
 */
export class CurrentImages {
  readonly #table: Table;
  readonly #stream: Stream;
  /** Checksums of the keys whose target is ahead of the stream. */
  readonly #ahead = new Set<number>();
  #aheadUntil: number | undefined;

  constructor(table: Table, stream: Stream) {
    this.#table = table;
    this.#stream = stream;
  }

  /** Call once the source's clock is known, which is after any request. */
  begin(): void {
    this.#aheadUntil ??= this.#stream.now() + CLOCK_MARGIN_MS;
  }

  async recordsOf(changes: readonly Change[]): Promise<ChangeRecord[]> {
    if (this.#ahead.size > MAX_KEYS_AHEAD) {
      this.#ahead.clear();
      this.#aheadUntil = undefined;
    }
    this.begin();
    const schema = await this.#table.keySchema();
    const records = changes.map(change => new ChangeRecord(change, schema));
    const doubtful: number[] = [];
    for (const [n, { changeOf }] of records.entries()) {
      if (changes[n].time <= this.#aheadUntil!) this.#ahead.add(crc32(changeOf));
      if (this.#ahead.size > 0 && this.#ahead.has(crc32(changeOf))) doubtful.push(n);
    }
    const current = await withCurrentImages(
      this.#table,
      doubtful.map(n => changes[n]),
    );
    for (const [index, n] of doubtful.entries()) {
      const record = (records[n] = current[index]);
      const { after } = changes[n];
      const isLatest = after ? !record.removed && contentHash(after) === contentHash(record.item) : record.removed;
      this.#ahead[isLatest ? "delete" : "add"](crc32(record.changeOf));
    }
    return records;
  }
}
