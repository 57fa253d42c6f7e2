import { BaseDelivery } from "../delivery/Delivery.ts";
import type { Entry, Write } from "../delivery/Entry.ts";
import type { AnyTarget } from "../delivery/Target.ts";
import type { Account } from "../pipeline/Account.ts";
import type { BaseTransformContext } from "../pipeline/context.ts";
import { Item } from "../values/Item.ts";

/** Keeps what each key would hold at the end, and writes nothing. */
export class RecordingDelivery extends BaseDelivery {
  readonly entries = new Map<AnyTarget, Map<string, Entry<unknown>>>();
  readonly deleted = new Set<Account>();

  override deleteRecord({ account }: BaseTransformContext.Interface<unknown>): void {
    this.deleted.add(account);
  }

  protected refusalOf(): undefined {
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    await target.open?.();
    if (!this.entries.has(target)) this.entries.set(target, new Map());
    // A record's own put is its last to the table.
    const kept = writes.filter(
      ({ account, value }, n) =>
        !(account && this.deleted.has(account) && value instanceof Item && writes[n + 1]?.account !== account),
    );
    for (const entry of this.entriesOf(this.byKey(target, kept))) this.entries.get(target)!.set(entry.key, entry);
  }
}
