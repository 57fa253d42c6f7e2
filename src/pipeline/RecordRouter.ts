import { messageOf, stopsRun } from "../support/errors.ts";
import { Account, PageResult } from "./Account.ts";
import type { Commands } from "./Commands.ts";
import { RecordState, type ContextFactory } from "./context.ts";
import type { LateWork } from "./LateWork.ts";
import type { Logger } from "./Logger.ts";
import type { Pipeline } from "./Pipeline.ts";
import type { MigrationPreset } from "./preset.ts";
import { nameOfTransformer } from "./transformers.ts";

export const LEFT_BEHIND_JOURNAL = "left-behind";
const UNMATCHED_REMOVALS =
  "Removals that no filter passes. If one passed the item earlier, it is still in the target, and verify lists it";
const BLACKHOLED_REMOVALS =
  "Removals that a transformer blackholes. If it let the item through earlier, that is still in the target, and verify lists it";
export const LEFT_BEHIND_NOTE = "Left behind";

/** Sees each record after its transformers, with no pipeline if it is unmatched. It must change nothing. */
export type RecordObserver = (state: RecordState, pipeline: Pipeline | undefined) => void;

interface Collaborators {
  readonly pipelines: readonly Pipeline[];
  readonly contexts: ContextFactory;
  readonly preset: MigrationPreset | undefined;
  readonly observers: readonly RecordObserver[];
  readonly late: LateWork;
  readonly logger: Logger.Interface;
}

function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === "function";
}

/** Takes one record through the first pipeline that accepts it, and settles its outcome. */
export class RecordRouter {
  readonly #with: Collaborators;
  readonly #loggedCauses = new Set<string>();
  #awaiting?: { step: string | Pipeline["transformers"][number]; state: RecordState };

  constructor(collaborators: Collaborators) {
    this.#with = collaborators;
  }

  /** Whose code the record at hand is waiting for, if anyone's. */
  awaited(): string | undefined {
    if (!this.#awaiting) return undefined;
    const { step, state } = this.#awaiting;
    const who = typeof step === "string" ? step : `the transformer ${nameOfTransformer(step) ?? ""}`.trim();
    return `${who} on the record ${state.source.label().key}`;
  }

  /** Adds the record's commands to `commands`. Throws only what stops the run; all else fails the record. */
  async route(account: Account, commands: Commands): Promise<void> {
    const { source } = account;
    if (source.error) return account.fail(source.error);
    const state = new RecordState(source, account);
    let earlier: RecordState | undefined;
    let isBlackholedByChoice = false;
    try {
      if (source.previous) earlier = await this.#replayPrevious(account);
      const pipeline = await this.#pass(state);
      isBlackholedByChoice = state.blackholed && !pipeline?.isBlackhole;
      for (const observe of this.#with.observers) observe(state, pipeline);
      if (!pipeline && this.#with.preset?.leftBehind && !source.removed) {
        state.leftBehindAs = this.#with.preset.leftBehind(source.open());
      }
      if (pipeline && account.outcome !== "failed") account.outcome = state.blackholed ? "blackholed" : "transferred";
    } catch (error) {
      if (stopsRun(error)) throw error;
      this.#fail(account, error);
    } finally {
      this.#awaiting = undefined;
    }
    if (account.outcome === "failed") return;
    // A filter or transformer that depends on the time may have passed this image when it was written.
    if (source.removed && account.outcome === "unmatched")
      account.report(UNMATCHED_REMOVALS, "removed from the source");
    if (source.removed && isBlackholedByChoice) account.report(BLACKHOLED_REMOVALS, "removed from the source");

    if (earlier && !earlier.blackholed) {
      for (const command of earlier.commands) commands.addRetraction(command, account);
    }
    if (account.outcome === "transferred") {
      for (const command of state.commands) {
        if (source.removed) commands.addRetraction(command, account);
        else commands.add(command, account);
      }
    } else if (state.leftBehindAs !== undefined && !source.removed) {
      account.note(LEFT_BEHIND_NOTE, state.leftBehindAs);
      account.save(
        LEFT_BEHIND_JOURNAL,
        `{"kind":${JSON.stringify(state.leftBehindAs)},"record":${source.serialize()}}`,
      );
    }
  }

  /** Only promises are awaited: most filters and transformers are synchronous. */
  async #pass(state: RecordState): Promise<Pipeline | undefined> {
    if (state.source.unmatchedAs !== undefined) return undefined;
    candidates: for (const pipeline of this.#with.pipelines) {
      for (const filter of pipeline.filters) {
        const verdict = filter.check(state.record);
        if (isPromise(verdict)) this.#awaiting = { step: `a filter of ${pipeline.name}`, state };
        if (!(isPromise(verdict) ? await verdict : verdict)) continue candidates;
      }
      state.account.pipeline = pipeline.name;
      const ctx = this.#with.contexts.create(state);
      for (const processor of pipeline.processors) Object.assign(ctx, processor.extendContext?.(ctx));
      if (pipeline.transformers.length > 0) this.#with.contexts.expose(ctx);
      for (const transformer of pipeline.transformers) {
        try {
          const result = transformer(ctx);
          if (!isPromise(result)) continue;
          this.#awaiting = { step: transformer, state };
          await result;
        } catch (cause) {
          const name = nameOfTransformer(transformer);
          throw stopsRun(cause) || !name ? cause : new Error(`${name}: ${messageOf(cause)}`, { cause });
        }
      }
      for (const processor of pipeline.processors) {
        const result = processor.onEnd?.(ctx);
        if (!isPromise(result)) continue;
        this.#awaiting = { step: `onEnd of ${processor.constructor.name}`, state };
        await result;
      }
      state.blackholed ||= pipeline.isBlackhole;
      state.end(this.#with.late);
      if (pipeline.transformers.length > 0) this.#with.late.watch(state);
      return pipeline;
    }
    return undefined;
  }

  /** Learns what the preset wrote for a record's earlier image. What transformers note about that image is dropped. */
  async #replayPrevious(account: Account): Promise<RecordState | undefined> {
    const previous = account.source.previous!;
    const state = new RecordState(previous, new Account(previous, new PageResult()));
    try {
      if (previous.error) throw previous.error;
      await this.#pass(state);
      return state;
    } catch (error) {
      if (stopsRun(error)) throw error;
      // That image most likely failed when it was current, and the change at hand may be what mends it.
      account.note("Earlier images that could not be replayed, so nothing was retracted for them", messageOf(error));
      return undefined;
    }
  }

  #fail(account: Account, error: unknown): void {
    account.fail(error);
    const cause = account.heading();
    if (this.#loggedCauses.has(cause) || this.#loggedCauses.size >= 100) return;
    this.#loggedCauses.add(cause);
    const thrown = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    this.#with.logger.debug("%s failed: %s", account.source.label().key, (thrown as Error)?.stack ?? cause);
  }
}
