import { Account, PageResult } from "../pipeline/Account.ts";
import { Entry, ownerOf, standing, type Write } from "./Entry.ts";
import { KeyClaims } from "./KeyClaims.ts";
import type { AnyTarget } from "./Target.ts";
import { deserialized, serialized } from "./values.ts";

type Writes = readonly Write<unknown>[];

/** Takes back what changed and removed records once wrote. It comes last in a flush, when the puts have been made. */
export class Retractions {
  readonly #claims = new KeyClaims();
  #flush = new Map<AnyTarget, Map<string, Writes>>();

  /** Each key's writes, of which those that stand have been put. */
  note(target: AnyTarget, groups: readonly [key: string, writes: Writes][]): void {
    if (!this.#flush.has(target)) this.#flush.set(target, new Map());
    const byKey = this.#flush.get(target)!;
    for (const [key, writes] of groups) byKey.set(key, byKey.get(key)?.concat(writes) ?? writes);
  }

  async apply(): Promise<void> {
    const flush = this.#flush;
    this.#flush = new Map();
    for (const [target, byKey] of flush) {
      const removals: Entry<unknown>[] = [];
      const restorations: Entry<unknown>[] = [];
      for (const [key, writes] of byKey) {
        const claimed = this.#updateClaims(target, key, writes);
        if (standing(writes).length > 0) continue;
        if (claimed === undefined) removals.push(new Entry(key, writes));
        else {
          // The other record's own change may be still to come, so a refusal is no fault of this one.
          const account = new Account(writes.at(-1)!.account!.source, new PageResult());
          restorations.push(new Entry(key, [{ value: await deserialized(target, claimed), account }]));
        }
      }
      if (restorations.length > 0) await target.put(restorations);
      if (removals.length > 0) await target.remove!(removals);
    }
  }

  /** Gives what another record last wrote to the key, if the last of `writes` gave it up. */
  #updateClaims(target: AnyTarget, key: string, writes: Writes): string | undefined {
    let claimed: string | undefined;
    for (const write of writes) {
      const changeOf = write.account?.source.changeOf;
      if (changeOf === undefined) continue;
      if (write.retract) claimed = this.#claims.release(target.place + key, ownerOf(write));
      else if (changeOf !== key)
        this.#claims.claim(target.place + key, ownerOf(write), serialized(target, write.value));
    }
    return claimed;
  }
}
