import { Abstraction } from "../di/index.ts";
import type { Pipeline } from "./Pipeline.ts";
import type { Tally } from "./Tally.ts";

export namespace SummaryWarnings {
  export interface Interface {
    /** In the orchestrator, after the after-hooks, once every task is done. `tally` is of all workers and attempts. */
    warningsFor(tally: Tally, pipelines: readonly Pipeline[]): readonly string[];
  }
}

/** Adds to the summary's `warnings`, which do not change the exit code. */
export const SummaryWarnings = new Abstraction<SummaryWarnings.Interface>("SummaryWarnings");
