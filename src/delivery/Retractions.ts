import { Account, PageResult } from "../pipeline/Account.ts";
import { Entry, ownerOf, standing, type Write } from "./Entry.ts";
import { KeyClaims } from "./KeyClaims.ts";
import { ledgerKey } from "./KeyLedger.ts";
import type { KeyOwners } from "./KeyOwners.ts";
import type { AnyTarget } from "./Target.ts";
import { deserialized, serialized } from "./values.ts";

const KEPT = "Not deleted, because another record writes them too";
const UNSURE = "Deleted, though a record that has not changed may write them too. verify --repair restores those";

type Writes = readonly Write<unknown>[];

interface KeyHistory {
  readonly writes: Writes;
  /** The last write that was sent to the target. */
  readonly sent: Write<unknown> | undefined;
}

/**
 * Takes back what changed and removed records once wrote. It comes last in a flush, so that a change which has failed
 * in any store takes nothing back, and its record keeps its last good version.
 */
export class Retractions {
  /** Unset when every record has keys of its own, which no other can write. */
  owners: KeyOwners | undefined;
  readonly #claims = new KeyClaims();
  #flush = new Map<AnyTarget, Map<string, KeyHistory>>();

  /** Each key's writes, of which the last that stands has been sent. */
  note(target: AnyTarget, groups: readonly [key: string, writes: Writes][]): void {
    if (!this.#flush.has(target)) this.#flush.set(target, new Map());
    const byKey = this.#flush.get(target)!;
    for (const [key, writes] of groups) {
      const earlier = byKey.get(key);
      byKey.set(key, {
        writes: earlier?.writes.concat(writes) ?? writes,
        sent: standing(writes).at(-1) ?? earlier?.sent,
      });
    }
  }

  async apply(): Promise<void> {
    const flush = this.#flush;
    this.#flush = new Map();
    for (const [target, byKey] of flush) {
      const puts: Entry<unknown>[] = [];
      const removals: Entry<unknown>[] = [];
      for (const [key, { writes, sent }] of byKey) {
        const good = writes.filter(({ account }) => account?.outcome !== "failed");
        if (good.length === 0) continue;
        const id = `${target.place}\t${ledgerKey(key)}`;
        const claimed = this.owners && this.#enter(this.owners, target, id, good);
        const wanted = standing(good).at(-1);
        const { account } = good.at(-1)!;
        if (wanted) {
          if (wanted !== sent) puts.push(new Entry(key, [wanted]));
        } else if (claimed !== undefined) {
          // The other record's own change may be still to come, so a refusal is no fault of this one.
          const unrecorded = new Account(account!.source, new PageResult());
          puts.push(new Entry(key, [{ value: await deserialized(target, claimed), account: unrecorded }]));
        } else if (this.owners?.isWritten(id)) {
          account?.report(KEPT, target.place, key);
        } else {
          const isUnsure = this.owners?.isComplete === false && key !== account?.source.changeOf;
          if (isUnsure) account?.report(UNSURE, target.place, key);
          removals.push(new Entry(key, good));
        }
      }
      if (puts.length > 0) await target.put(puts);
      if (removals.length > 0) await target.remove!(removals);
    }
  }

  /** Notes who writes the key now. Gives what another record last wrote to it, if the last of `writes` gave it up. */
  #enter(owners: KeyOwners, target: AnyTarget, id: string, writes: Writes): string | undefined {
    let claimed: string | undefined;
    for (const [n, write] of writes.entries()) {
      const { account, retract, value } = write;
      if (account?.source.changeOf === undefined) continue;
      if (!retract) {
        owners.add(id, account, { isRenewal: writes[n - 1]?.account === account });
        this.#claims.claim(id, ownerOf(write), serialized(target, value));
      } else if (writes[n + 1]?.account !== account) {
        owners.remove(id, account);
        claimed = this.#claims.release(id, ownerOf(write));
      }
    }
    return claimed;
  }
}
