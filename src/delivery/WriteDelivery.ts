import { BaseDelivery, type DeliveredTask } from "./Delivery.ts";
import { Entry, type Write } from "./Entry.ts";
import { KeyOwners } from "./KeyOwners.ts";
import { Retractions } from "./Retractions.ts";
import type { AnyTarget } from "./Target.ts";

/** Makes the writes: a transfer, a retry and `follow`. */
export class WriteDelivery extends BaseDelivery {
  override readonly isBulkLoad = this.run.command !== "retry";
  override readonly removesStale = true;
  readonly #retractions = new Retractions();

  override async beginTask(task: DeliveredTask): Promise<void> {
    await super.beginTask(task);
    this.ledger.namesEverySource = this.run.command === "follow";
    if (task.isOfChanges && task.mayMoveKeys)
      this.#retractions.owners = await KeyOwners.load(this.store, this.run.folder, task.task);
  }

  override allowsUpdates(): boolean {
    return true;
  }

  override afterFlush(): Promise<void> {
    return this.#retractions.apply();
  }

  override unlessPlanning(work: () => Promise<void>): Promise<void> {
    return work();
  }

  protected refusalOf(target: AnyTarget, name: string): string | undefined {
    if (this.run.command === "follow" && !target.remove) {
      return `follow cannot apply changes to ${name}, because nothing can be removed from it`;
    }
    if (this.run.partial && target.needsWholeSource) {
      return `In ${name}, part of the source would pass for a whole one. Drop --segments and --limit, or filter in the preset`;
    }
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    await target.open?.();
    if (!this.ledger.wants({ kept: true }) && areUnderOwnKeys(target, writes)) {
      return target.put(writes.map(write => new Entry(target, [write])));
    }
    const groups = this.byKey(target, writes);
    const entries = this.entriesOf(groups);
    if (entries.length > 0) await target.put(entries);
    this.ledger.record(target, entries);
    if (writes.some(({ retract, account }) => retract || account?.source.changeOf !== undefined)) {
      this.#retractions.note(target, groups);
    }
  }
}

/** One write for each record, under that record's own key: such keys are valid and distinct. */
function areUnderOwnKeys(target: AnyTarget, writes: readonly Write<unknown>[]): boolean {
  return writes.every(
    ({ value, account, retract }, n) =>
      !retract && account && writes[n - 1]?.account !== account && target.keepsKey?.(value, account.source),
  );
}
