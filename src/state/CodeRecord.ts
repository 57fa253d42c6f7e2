import type { SecretMarks } from "../masking/secretMarks.ts";

/** The user's code as a run's latest attempt found it. */
export interface CodeRecord {
  /** A hash for each path. */
  readonly files: Readonly<Record<string, string>>;
  /** A hash of the config file without its tuning and credentials, if it holds code. */
  readonly config?: string;
  /** A hash of the pipelines' filters and transformers, which the environment may decide. */
  readonly steps: string;
  readonly secrets?: SecretMarks;
}
