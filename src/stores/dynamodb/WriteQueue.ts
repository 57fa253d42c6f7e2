import { RangePace, type Refusal } from "./RangePace.ts";

export const BATCH_ITEMS = 25;
/** Far below the API's 16 MB, so that large items are spread over many requests. */
const BATCH_BYTES = 1024 * 1024;
/** A batch mixes this many ranges, those that have waited longest. Mixing all would keep every page from ending. */
const RANGES_IN_BATCH = 16;
/** Paced ranges come due together on this beat, which keeps batches full. */
const BEAT_MS = 20;

export interface QueuedWrite {
  /** Unset for a write that comes from no range. Such writes are paced together. */
  readonly range: number | undefined;
  readonly bytes: number;
  readonly units: number;
  /** Set where another queued write may have the same key, which one batch must not hold twice. */
  readonly key: string | undefined;
}

interface Lane<Write> {
  readonly pace: RangePace;
  writes: Write[];
  /** Those before it have been taken. */
  next: number;
}

/** The writes that wait for one table, in a lane for each range of the source. Each lane has its own pace. */
export class WriteQueue<Write extends QueuedWrite> {
  readonly #lanes = new Map<number | undefined, Lane<Write>>();
  /** The lanes that have writes, oldest first. */
  readonly #waiting = new Set<Lane<Write>>();
  readonly #rangeCeiling: number;
  readonly #batchUnits: number;

  /** The most units that a range may write in a second, and about the most in a batch. */
  constructor({ rangeCeiling = Infinity, batchUnits = Infinity } = {}) {
    this.#rangeCeiling = rangeCeiling;
    this.#batchUnits = batchUnits;
  }

  get waitingRanges(): number {
    return this.#waiting.size;
  }

  add(write: Write): void {
    const lane = this.#laneOf(write);
    if (lane.writes.push(write) === 1) this.#waiting.add(lane);
  }

  /** For a write that goes stale while it waits. */
  addFirst(write: Write): void {
    const lane = this.#laneOf(write);
    lane.writes.splice(lane.next, 0, write);
    this.#waiting.add(lane);
  }

  /** An item from each lane that is due, in rounds. Empty if none is. */
  takeBatch(now: number): Write[] {
    const beat = now - (now % BEAT_MS);
    const lanes: Lane<Write>[] = [];
    for (const lane of this.#waiting) {
      if (lane.pace.freeAt <= beat && lanes.push(lane) === RANGES_IN_BATCH) break;
    }
    const batch: Write[] = [];
    let bytes = 0;
    let units = 0;
    for (let turn = 0; turn < lanes.length; turn++) {
      const lane = lanes[turn];
      const write = lane.writes[lane.next];
      if (write.key !== undefined && batch.some(({ key }) => key === write.key)) continue;
      lane.pace.spend(write.units, now);
      if (++lane.next === lane.writes.length) this.#empty(lane);
      else if (lane.pace.freeAt <= beat) lanes.push(lane);
      bytes += write.bytes;
      units += write.units;
      if (batch.push(write) === BATCH_ITEMS || bytes >= BATCH_BYTES || units >= this.#batchUnits) break;
    }
    return batch;
  }

  /** When `takeBatch` next has something. Infinity if nothing waits. */
  dueAt(): number {
    let earliest = Infinity;
    for (const { pace } of this.#waiting) earliest = Math.min(earliest, pace.freeAt);
    return BEAT_MS * Math.ceil(earliest / BEAT_MS);
  }

  onAccepted(write: Write): void {
    this.#laneOf(write).pace.onAccepted();
  }

  /** Slows the write's lane down, and queues the write again. */
  onRefused(write: Write, refusal: Refusal, now: number): void {
    this.#laneOf(write).pace.onRefused(refusal, now);
    this.add(write);
  }

  clear(): void {
    for (const lane of this.#waiting) this.#empty(lane);
  }

  #empty(lane: Lane<Write>): void {
    lane.writes = [];
    lane.next = 0;
    this.#waiting.delete(lane);
  }

  #laneOf({ range }: Write): Lane<Write> {
    let lane = this.#lanes.get(range);
    if (!lane) {
      lane = { pace: new RangePace(range === undefined ? Infinity : this.#rangeCeiling), writes: [], next: 0 };
      this.#lanes.set(range, lane);
    }
    return lane;
  }
}
