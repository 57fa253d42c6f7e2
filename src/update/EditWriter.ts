import { setTimeout as sleep } from "node:timers/promises";
import { AdaptiveLimit } from "../stores/aws/AdaptiveLimit.ts";
import type { RateGate } from "../stores/aws/RateGate.ts";
import { throttleBackoffMs } from "../stores/aws/retry.ts";
import { unitsIn, type ConsumedCapacity } from "../stores/dynamodb/replies.ts";
import { WriteQueue, type QueuedWrite } from "../stores/dynamodb/WriteQueue.ts";
import { StoreError } from "../support/errors.ts";
import { noteWait } from "../support/limits.ts";
import { noteProgress } from "../support/waits.ts";
import type { TypedItem } from "../values/codec.ts";
import type { Allowance } from "./Allowance.ts";
import { attributesOf, isSameItem } from "./attributes.ts";
import type { Edit } from "./Edit.ts";

/** Someone else's write came first, or is under way. */
const OUTRUN = [
  "ConditionalCheckFailedException",
  "TransactionCanceledException",
  "TransactionConflictException",
  "ReplicatedWriteConflictException",
];
const LONGEST_PAUSE_MS = 20;
/** Under a write cap, about this share of a second's units is booked at once. */
const CAPPED_BATCH_SHARE = 0.1;
/** Units a second that a throttled lane keeps. */
const LEAST_RATE = 5;

export interface EditReply {
  readonly isApplied: boolean;
  /** What a DeleteItem removed. */
  readonly removed?: TypedItem;
}

interface Write extends QueuedWrite {
  readonly edit: Edit;
  resolve(reply: EditReply): void;
  reject(error: unknown): void;
}

/** Sends edits, a request each, within the allowance and the write cap. A throttled lane slows only itself. */
export class EditWriter {
  readonly #allowance: Allowance;
  readonly #gate: RateGate;
  readonly #limit: AdaptiveLimit;
  readonly #queue: WriteQueue<Write>;
  readonly #unsent = new Set<Write>();
  #isPumping = false;
  #failure?: { error: unknown };

  constructor(allowance: Allowance, gate: RateGate, concurrency: number) {
    this.#allowance = allowance;
    this.#gate = gate;
    this.#limit = new AdaptiveLimit(concurrency);
    const batchUnits = (gate.cap("write") ?? Infinity) * CAPPED_BATCH_SHARE;
    this.#queue = new WriteQueue({ rangeCeiling: allowance.writeUnits, batchUnits });
  }

  /** Rejects with the table's error. After one that is not this edit's own fault, nothing more is sent. */
  write(edit: Edit, { isUrgent }: { isUrgent: boolean }): Promise<EditReply> {
    return new Promise((resolve, reject) => {
      const range = this.#allowance.laneOf(edit.account.source.range);
      const write = {
        edit,
        range,
        bytes: edit.request.body.length,
        units: edit.units,
        key: undefined,
        resolve,
        reject,
      };
      if (isUrgent) this.#queue.addFirst(write);
      else this.#queue.add(write);
      this.#expect(write);
    });
  }

  #expect(write: Write): void {
    this.#unsent.add(write);
    if (this.#failure) return this.stop(this.#failure.error);
    if (this.#isPumping) return;
    this.#isPumping = true;
    queueMicrotask(() => void this.#pump().catch(error => this.stop(error)));
  }

  /** Rejects every edit that has not been sent, now and later. */
  stop(error: unknown): void {
    this.#failure ??= { error };
    this.#queue.clear();
    for (const write of this.#unsent) write.reject(error);
    this.#unsent.clear();
  }

  async #pump(): Promise<void> {
    while (this.#queue.waitingRanges > 0) {
      const now = performance.now();
      const batch = this.#queue.takeBatch(now);
      if (batch.length === 0) {
        const pause = Math.min(LONGEST_PAUSE_MS, Math.ceil(this.#queue.dueAt() - now));
        noteWait("share", pause);
        await sleep(pause);
        continue;
      }
      await this.#gate.take(
        "write",
        batch.reduce((sum, { units }) => sum + units, 0),
      );
      for (const write of batch) {
        await new Promise<void>(started => void this.#limit.run(() => (started(), this.#settle(write))));
      }
    }
    this.#isPumping = false;
  }

  async #settle(write: Write): Promise<void> {
    if (!this.#unsent.delete(write)) return;
    const sentAt = performance.now();
    try {
      write.resolve((await this.#hasGrown(write.edit)) ? { isApplied: false } : await this.#send(write));
    } catch (error) {
      const { kind, code = "" } = error instanceof StoreError ? error : {};
      if (kind === "throttled") {
        const backoffMs = (streak: number): number => throttleBackoffMs(write.edit.table.wire.options.settings, streak);
        this.#queue.onRefused(write, { sentAt, leastRate: LEAST_RATE, backoffMs }, performance.now());
        return this.#expect(write);
      }
      if (OUTRUN.includes(code)) return write.resolve({ isApplied: false });
      write.reject(error);
      if (kind !== "rejected") this.stop(error);
    }
  }

  /** No condition notices an added attribute, which would go with its item. A last look leaves it one round trip. */
  async #hasGrown({ changes, table }: Edit): Promise<boolean> {
    const removals = changes.filter(({ after, guard }) => !after && guard?.isWhole);
    if (removals.length === 0) return false;
    const stored = await table.getAll(removals.map(({ key }) => key));
    return removals.some(({ key, before }) => !isSameItem(before, attributesOf(stored.get(key))));
  }

  async #send(write: Write): Promise<EditReply> {
    const { edit } = write;
    const { table, request } = edit;
    const options = {
      resource: table.resource,
      refusals: OUTRUN,
      throwsHotRange: true,
      onThrottle: () => this.#limit.onThrottle(),
      onNoAnswer: () => void (edit.mayHaveLanded = true),
    };
    const reply: { Attributes?: TypedItem; ConsumedCapacity?: ConsumedCapacity } = await table.wire.call(
      request.operation,
      request.body,
      options,
      bytes => JSON.parse(bytes.toString()),
    );
    noteProgress();
    this.#limit.onSuccess();
    this.#queue.onAccepted(write);
    // Index writes cost more than was booked.
    const more = (unitsIn(reply.ConsumedCapacity) ?? 0) - edit.units;
    if (more > 0) await this.#gate.take("write", more);
    return { isApplied: true, removed: reply.Attributes };
  }
}
