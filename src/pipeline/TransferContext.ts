import type { InPlace } from "../config/inPlace.ts";
import { Abstraction } from "../di/index.ts";

export type RunCommand = "transfer" | "verify" | "retry" | "follow" | "update" | "undo";

export namespace TransferContext {
  export interface Interface {
    readonly runId: string;
    readonly command: RunCommand;
    /** Nothing may be written to the target: a dry run, or `verify` with nothing to mend. */
    readonly dryRun: boolean;
    /** Under `verify`: write what is missing or different. */
    readonly repair: boolean;
    /** Under `verify`: the orchestrator is going to delete what is extra. */
    readonly deleteExtra?: boolean;
    /** Only part of the source is read, because of `--segments` or `--limit`. */
    readonly partial?: boolean;
    /** A stale read could lose data, so every read of a table is strongly consistent. */
    readonly consistentReads?: boolean;
    /** Under `retry`: the id of the run whose failed records this one takes. */
    readonly retryOf?: string;
    /** The run changes the table that it reads: `update`, `undo`, or a retry of either. */
    readonly inPlace?: InPlace;
    /** The run's folder on this machine. It may not exist yet. */
    readonly folder: string;
  }
}

/** The run that this process is part of. */
export const TransferContext = new Abstraction<TransferContext.Interface>("TransferContext");
