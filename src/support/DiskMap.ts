import { hash } from "node:crypto";
import { closeSync, fdatasyncSync, openSync, readSync, renameSync, writeSync } from "node:fs";

/** Eight bytes of the key's hash, then the number. The first slot holds the table's size. */
const SLOT = 12;
const FIRST_SIZE = 1 << 16;
const SLOTS_PROBED = 8;
const SLOTS_COPIED = 8192;

/**
 * Text to 32-bit numbers, in a hash table in a file, for more keys than memory holds. Every key starts at 0. Only
 * 63 bits of a key's hash are kept. One process writes it, and any number may read it once that one has closed it.
 */
export class DiskMap {
  readonly #path: string;
  readonly #probe = Buffer.alloc(SLOT * SLOTS_PROBED);
  #file: number;
  #size: number;
  #used = 0;

  private constructor(path: string, file: number) {
    this.#path = path;
    this.#file = file;
    readSync(file, this.#probe, 0, SLOT, 0);
    this.#size = this.#probe.readDoubleLE(0);
  }

  static create(path: string, size = FIRST_SIZE): DiskMap {
    const file = openSync(path, "w+", 0o600);
    const head = Buffer.alloc(SLOT);
    head.writeDoubleLE(size);
    writeSync(file, head);
    return new DiskMap(path, file);
  }

  static read(path: string): DiskMap {
    return new DiskMap(path, openSync(path, "r"));
  }

  get(key: string): number {
    return this.#find(slotFor(key)).value;
  }

  /** Gives the number that the key had. */
  update(key: string, change: (value: number) => number): number {
    const value = this.#update(slotFor(key), change);
    if (this.#used > this.#size / 2) this.#grow();
    return value;
  }

  close(): void {
    fdatasyncSync(this.#file);
    closeSync(this.#file);
  }

  #update(slot: Buffer, change: (value: number) => number): number {
    const { position, value, isFree } = this.#find(slot);
    const next = change(value);
    if (next === value) return value;
    slot.writeUInt32LE(next, 8);
    writeSync(this.#file, slot, 0, SLOT, position);
    if (isFree) this.#used++;
    return value;
  }

  /** Probing runs past the end rather than around it: the file has zeros there. */
  #find(slot: Buffer): { position: number; value: number; isFree: boolean } {
    const probe = this.#probe;
    for (let start = SLOT * (1 + (slot.readUIntLE(2, 6) % this.#size)); ; start += probe.length) {
      probe.fill(0, readSync(this.#file, probe, 0, probe.length, start));
      for (let at = 0; at < probe.length; at += SLOT) {
        const isFree = probe[at] === 0;
        if (isFree || probe.compare(slot, 0, 8, at, at + 8) === 0) {
          return { position: start + at, value: probe.readUInt32LE(at + 8), isFree };
        }
      }
    }
  }

  /** Keys that are back at 0 are left behind, so a table that only churns stays as large as it is. */
  #grow(): void {
    let live = 0;
    for (const _ of this.#liveSlots()) live++;
    const next = DiskMap.create(`${this.#path}.next`, Math.max(FIRST_SIZE, 8 * live));
    for (const slot of this.#liveSlots()) next.#update(slot, () => slot.readUInt32LE(8));
    closeSync(this.#file);
    renameSync(next.#path, this.#path);
    [this.#file, this.#size, this.#used] = [next.#file, next.#size, next.#used];
  }

  *#liveSlots(): Iterable<Buffer> {
    const block = Buffer.alloc(SLOT * SLOTS_COPIED);
    for (
      let start = SLOT, length;
      (length = readSync(this.#file, block, 0, block.length, start)) > 0;
      start += length
    ) {
      for (let at = 0; at < length; at += SLOT)
        if (block.readUInt32LE(at + 8) !== 0) yield block.subarray(at, at + SLOT);
    }
  }
}

function slotFor(key: string): Buffer {
  const slot = hash("md5", key, "buffer");
  slot[0] |= 1;
  return slot;
}
