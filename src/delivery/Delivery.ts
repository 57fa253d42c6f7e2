import { Abstraction } from "../di/index.ts";
import { Account, PageResult } from "../pipeline/Account.ts";
import type { BaseTransformContext } from "../pipeline/context.ts";
import { PlainRecord } from "../pipeline/PlainRecord.ts";
import type { Page, Scanner, SourceRecord } from "../pipeline/Scanner.ts";
import type { TransferContext } from "../pipeline/TransferContext.ts";
import type { Task } from "../state/manifest.ts";
import type { RunStore } from "../state/RunStore.ts";
import { UserError } from "../support/errors.ts";
import { PARTIAL_SOURCE, TARGET_LOOK_UPS } from "./doubts.ts";
import { Entry, failOrThrow, standing, type Write } from "./Entry.ts";
import { KeyLedger } from "./KeyLedger.ts";
import { OverwriteGuard } from "./OverwriteGuard.ts";
import type { AnyTarget, Target } from "./Target.ts";

/** What a worker's task tells the delivery about itself. */
export interface DeliveredTask {
  readonly task: Task;
  readonly scanner: Scanner.Interface;
  /** Its records are a stream's changes, or were read again after failing as such. */
  readonly isOfChanges: boolean;
  /** A transformer, a processor or a second scanner could put a record under another's key. */
  readonly mayMoveKeys: boolean;
  /** Runs records through the pipelines again, without counting them. */
  replay(records: readonly SourceRecord[]): Promise<void>;
}

/** The stand-in for the source record of writes that have none. */
export const DIRECT_WRITE = new PlainRecord("batchPut");

/** What a run does with writes. It is chosen once, from the command, and every target's writes pass through it. */
export abstract class BaseDelivery {
  readonly ledger = new KeyLedger();
  /** In the orchestrator, once the preflight is over: the run's targets, by place. */
  readonly targets = new Map<string, AnyTarget>();
  /** The whole source is going to be written, so a store may set itself up for a bulk load. */
  readonly isBulkLoad: boolean = false;
  /** Rows that the written values have replaced are to be removed. */
  readonly removesStale: boolean = false;
  readonly #inFlight = new Set<Promise<void>>();
  readonly #directResults: PageResult[] = [];
  #hasLookedUp = false;
  readonly guard: OverwriteGuard;
  protected task: DeliveredTask | undefined;

  constructor(
    protected readonly run: TransferContext.Interface,
    protected readonly store: RunStore,
  ) {
    this.guard = new OverwriteGuard(store, run.folder);
  }

  /** Writes that keep their keys are noted only if something else in the run could land on them. */
  async beginTask(task: DeliveredTask): Promise<void> {
    this.task = task;
    if (task.isOfChanges) this.ledger.scope = "none";
    else this.ledger.scope = task.mayMoveKeys ? "all" : "moved";
    if (await task.scanner.whyPartial?.()) this.measure(PARTIAL_SOURCE, 1);
  }

  /** The task's pages, as the loop is to take them. */
  pagesFrom(pages: AsyncIterable<Page>): AsyncIterable<Page> {
    return pages;
  }

  /** Users' code may change an item in place, which can be neither priced nor compared. */
  allowsUpdates(): boolean {
    return false;
  }

  /** `ctx.deleteRecord()`. */
  deleteRecord(_ctx: BaseTransformContext.Interface<unknown>): void {
    throw new UserError(
      "ctx.deleteRecord() works only under update. To keep a record out of a target, call ctx.blackhole().",
    );
  }

  /** After the task's last flush, whether or not it has finished. */
  async endTask(): Promise<void> {}

  /** For a processor's `checkAccess`. Throws if the target lacks what this run needs. */
  admit<Value, Stored>(target: Target<Value, Stored>): void {
    const refusal = this.refusalOf(target as AnyTarget, target.setting?.name ?? target.place);
    if (refusal) throw new UserError(`${refusal}. ${target.setting?.advice ?? ""}`.trim());
    const listed = target.rows?.target ?? (target as AnyTarget);
    this.targets.set(listed.place, listed);
  }

  /** Of several writes to one key the last wins. One that cannot be made fails its record, or throws without one. */
  async write<Value, Stored>(target: Target<Value, Stored>, writes: readonly Write<Value>[]): Promise<void> {
    if (writes.length === 0) return;
    const work = this.deliver(target as AnyTarget, writes);
    this.#inFlight.add(work);
    await work.finally(() => this.#inFlight.delete(work));
  }

  /** Writes that users' code makes itself, and that no record answers for. A failure is thrown. */
  async writeDirectly<Value, Stored>(target: Target<Value, Stored>, values: readonly Value[]): Promise<void> {
    const result = new PageResult();
    const account = new Account(DIRECT_WRITE, result);
    await this.write(
      target,
      values.map(value => ({ value, account })),
    );
    if (this.ledger.scope !== "none") this.#directResults.push(result);
    if (account.outcome === "failed") throw new Error(account.cause);
  }

  /** What is known since the last call that belongs to no record, to be committed with the next page. */
  takeDirectResults(): PageResult[] {
    return this.#directResults.splice(0);
  }

  /** Resolves when the writes under way have ended, so that a look-up in the target sees earlier flushes. */
  async beforeLookUp(): Promise<void> {
    this.noteLookUp();
    await Promise.allSettled(this.#inFlight);
  }

  noteLookUp(): void {
    if (!this.#hasLookedUp) this.measure(TARGET_LOOK_UPS, 1);
    this.#hasLookedUp = true;
  }

  /** Once every processor has had the flush, and so each record's fate is known. */
  async afterFlush(): Promise<void> {}

  /** For what a store does around its values, such as a manifest or totals. A run that has no use for it skips it. */
  async unlessPlanning(_work: () => Promise<void>): Promise<void> {}

  protected measure(metric: string, amount: number): void {
    const result = new PageResult();
    result.tally.metrics[metric] = amount;
    this.#directResults.push(result);
  }

  protected abstract refusalOf(target: AnyTarget, name: string): string | undefined;
  protected abstract deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void>;

  /** Each key's writes, in order. A write with no valid key fails its record. */
  protected byKey(target: AnyTarget, writes: readonly Write<unknown>[]): [key: string, writes: Write<unknown>[]][] {
    const groups: [string, Write<unknown>[]][] = [];
    const known = new Map<string, Write<unknown>[]>();
    for (const write of writes) {
      let key: string;
      try {
        key = target.keyOf(write.value);
      } catch (error) {
        if (target.appends) groups.push(["", [write]]);
        else if (!write.retract) failOrThrow(write.account, error);
        continue;
      }
      const group = known.get(key);
      if (!group || (target.appends && group[0].account !== write.account)) {
        groups.push([key, [write]]);
        known.set(key, groups[groups.length - 1][1]);
      } else if (target.appends) group[0] = write;
      else group.push(write);
    }
    return groups;
  }

  /** An entry for each key that is to hold something. */
  protected entriesOf(groups: readonly [string, Write<unknown>[]][]): Entry<unknown>[] {
    const entries: Entry<unknown>[] = [];
    for (const [key, writes] of groups) {
      const puts = standing(writes);
      if (puts.length > 0) entries.push(new Entry(key, puts));
    }
    return entries;
  }
}

export const Delivery = new Abstraction<BaseDelivery>("Delivery");
export namespace Delivery {
  export type Interface = BaseDelivery;
}
