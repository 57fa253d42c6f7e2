import { targetKey } from "../../delivery/KeyLedger.ts";
import { KEYS_AT_ONCE, type AnyTarget } from "../../delivery/Target.ts";
import { chunked } from "../../support/concurrency.ts";

/** Of ledger keys that only the target has, those that it will delete by itself, or has since it was listed. */
export async function expiredAmong(target: AnyTarget, keys: readonly string[]): Promise<Set<string>> {
  const expired = new Set<string>();
  const expiry = keys.length > 0 && (await target.expiry?.());
  if (!expiry) return expired;
  for (const batch of chunked(keys, KEYS_AT_ONCE)) {
    const stored = await target.read!(batch.map(targetKey));
    for (const key of batch) {
      const value = stored.get(targetKey(key));
      if (value === undefined || expiry.hasExpired(value)) expired.add(key);
    }
  }
  return expired;
}
