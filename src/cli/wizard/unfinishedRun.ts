import { resolve } from "node:path";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { isFinished, listRuns, openRunStore } from "../../state/manifest.ts";
import { reportOn, type RunReport } from "../../run/status.ts";
import { messageOf } from "../../support/errors.ts";
import { warn } from "./prompts.ts";

/** The newest transfer of this config that fits the flags, was left unfinished, and has not been redone since. */
export async function findUnfinishedRun(
  configPath: string,
  { preset, dryRun, segments, limit }: RunRequest,
): Promise<RunReport | undefined> {
  const onUnreadable = (error: unknown): undefined => void warn(messageOf(error));
  const runs = (await listRuns(onUnreadable)).filter(
    run =>
      run.command === "transfer" &&
      !run.sharedAt &&
      run.configPath === resolve(configPath) &&
      run.preset === (preset ?? run.preset) &&
      run.dryRun === Boolean(dryRun) &&
      run.limit === limit &&
      `${run.segments}` === `${segments}`,
  );
  const run = runs.find(one => !isFinished(one) && runs.find(newest => newest.preset === one.preset) === one);
  return run && reportOn(openRunStore(run.runId), run).catch(onUnreadable);
}
