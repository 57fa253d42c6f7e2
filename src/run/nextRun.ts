import type { Session } from "./session/Session.ts";

/** The run that must follow a finished one, for the job to be whole. */
export interface NextRun {
  readonly preset: string;
  /** A sentence for the operator. */
  readonly reason: string;
  /** The arguments that start it. After a dry run, it is a dry run. */
  readonly args: readonly string[];
}

export function nextRunOf({ intent, preset, config }: Session): NextRun | undefined {
  const leadsOn = (intent.command === "transfer" || intent.command === "retry") && !intent.limit;
  const next = leadsOn ? preset.next?.(config) : undefined;
  if (!next) return undefined;
  const args = ["--config", intent.configPath, "--preset", next.preset, ...(intent.dryRun ? ["--dry-run"] : [])];
  return { preset: next.preset, reason: next.reason, args };
}
