import type { Scanner, SourceRecord } from "../pipeline/Scanner.ts";
import type { Entry } from "./Entry.ts";
import { readableKey } from "./findings.ts";
import { ledgerKey } from "./KeyLedger.ts";
import type { OverwriteGuard } from "./OverwriteGuard.ts";
import type { AnyTarget } from "./Target.ts";

export const CHANGED_MEANWHILE = "Left alone, because they changed during the run";

/** Writes the entries that `verify` found wrong, except where the source or the target has changed during the run. */
export async function repair(
  target: AnyTarget,
  wrong: readonly Entry<unknown>[],
  seen: ReadonlyMap<string, unknown>,
  guard: OverwriteGuard,
  scanner: Scanner.Interface | undefined,
): Promise<void> {
  const outdated = await withChangedSource(wrong, scanner);
  const due = new Set(
    await guard.clear(
      target,
      wrong.filter(entry => !outdated.has(entry)),
      seen,
    ),
  );
  for (const entry of wrong) {
    if (!due.has(entry)) entry.account?.report(CHANGED_MEANWHILE, target.place, readableKey(ledgerKey(entry.key)));
  }
  if (due.size === 0) return;
  await target.put([...due]);
  // A change that `follow` applied between the last look and the write shows in the source.
  for (const entry of await withChangedSource([...due], scanner)) {
    entry.fail("The record changed while it was repaired, so the target may be behind. Run verify --repair again.");
  }
  for (const { account, hasFailed } of due) if (!hasFailed) account?.measure("repaired");
}

async function withChangedSource(
  entries: readonly Entry<unknown>[],
  scanner: Scanner.Interface | undefined,
): Promise<Set<Entry<unknown>>> {
  const sources = new Set(
    entries.flatMap(({ account }): SourceRecord[] => (account?.source.item ? [account.source] : [])),
  );
  const changed = new Set(sources.size > 0 ? await scanner?.changed?.([...sources]) : []);
  return new Set(entries.filter(({ account }) => account && changed.has(account.source)));
}
