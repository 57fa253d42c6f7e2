import { UserError } from "../../support/errors.ts";
import type { ProjectEnv } from "./ProjectEnv.ts";
import { warn } from "./prompts.ts";
import type { Sides } from "./webinyOutputs.ts";

/** One side's file saved under both names is an easy slip. */
export function refuseSameSystem({ source, target }: Sides): void {
  const names = ["REGION", "DDB_TABLE", "ACCOUNT_ID", "S3_BUCKET", "DDB_ENDPOINT"] as const;
  if (names.some(name => (source[name] ?? "") !== (target[name] ?? ""))) return;
  throw new UserError(
    `The source and the target are the same table, ${source.DDB_TABLE} in ${source.REGION}. Check which project each side's file came from.`,
  );
}

export function warnAboutAccounts({ source, target }: Sides, env: ProjectEnv): void {
  if (!source.ACCOUNT_ID || !target.ACCOUNT_ID || source.ACCOUNT_ID === target.ACCOUNT_ID) return;
  const hasProfiles = (source.PROFILE ?? env.get("SOURCE_PROFILE")) && (target.PROFILE ?? env.get("TARGET_PROFILE"));
  warn(
    `The source is in account ${source.ACCOUNT_ID}, the target in ${target.ACCOUNT_ID}.` +
      (hasProfiles ? "" : "\nSet SOURCE_PROFILE and TARGET_PROFILE in .env to give each its own credentials."),
  );
}

/** OpenSearch must be on both sides or on neither. If it is not, this says what is lacking. */
export function openSearchGap({ source, target }: Sides): string | undefined {
  if (!source.OS_TABLE && !target.OS_TABLE) return undefined;
  const needed = {
    SOURCE_OS_TABLE: source.OS_TABLE,
    TARGET_OS_TABLE: target.OS_TABLE,
    TARGET_OS_ENDPOINT: target.OS_ENDPOINT,
  };
  const lacking = Object.entries(needed).flatMap(([name, value]) => (value ? [] : [name]));
  if (lacking.length === 0) return undefined;
  const side = source.OS_TABLE ? "source" : "target";
  return `The ${side} has OpenSearch, but nothing gives ${lacking.join(" or ")}.\nNo preset runs with OpenSearch on one side only.`;
}

export function withoutOpenSearch({ source, target }: Sides): Sides {
  return { source: { ...source, OS_TABLE: "" }, target: { ...target, OS_TABLE: "", OS_ENDPOINT: "" } };
}
