import { Abstraction } from "../di/index.ts";
import type { Account } from "../pipeline/Account.ts";

export const KEYS_JOURNAL = "keys";
/** The metric that tells whether a run's keys need to be searched for collisions. */
export const MOVED_KEYS = "movedKeys";

export interface WrittenKey {
  /** The table, bucket or index, such as `table orders`. */
  readonly place: string;
  /** With no tab or line feed in it. JSON text is safe. */
  readonly key: string;
  /** Hashes of the content, one word each. Two writes that share a word have equal contents. */
  readonly content: string;
  /** The record is written under its own key, so it can only collide with one that moved. */
  readonly kept?: boolean;
}

export interface LedgerLine extends WrittenKey {
  /** The source record's key. Empty when it is `key`. */
  readonly source: string;
}

/** Notes which keys a run writes, so that collisions and extras can be found after all workers have ended. */
export class KeyLedgerImpl {
  /** `kept` writes are skipped when nothing in the run can move a key; `none` is for changes, which rewrite keys. */
  scope: "all" | "moved" | "none" = "none";

  wants(kept: boolean): boolean {
    return this.scope === "all" || (this.scope === "moved" && !kept);
  }

  recordWrite(account: Account | undefined, { place, key, content, kept = false }: WrittenKey): void {
    if (!account || !this.wants(kept)) return;
    if (!kept) account.measure(MOVED_KEYS);
    const source = kept ? "" : JSON.stringify(account.source.label().key);
    // `join` gives one flat string. A template's many pieces would burden the collector until the page is committed.
    account.save(KEYS_JOURNAL, [place, key, content, source].join("\t"));
  }
}

export function parseLedgerLine(line: string): LedgerLine {
  const [place, key, content, source] = line.split("\t");
  return { place, key, content, source: source && JSON.parse(source) };
}

export const KeyLedger = new Abstraction<KeyLedgerImpl>("KeyLedger");
export namespace KeyLedger {
  export type Interface = KeyLedgerImpl;
}
