import type { Entry } from "./Entry.ts";
import type { AnyTarget } from "./Target.ts";
import { serialized, shortHash } from "./values.ts";

export const KEYS_JOURNAL = "keys";
/** The metric that tells whether a run's keys need to be searched for collisions. */
export const MOVED_KEYS = "movedKeys";

export interface LedgerLine {
  readonly place: string;
  /** As `ledgerKey` spells it. */
  readonly key: string;
  /** See `Target.hashOf`. */
  readonly content: string;
  /** The source record's key. Empty when it is `key`. */
  readonly source: string;
}

/** Notes which keys a run writes, so that collisions and extras can be found after all workers have ended. */
export class KeyLedger {
  /** `moved` when nothing in the run can move a key; `none` is for changes, which rewrite keys. */
  scope: "all" | "moved" | "none" = "none";
  /** Notes the source record of a kept key too, for `KeyOwners`. */
  namesEverySource = false;

  /** `kept`: the record is written under its own key, so it can only collide with one that moved. */
  wants({ kept }: { kept: boolean }): boolean {
    return this.scope === "all" || (this.scope === "moved" && !kept);
  }

  record(target: AnyTarget, entries: readonly Entry<unknown>[]): void {
    if (this.scope === "none") return;
    for (const { key, writes } of entries) {
      for (let n = 0; n < writes.length && key !== ""; n++) {
        const { value, account } = writes[n];
        if (!account) continue;
        const { source } = account;
        const kept = n === 0 && target.keepsKey?.(value, source, key) === true;
        if (!this.wants({ kept })) continue;
        if (!kept) account.measure(MOVED_KEYS);
        // Two distinct items that are written as they came cannot be equal in any order of attributes.
        const isAsScanned = kept || (n === 0 && source.isDistinct === true && source.item === value);
        const content = target.hashOf?.(value, isAsScanned) ?? shortHash(serialized(target, value));
        const sourceKey = kept && !this.namesEverySource ? "" : JSON.stringify(source.label().key);
        // `join` gives one flat string. A template's many pieces would burden the collector until the page is committed.
        account.save(KEYS_JOURNAL, [target.place, ledgerKey(key), content, sourceKey].join("\t"));
      }
    }
  }
}

export function parseLedgerLine(line: string): LedgerLine {
  const [place, key, content, source] = line.split("\t");
  return { place, key, content, source: source && JSON.parse(source) };
}

/** A key with no tab or line feed in it. A table's key is JSON already, and any other becomes a JSON string. */
export function ledgerKey(key: string): string {
  return key[0] === "{" && !key.includes("\t") && !key.includes("\n") ? key : JSON.stringify(key);
}

export function targetKey(inLedger: string): string {
  return inLedger[0] === "{" ? inLedger : JSON.parse(inLedger);
}
