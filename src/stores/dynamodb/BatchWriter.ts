import type { Entry } from "../../delivery/Entry.ts";
import { StoreError } from "../../support/errors.ts";
import { noteScarceWrites, noteWait } from "../../support/limits.ts";
import { noteProgress, waitingFor } from "../../support/waits.ts";
import { writeUnitsOf } from "../../values/itemSize.ts";
import { AdaptiveLimit } from "../aws/AdaptiveLimit.ts";
import type { RateGate } from "../aws/RateGate.ts";
import { throttleBackoffMs, type Retrier } from "../aws/retry.ts";
import { BatchRequest, type ItemWrite } from "./BatchRequest.ts";
import { PARTITION_WRITE_UNITS, likelyWriteLimit } from "./capacity.ts";
import type { Table } from "./Table.ts";
import { BATCH_ITEMS, WriteQueue, type QueuedWrite } from "./WriteQueue.ts";

/** Under a write cap, one batch spends at most about this share of a second's units, and no more is booked ahead. */
const CAPPED_BATCH_SHARE = 0.1;
/** A cap means that the table has other users, so each range also leaves half of its partition to them. */
const CAPPED_RANGE_UNITS = PARTITION_WRITE_UNITS / 2;

export interface BatchEntry extends ItemWrite {
  readonly entry: Entry<unknown>;
}

/** One call of `write`. */
interface Job {
  left: number;
  wasThrottled: boolean;
  resolve(): void;
  reject(error: unknown): void;
}

type Write = BatchEntry & QueuedWrite & { readonly job: Job };

/**
 * Writes to one table in concurrent batches, under the write cap. A batch mixes the source's ranges, and a refused item
 * slows only its own, so a hot partition does not hold up the others.
 */
export class BatchWriter {
  readonly #table: Table;
  readonly #gate: RateGate;
  readonly #retrier: Retrier.Interface;
  readonly #isCapped: boolean;
  readonly #limit: AdaptiveLimit;
  readonly #request: BatchRequest;
  readonly #queue: WriteQueue<Write>;
  readonly #jobs = new Set<Job>();
  #running = 0;
  /** The units that may still be booked ahead. */
  #roomAtGate: number;
  #timer?: NodeJS.Timeout;
  #failure?: { error: unknown };

  constructor(table: Table, concurrency: number, gate: RateGate, retrier: Retrier.Interface) {
    const cap = gate.cap("write");
    this.#table = table;
    this.#gate = gate;
    this.#retrier = retrier;
    this.#isCapped = cap !== undefined;
    this.#roomAtGate = (cap ?? Infinity) * CAPPED_BATCH_SHARE;
    this.#limit = new AdaptiveLimit(concurrency);
    this.#request = new BatchRequest(table, { asksForUnits: this.#isCapped });
    this.#queue = new WriteQueue(cap ? { rangeCeiling: CAPPED_RANGE_UNITS, batchUnits: cap * CAPPED_BATCH_SHARE } : {});
  }

  /**
   * Resolves once every entry is acknowledged or has failed its records. Keys must be distinct. Calls may overlap, and
   * then share batches, in no order. An error of the store rejects them all, once no request is in flight.
   */
  async write(entries: readonly BatchEntry[]): Promise<void> {
    if (entries.length === 0) return;
    let job!: Job;
    const done = new Promise<void>((resolve, reject) => {
      job = { left: entries.length, wasThrottled: false, resolve, reject };
    });
    for (const write of entries.map(entry => this.#writeOf(entry, job))) this.#queue.add(write);
    this.#jobs.add(job);
    this.#dispatch();
    const throttled = `BatchWriteItem of ${this.#table.resource} on the target, which is throttled`;
    await waitingFor(
      () => (job.wasThrottled ? throttled : undefined),
      () => done,
    );
  }

  #writeOf({ item, remove, entry }: BatchEntry, job: Job): Write {
    const source = entry.account?.source;
    const range = source?.range;
    // An item is smaller than its JSON. That rough cost does for the pace, and is exact when it is one unit.
    const roughly = Math.ceil(item.length / 1024);
    const units = this.#isCapped && roughly > 1 ? writeUnitsOf(item.typed()) : roughly;
    const key = range === undefined || source?.item === item ? undefined : entry.key;
    return { item, remove, entry, job, range, bytes: item.length, units, key };
  }

  /** Starts as many batches as are due and allowed. Called whenever either may have changed. */
  #dispatch(): void {
    clearTimeout(this.#timer);
    if (this.#failure) return this.#rejectOnceIdle(this.#failure.error);
    while (this.#running < this.#limit.limit && this.#roomAtGate > 0 && this.#queue.waitingRanges > 0) {
      const now = performance.now();
      const batch = this.#queue.takeBatch(now);
      if (batch.length === 0) {
        this.#dispatchIn(Math.ceil(this.#queue.dueAt() - now));
        return;
      }
      void this.#run(batch);
    }
  }

  #dispatchIn(waitMs: number): void {
    this.#timer = setTimeout(() => {
      if (this.#isCapped && ![...this.#jobs].some(job => job.wasThrottled)) noteWait("rangeCap", waitMs);
      this.#dispatch();
    }, waitMs);
  }

  async #run(batch: readonly Write[]): Promise<void> {
    this.#running++;
    try {
      if (this.#isCapped) await this.#passGate(batch);
      await this.#writeIsolating(batch);
    } catch (error) {
      this.#failure ??= { error };
    }
    this.#running--;
    this.#dispatch();
  }

  async #passGate(batch: readonly Write[]): Promise<void> {
    noteScarceWrites();
    const units = unitsOf(batch);
    this.#roomAtGate -= units;
    await this.#gate.take("write", units).finally(() => (this.#roomAtGate += units));
    this.#dispatch();
  }

  #rejectOnceIdle(error: unknown): void {
    if (this.#running > 0) return;
    this.#queue.clear();
    for (const job of this.#jobs) job.reject(error);
    this.#jobs.clear();
    this.#failure = undefined;
  }

  /** One bad item makes DynamoDB refuse its whole batch without naming it, so the batch is halved until it is alone. */
  async #writeIsolating(batch: readonly Write[]): Promise<void> {
    try {
      await this.#send(batch);
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind !== "rejected") throw error;
      if (batch.length > 1) {
        await this.#writeIsolating(batch.slice(0, batch.length >> 1));
        return this.#writeIsolating(batch.slice(batch.length >> 1));
      }
      batch[0].entry.fail(error);
      this.#settle(batch[0]);
    }
  }

  async #send(batch: readonly Write[]): Promise<void> {
    const sentAt = performance.now();
    // The retrier waits out a limit of the whole table in place, and fewer requests are made meanwhile.
    const options = {
      resource: this.#table.resource,
      onThrottle: () => this.#limit.onThrottle(),
      throwsHotRange: true,
    };
    let reply;
    try {
      reply = await this.#request.send(batch, options);
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind !== "throttled") throw error;
      return this.#requeue(batch, sentAt);
    }
    const { refused, units = 0 } = reply;
    for (const write of batch) {
      if (refused.includes(write)) continue;
      this.#queue.onAccepted(write);
      write.entry.account?.acknowledge();
      this.#settle(write);
    }
    if (refused.length < batch.length) {
      noteProgress();
      this.#limit.onSuccess();
    }
    if (refused.length > 0) {
      this.#requeue(refused, sentAt);
      this.#retrier.countThrottle(likelyWriteLimit(await this.#table.describe()));
    }
    // Index writes and larger items that were replaced cost more than was booked.
    if (this.#isCapped && units > unitsOf(batch)) await this.#gate.take("write", units - unitsOf(batch));
  }

  #requeue(refused: readonly Write[], sentAt: number): void {
    noteScarceWrites();
    const { settings } = this.#table.wire.options;
    const backoffMs = (streak: number): number => throttleBackoffMs(settings, streak);
    // However the table refuses, all ranges together may send about one batch for each first backoff.
    const leastRate = (1000 * BATCH_ITEMS) / backoffMs(0) / Math.max(1, this.#queue.waitingRanges);
    const now = performance.now();
    for (const write of refused) {
      write.job.wasThrottled = true;
      this.#queue.onRefused(write, { sentAt, leastRate, backoffMs }, now);
    }
  }

  #settle({ job }: Write): void {
    if (--job.left > 0) return;
    this.#jobs.delete(job);
    job.resolve();
  }
}

function unitsOf(batch: readonly Write[]): number {
  return batch.reduce((sum, write) => sum + write.units, 0);
}
