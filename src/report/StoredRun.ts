import { findBatch, listBatches, type Batch } from "../run/copy/Batch.ts";
import { reportOnBatch, type TableReport } from "../run/copy/batchReport.ts";
import type { FleetReport } from "../run/fleet/report.ts";
import { reportOn, type RunReport } from "../run/status.ts";
import {
  findManifest,
  isFleetRun,
  listRuns,
  openRunStore,
  readManifest,
  type RunIntent,
  type RunManifest,
} from "../state/manifest.ts";
import type { RunStore } from "../state/RunStore.ts";

export type Result = RunReport & Partial<Pick<FleetReport, "fleet">> & { readonly tables?: readonly TableReport[] };

/** A run of one table, of several, or of a fleet. */
export interface StoredRun {
  readonly intent: RunIntent & { readonly startedAt: string };
  /** One for each table that has started. */
  readonly parts: readonly { readonly manifest: RunManifest; readonly store: RunStore }[];
  result(): Promise<Result>;
}

/** `run` is an id or a fleet's URL. Only a fleet's state is not read from this folder. */
export async function openStoredRun(
  run: string,
  configPath: string | undefined,
  warn: (message: string) => void,
): Promise<StoredRun> {
  if (await isFleetRun(run)) {
    const [{ openFleetRun }, { reportOnFleet }] = await Promise.all([
      import("../run/fleet/sharedState.ts"),
      import("../run/fleet/report.ts"),
    ]);
    const fleet = await openFleetRun({ run, configPath }, (_level, message) => warn(message));
    return { intent: fleet.manifest, parts: [fleet], result: () => reportOnFleet(fleet) };
  }
  const batch = await findBatch(run);
  return batch ? ofBatch(batch) : ofManifest(await readManifest(openRunStore(run)));
}

/** This folder's runs, newest first, with several tables as one. Of a fleet's, it has only the manifest. */
export async function listStoredRuns(onUnreadable: (error: unknown) => void): Promise<StoredRun[]> {
  const batches = await listBatches(onUnreadable);
  const ofBatches = new Set(batches.flatMap(({ tables }) => tables.map(({ runId }) => runId)));
  const runs = (await listRuns(onUnreadable)).filter(({ runId }) => !ofBatches.has(runId)).map(ofManifest);
  for (const batch of batches) await ofBatch(batch).then(run => runs.push(run), onUnreadable);
  return runs.sort((a, b) => b.intent.startedAt.localeCompare(a.intent.startedAt));
}

function ofManifest(manifest: RunManifest): StoredRun {
  const store = openRunStore(manifest.runId);
  return { intent: manifest, parts: [{ manifest, store }], result: () => reportOn(store, manifest) };
}

async function ofBatch(batch: Batch): Promise<StoredRun> {
  const parts: StoredRun["parts"][number][] = [];
  for (const { runId } of batch.tables) {
    const store = openRunStore(runId);
    const manifest = await findManifest(store);
    if (manifest) parts.push({ manifest, store });
  }
  return { intent: batch, parts, result: () => reportOnBatch(batch) };
}
