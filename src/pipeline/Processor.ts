import { Abstraction } from "../di/index.ts";
import type { AccessCheck } from "./AccessCheck.ts";
import type { Account } from "./Account.ts";
import type { Commands } from "./Commands.ts";
import type { BaseTransformContext } from "./context.ts";
import type { Pipeline } from "./Pipeline.ts";

/** Everything that a processor without a `Target` holds in one place, for `verify` to find what is extra. */
export interface Inventory {
  /** The place, named as in the key ledger. */
  readonly place: string;
  /** One shard of its keys, in batches. */
  keys(shard: Processor.AfterShardContext): AsyncIterable<readonly string[]>;
  remove(keys: readonly string[]): Promise<void>;
}

export interface RunEnd {
  /** Every segment of the scan, not only those selected, has finished. */
  readonly complete: boolean;
  /** Stands for the run as a whole. Its notes, metrics and samples join the summary; it has no outcome or journal. */
  readonly account: Account;
}

export namespace Processor {
  export type Context = BaseTransformContext.Interface<any>;

  export interface AfterShardContext {
    readonly segment: number;
    readonly totalSegments: number;
  }

  export interface Interface<TContext = Context, TSlice = {}> {
    /**
     * Called on every flush. Resolving acknowledges the commands, and a checkpoint may then pass their records.
     * A throw stops the segment; to fail one record, use `commands.entries`. After a crash, commands come again.
     */
    execute(commands: Commands): Promise<void>;
    /** In the orchestrator, before any worker starts. `pipelines` are those that list this processor. */
    checkAccess(pipelines?: readonly Pipeline[]): Promise<AccessCheck.Entry[]>;
    /** The helpers that this processor adds to each record's context. */
    extendContext?(base: TContext): TSlice;
    /** After the record's last transformer. */
    onEnd?(ctx: TContext & TSlice): void | Promise<void>;
    /** A risk that the operator must accept, or pass `--yes` for. */
    getGuardWarning?(): Promise<string | null>;
    /** Once, after the shard's last flush. */
    afterShard?(shard: AfterShardContext): void | Promise<void>;

    /** In the orchestrator, after the preflight and before any worker; again on every resume. */
    beforeRun?(): Promise<void>;
    /** Under `follow`, in the orchestrator: between the copy and the stream, and again on every resume past the copy. */
    afterCopy?(): Promise<void>;
    /** In the orchestrator, after the workers, however they ended. A throw fails the run. */
    afterRun?(end: RunEnd): Promise<void>;
    /** The next records may be transformed while `execute` is still running. */
    readonly overlapsFlush?: boolean;
    /** `execute` may run for several ranges of the source at once, so that a slow range does not hold up the others. */
    readonly flushesIndependently?: boolean;
    /** Holds nothing back for `afterShard`. Without this, a shard that has an `afterShard` resumes from its start. */
    readonly resumable?: boolean;
    /** Writes each record under its own key unless a transformer changes it. */
    readonly keepsKeys?: boolean;
    /** Under `verify`, `execute` compares instead of writing. Without this, `verify` does not call it. */
    readonly verifiable?: boolean;
    inventories?(): Inventory[] | Promise<Inventory[]>;
  }

  /** The context helpers of a processor or a processor class. */
  export type SliceOf<T> = T extends abstract new (...args: never[]) => infer Instance
    ? SliceOf<Instance>
    : "extendContext" extends keyof T
      ? NonNullable<T["extendContext"]> extends (base: never) => infer Slice
        ? Slice
        : {}
      : {};
}

/** A processor, whatever it needs of a context and adds to it. */
export type AnyProcessor = Processor.Interface<any, any>;

/** Carries out the commands that records queue. One instance serves all pipelines in a process. */
export const Processor = new Abstraction<AnyProcessor>("Processor");
