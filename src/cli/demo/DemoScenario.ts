import type { Sandbox } from "../../sandbox/Sandbox.ts";

/** What the demo moves. The driver starts the servers, runs the CLI and prints. */
export interface DemoScenario {
  readonly buckets: readonly string[];
  /** Fills the sandbox, and describes the data in a sentence. */
  seed(sandbox: Sandbox): Promise<string>;
  /** The user's project, by relative path. It must hold `config.ts`, with every endpoint in the sandbox. */
  project(sandbox: Sandbox): Record<string, string>;
  /** Run in order, and verified in the same order. */
  readonly transfers: readonly DemoTransfer[];
  /** Judges the target from the seeded data alone, without the transfer's code. */
  compare(sandbox: Sandbox): Promise<Comparison[]>;
}

export interface DemoTransfer {
  readonly title: string;
  readonly preset: string;
  /** More flags for the transfer, such as `--create-target`. */
  readonly flags?: readonly string[];
}

export interface Comparison {
  /** What holds when there are no problems, such as "200 records are as expected". */
  readonly claim: string;
  readonly problems: readonly string[];
}
