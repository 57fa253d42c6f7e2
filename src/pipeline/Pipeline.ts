import type { Abstraction } from "../di/index.ts";
import { UserError } from "../support/errors.ts";
import type { Hook } from "./hooks.ts";
import type { Processor } from "./Processor.ts";
import type { Scanner } from "./Scanner.ts";
import type { Filter, Transformer } from "./transformers.ts";

export type HookToken = Abstraction<Hook.Interface>;

export interface Pipeline {
  readonly name: string;
  readonly scannerName: string;
  readonly scanner: Scanner.Interface;
  readonly processors: readonly Processor.Interface<any, any>[];
  readonly filters: readonly Filter<any>[];
  readonly transformers: readonly Transformer.Interface<any>[];
  readonly isBlackhole: boolean;
  readonly beforeHooks: readonly HookToken[];
  readonly afterHooks: readonly HookToken[];
}

type Start = Pick<Pipeline, "name" | "scannerName" | "scanner" | "processors"> & Partial<Pipeline>;

export class PipelineBuilder<TRecord, TContext> {
  #pipeline: Pipeline;

  constructor(start: Start) {
    this.#pipeline = { filters: [], transformers: [], isBlackhole: false, beforeHooks: [], afterHooks: [], ...start };
  }

  /** All filters must pass. They see the scanned record. */
  filter(filter: Filter<TRecord>): this {
    if (typeof filter?.check !== "function") throw this.#misuse("filter() takes createFilter(record => ...)");
    return this.#with({ filters: [...this.#pipeline.filters, filter] });
  }

  use(transformer: Transformer.Interface<TContext> | readonly Transformer.Interface<TContext>[]): this {
    const added = [transformer].flat();
    if (added.some(one => typeof one !== "function")) throw this.#misuse("use() takes functions. Check the import");
    return this.#with({ transformers: [...this.#pipeline.transformers, ...added] });
  }

  /** Discards all of this pipeline's commands. `condition` is evaluated now. */
  blackhole(condition: () => boolean = () => true): this {
    return condition() ? this.#with({ isBlackhole: true }) : this;
  }

  beforeExecuteCommands(token: HookToken): this {
    return this.#with({ beforeHooks: [...this.#pipeline.beforeHooks, token] });
  }

  afterExecuteCommands(token: HookToken): this {
    return this.#with({ afterHooks: [...this.#pipeline.afterHooks, token] });
  }

  /** Works with and without `await`. */
  build(): Pipeline {
    return Object.freeze(this.#pipeline);
  }

  #with(change: Partial<Pipeline>): this {
    this.#pipeline = { ...this.#pipeline, ...change };
    return this;
  }

  #misuse(advice: string): UserError {
    return new UserError(`Pipeline "${this.#pipeline.name}": ${advice}.`);
  }
}
