import type { Fingerprint, RunManifest, Task } from "../../state/manifest.ts";
import type { JobOptions } from "./jobs/Job.ts";

/** The exit code of `fleet work` when another attempt would fail alike. The jobs tell their engines not to retry it. */
export const EXIT_NO_RETRY = 3;

/** What `prepare` settles for all of a fleet's processes. It holds no secret. */
export interface FleetPlan {
  readonly job: JobOptions;
  /** The most workers that run at once. Each gets an equal share of the rate caps. */
  readonly parallelism: number;
  readonly checkpointSeconds: number;
  /** The stage that workers may run, from 1. A stage is one merge group, and one job. */
  readonly stage: number;
  /** By stage, the commands that start its job, from the workspace's root. */
  readonly start: readonly (readonly string[])[][];
  /** For a preset that was given by its path: that path, from the config's folder. */
  readonly presetPath?: string;
  /** See `codeOf`. */
  readonly code: Fingerprint;
}

/** Workers may run only while its status is `running`, which it is once the before-hooks are through. */
export interface FleetManifest extends RunManifest {
  readonly sharedAt: string;
  readonly fleet: FleetPlan;
}

/** Each merge group's tasks, in the order in which the groups run. */
export function stagesOf({ tasks }: Pick<RunManifest, "tasks">): Task[][] {
  return [...new Set(tasks.map(({ group }) => group))].map(id => tasks.filter(({ group }) => group === id));
}
