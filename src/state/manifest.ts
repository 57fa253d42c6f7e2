import type { InPlace } from "../config/inPlace.ts";
import type { InlineConfig } from "../config/loadConfig.ts";
import type { RangeLayout } from "../pipeline/ranges.ts";
import type { RunCommand } from "../pipeline/TransferContext.ts";
import { UserError } from "../support/errors.ts";
import type { CodeRecord } from "./CodeRecord.ts";
import { readDocument, writeDocument } from "./documents.ts";
import { FolderRunStore, runFolder, runsRoot, type RunStore } from "./RunStore.ts";

const MANIFEST = "run.json";

/** The `Task.source` of `follow`'s changes. */
export const STREAM_SOURCE = "stream";
/** That of failed records whose table is live, so that they are read again before they are retried. */
export const REREAD_SOURCE = "reread";

/** One worker's job: a shard of one merge group. */
export interface Task {
  /** Names the task's files, such as `segment-0`. */
  readonly id: string;
  /** Where its records come from: one of `TASK_SOURCES`. */
  readonly source: string;
  readonly group: string;
  readonly segment: number;
  readonly total: number;
  /** Unset when its shard is read in one piece. */
  readonly ranges?: RangeLayout;
}

/** `completed` and `completed-with-failures` are final. The others can be resumed. */
export type RunStatus = "running" | "completed" | "completed-with-failures" | "failed" | "interrupted";

/** What must not change between a run's attempts, as readable text by config key. It holds no secret. */
export type Fingerprint = Readonly<Record<string, string>>;

/** What the operator asked of a run. It holds for all of its attempts. */
export interface RunIntent {
  readonly runId: string;
  readonly command: RunCommand;
  /** Empty when the command named places, which are then in `inline`. */
  readonly configPath: string;
  readonly inline?: InlineConfig;
  /** As it was given. */
  readonly preset: string;
  readonly dryRun: boolean;
  readonly repair?: boolean;
  readonly deleteExtra?: boolean;
  /** Delete extras although the replay may not know every key that belongs in the target. */
  readonly forceDelete?: boolean;
  /** Stop after about this many records. */
  readonly limit?: number;
  /** Set when only some segments were asked for. */
  readonly segments?: readonly number[];
  /** What `pipeline.segments: "auto"` came to, once the source's size was known. */
  segmentCount?: number;
  /** The run whose failed records this one takes. */
  readonly retryOf?: string;
  readonly inPlace?: InPlace;
  /** Under `follow`: there is no copy before the stream. */
  readonly noCopy?: boolean;
  /** Under `follow`: end after this many seconds without a change. Each attempt sets its own. */
  readonly untilIdle?: number;
  /** For a fleet's run, the `s3://` URL of its state. What `.transfer` holds of it is a copy. */
  readonly sharedAt?: string;
}

export interface RunManifest extends RunIntent {
  readonly startedAt: string;
  readonly fingerprint: Fingerprint;
  /** By preflight label, what tells each table from another of its name. */
  identities?: Readonly<Record<string, string>>;
  /** Of the preset's file. */
  readonly presetHash: string;
  /** Absent from the runs of earlier releases. */
  readonly code?: CodeRecord;
  tasks: readonly Task[];
  status: RunStatus;
  retriedBy?: string;
}

export function isFinished({ status }: Pick<RunManifest, "status">): boolean {
  return status === "completed" || status === "completed-with-failures";
}

export function writeManifest(store: RunStore, manifest: RunManifest): Promise<void> {
  return writeDocument(store, MANIFEST, manifest);
}

export function findManifest(store: RunStore): Promise<RunManifest | undefined> {
  return readDocument<RunManifest>(store, MANIFEST);
}

export async function readManifest(store: RunStore): Promise<RunManifest> {
  const manifest = await findManifest(store);
  if (manifest) return manifest;
  throw new UserError(
    `There is no run at ${store.location}. Run from the folder where it started; status lists the runs.`,
  );
}

export function openRunStore(runId: string): RunStore {
  return new FolderRunStore(runFolder(runId));
}

/** Whether `run`, a URL or an id, names a run whose state is in S3. */
export async function isFleetRun(run: string): Promise<boolean> {
  return run.includes("://") || Boolean((await findManifest(openRunStore(run)))?.sharedAt);
}

/** The runs under `.transfer`, newest first. One that cannot be read goes to `onUnreadable`. */
export async function listRuns(onUnreadable: (error: unknown) => void): Promise<RunManifest[]> {
  const manifests: RunManifest[] = [];
  for (const runId of await new FolderRunStore(runsRoot()).list("")) {
    const manifest = /^\w[\w.-]*$/.test(runId) && (await findManifest(openRunStore(runId)).catch(onUnreadable));
    if (manifest) manifests.push(manifest);
  }
  return manifests.sort((a, b) => b.startedAt.localeCompare(a.startedAt));
}
