import { BaseDelivery } from "../delivery/Delivery.ts";
import type { Entry, Write } from "../delivery/Entry.ts";
import type { AnyTarget } from "../delivery/Target.ts";

/** Keeps what each key would hold at the end, and writes nothing. */
export class RecordingDelivery extends BaseDelivery {
  readonly entries = new Map<AnyTarget, Map<string, Entry<unknown>>>();

  protected refusalOf(): undefined {
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    await target.open?.();
    if (!this.entries.has(target)) this.entries.set(target, new Map());
    for (const entry of this.entriesOf(this.byKey(target, writes))) this.entries.get(target)!.set(entry.key, entry);
  }
}
