import type { LogLevel, MigrationConfiguration } from "../config/schema.ts";
import type { AccessCheck } from "../pipeline/AccessCheck.ts";
import type { SourceEstimate } from "../pipeline/Scanner.ts";
import type { RunIntent } from "../state/manifest.ts";
import type { TaskProgress } from "./worker/runTask.ts";

export interface RunHeader {
  readonly intent: RunIntent;
  readonly config: MigrationConfiguration;
  readonly segments: number;
  readonly workers: number;
  readonly isResume: boolean;
}

/** The whole run's totals so far, earlier attempts included. */
export interface RunProgress extends TaskProgress {
  /** For the selected segments. It may be stale, zero or absent. */
  readonly estimate: SourceEstimate;
  readonly segments: { readonly total: number; readonly running: number; readonly done: number };
}

/** How a run talks to the operator. Texts may hold users' data and are not yet safe for a terminal. */
export interface Reporter {
  log(level: LogLevel, message: string): void;
  /** A line that a worker wrote to its standard output or error. */
  output(line: string): void;
  header(header: RunHeader): void;
  preflight(entries: readonly AccessCheck.Entry[]): void;
  /** The run has state now, and can be resumed from here on. */
  started(intent: RunIntent): void;
  /** First before any worker starts, then several times a second. */
  progress(progress: RunProgress): void;
  /** No worker is running any more. */
  progressEnded(): void;
  /** False when `confirm` would throw, because there is no terminal and no `--yes`. */
  readonly canConfirm: boolean;
  confirm(question: string): Promise<boolean>;
  /** Where it is set, a run that writes asks this first, with the labels of the targets that are not empty. */
  confirmOverwrite?(targets: readonly string[]): Promise<boolean>;
}

/** Shows nothing and agrees to everything, but for what `own` does. */
export function quietReporter(own: Partial<Reporter>): Reporter {
  const ignore = (): void => {};
  const quiet = { log: ignore, output: ignore, header: ignore, preflight: ignore, started: ignore, progress: ignore };
  return { ...quiet, progressEnded: ignore, canConfirm: true, confirm: async () => true, ...own };
}
