import type { Settings } from "../../config/MigrationConfig.ts";

export interface Attempted {
  readonly transferred: number;
  readonly failed: number;
}

/** Why to stop, when nearly all records since the start or the resume have failed. */
export function failureLimitMessage({ failureLimit }: Settings, now: Attempted, before: Attempted): string | undefined {
  const failed = now.failed - before.failed;
  const attempted = failed + now.transferred - before.transferred;
  if (failed < failureLimit.records || failed < attempted * failureLimit.ratio) return undefined;
  return "Stopped early because nearly every record fails. Mend the cause, or raise tuning.failureLimit.";
}
