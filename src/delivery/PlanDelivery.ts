import { StoreError } from "../support/errors.ts";
import { BaseDelivery } from "./Delivery.ts";
import type { Write } from "./Entry.ts";
import type { AnyTarget } from "./Target.ts";

/** A dry run. It finds the same bad keys and collisions as a real one, unless the target is still to be created. */
export class PlanDelivery extends BaseDelivery {
  readonly #absent = new Set<AnyTarget>();

  protected refusalOf(): undefined {
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    for (const { value, account, retract } of writes) {
      for (const [name, amount] of Object.entries((!retract && target.cost?.(value)) || {})) {
        account?.measure(name, amount);
      }
    }
    if (this.#absent.has(target)) return;
    try {
      await target.open?.();
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind !== "missing") throw error;
      return void this.#absent.add(target);
    }
    const entries = this.entriesOf(this.byKey(target, writes));
    await target.inspect?.(entries);
    this.ledger.record(target, entries);
  }
}
