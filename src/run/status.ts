import { sumTallies } from "../pipeline/Tally.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import { readDocument } from "../state/documents.ts";
import { liveAttempt } from "../state/lease.ts";
import type { RunManifest } from "../state/manifest.ts";
import type { RunStore } from "../state/RunStore.ts";
import { SUMMARY, summarize, type Summary } from "./summary.ts";

export interface RunReport extends Summary {
  readonly startedAt: string;
  readonly config: string;
  readonly retriedBy?: string;
}

/** A run as it stands, from its state alone. One that says it is running but has no process was interrupted. */
export async function reportOn(store: RunStore, manifest: RunManifest): Promise<RunReport> {
  const { startedAt, configPath: config, retriedBy } = manifest;
  const saved = manifest.status === "running" ? undefined : await readDocument<Summary>(store, SUMMARY);
  if (saved) return { ...saved, startedAt, config, retriedBy };
  const states = await readCheckpoints(store, manifest.tasks);
  const status = (await liveAttempt(store)) ? "running" : "interrupted";
  const summary = summarize(manifest, status, states, sumTallies(states.map(({ checkpoint }) => checkpoint.tally)));
  return { ...summary, files: { folder: store.location }, startedAt, config, retriedBy };
}
