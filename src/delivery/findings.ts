import type { Account } from "../pipeline/Account.ts";

export const DIFFERENCES_JOURNAL = "differences";
const MAX_PATHS = 20;

export interface Finding {
  readonly kind: "missing" | "different" | "extra";
  /** As in the key ledger. */
  readonly place: string;
  readonly key: string;
  /** For `different`: the attributes, headers or fields that differ. */
  readonly paths?: readonly string[];
}

/** Under `verify`, called once for each write that was compared: with a finding, or with none if the target is right. */
export function reportChecked(account: Account | undefined, finding?: Finding): void {
  account?.measure("checked");
  account?.acknowledge();
  if (!finding || !account) return;
  const shown = { ...finding, paths: finding.paths?.slice(0, MAX_PATHS) };
  account.measure(finding.kind);
  account.sample(finding.kind, describeFinding(shown));
  account.save(DIFFERENCES_JOURNAL, JSON.stringify({ ...shown, source: account.source.label().key }));
}

export function describeFinding({ place, key, paths }: Finding): string {
  return `${place}: ${readableKey(key)}${paths ? ` (${paths.join(", ")})` : ""}`;
}

/** A ledger's key for people: `{"PK":{"S":"a"},"SK":{"S":"b"}}` reads `a : b`. */
export function readableKey(key: string): string {
  try {
    const parsed: unknown = JSON.parse(key);
    if (typeof parsed !== "object") return typeof parsed === "string" ? parsed : key;
    return Object.values(parsed!)
      .map(part => (typeof part === "object" ? Object.values(part)[0] : part))
      .join(" : ");
  } catch {
    return key;
  }
}
