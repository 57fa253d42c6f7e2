import { KEYS_JOURNAL } from "../../delivery/KeyLedger.ts";
import { FILE_JOURNALS } from "../../stores/files/FileTarget.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import type { RunRequest } from "../orchestrator/openRun.ts";
import { orchestrate } from "../orchestrator/orchestrate.ts";
import type { Reporter } from "../Reporter.ts";
import { readCheckpoints, writeCheckpoint } from "../../state/checkpoint.ts";
import { FAILED_JOURNAL, chunkPath, committedChunks } from "../../state/journals.ts";
import { isFinished, openRunStore, writeManifest } from "../../state/manifest.ts";
import type { Summary } from "../summary.ts";
import { keepCopy, openFleetRun, readFleetManifest, type FleetRun } from "./sharedState.ts";

/** Fetches a fleet run's failed records, and retries them as an ordinary run on this machine. */
export async function retryFleet(request: RunRequest, reporter: Reporter, stop: AbortSignal): Promise<Summary> {
  const run = await openFleetRun({ ...request, run: request.retryOf! }, reporter.log.bind(reporter));
  const { project, store, manifest } = run;
  if (manifest.status === "running") {
    throw new UserError(`Run ${manifest.runId} has not ended. Run fleet finish first.`);
  }
  await fetchState(run);
  const summary = await orchestrate({ ...request, project, retryOf: manifest.runId }, reporter, stop);
  if (!summary.dryRun && isFinished(summary)) {
    await writeManifest(store, { ...(await readFleetManifest(store)), retriedBy: summary.runId });
  }
  return summary;
}

/** A retry also needs the keys, because a retried record can collide with one that the fleet wrote. */
async function fetchState({ store, manifest }: FleetRun): Promise<void> {
  const local = openRunStore(manifest.runId);
  const states = await readCheckpoints(store, manifest.tasks);
  for (const journal of [FAILED_JOURNAL, KEYS_JOURNAL, ...FILE_JOURNALS]) {
    const present = new Set(await local.list(chunkPath(journal, "")));
    const absent = committedChunks(states, journal).filter(chunk => !present.has(chunk));
    await forEachConcurrently(absent, 8, async chunk => {
      // A chunk that is gone is reported by whatever needs it.
      const bytes = await store.read(chunkPath(journal, chunk));
      if (bytes) await local.write(chunkPath(journal, chunk), bytes);
    });
  }
  for (const { task, checkpoint } of states) await writeCheckpoint(local, task, checkpoint);
  await keepCopy(manifest);
}
