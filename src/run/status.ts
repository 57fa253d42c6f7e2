import { sumTallies } from "../pipeline/Tally.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import { readDocument } from "../state/documents.ts";
import { liveAttempt } from "../state/lease.ts";
import type { RunManifest } from "../state/manifest.ts";
import type { RunStore } from "../state/RunStore.ts";
import { SUMMARY, summarize, type Summary } from "./summary.ts";

export interface RunReport extends Summary {
  readonly startedAt: string;
  /** Empty for a run that was given places. */
  readonly config: string;
  /** What it reads and writes, such as `ddb:orders`. */
  readonly places: readonly string[];
  readonly retriedBy?: string;
}

/** A run as it stands, from its state alone. One that says it is running but has no process was interrupted. */
export async function reportOn(store: RunStore, manifest: RunManifest): Promise<RunReport> {
  const { startedAt, configPath: config, retriedBy } = manifest;
  const places = placesOf(manifest);
  const saved = manifest.status === "running" ? undefined : await readDocument<Summary>(store, SUMMARY);
  if (saved) return { ...saved, startedAt, config, places, retriedBy };
  const states = await readCheckpoints(store, manifest.tasks);
  const status = (await liveAttempt(store)) ? "running" : "interrupted";
  const summary = summarize(manifest, status, states, sumTallies(states.map(({ checkpoint }) => checkpoint.tally)));
  return { ...summary, files: { folder: store.location }, startedAt, config, places, retriedBy };
}

function placesOf({ inline, fingerprint }: RunManifest): readonly string[] {
  const ofSide = (side: string): string | undefined => {
    const table = fingerprint[`${side}.dynamodb.tableName`];
    const others = ["export.path", "searchIndex.index", "dynamoSearch.tableName", "s3.bucket"];
    return table ? `ddb:${table}` : others.map(key => fingerprint[`${side}.${key}`]).find(Boolean);
  };
  return inline?.places ?? ["source", "target"].flatMap(side => ofSide(side) ?? []);
}
