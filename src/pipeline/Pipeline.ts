import type { Abstraction } from "../di/index.ts";
import { UserError } from "../support/errors.ts";
import type { BaseRecord } from "../values/BaseRecord.ts";
import type { BaseTransformContext } from "./context.ts";
import type { Hook } from "./hooks.ts";
import type { AnyProcessor } from "./Processor.ts";
import type { Scanner } from "./Scanner.ts";
import type { Filter, Transformer } from "./transformers.ts";

export type HookToken = Abstraction<Hook.Interface>;

export interface Pipeline {
  readonly name: string;
  readonly scannerName: string;
  readonly scanner: Scanner.Interface;
  readonly processors: readonly AnyProcessor[];
  readonly filters: readonly Filter<any>[];
  readonly transformers: readonly Transformer.Interface<any>[];
  readonly isBlackhole: boolean;
  readonly beforeHooks: readonly HookToken[];
  readonly afterHooks: readonly HookToken[];
}

type Start = Pick<Pipeline, "name" | "scannerName" | "scanner" | "processors"> & Partial<Pipeline>;

/** The same context, with its processors' helpers, for another type of record. */
type Retyped<TContext, TRecord> = BaseTransformContext.Interface<TRecord> &
  Omit<TContext, keyof BaseTransformContext.Interface>;
type OneOrMore<T> = T | readonly T[];

export class PipelineBuilder<TRecord, TContext> {
  #pipeline: Pipeline;

  constructor(start: Start) {
    this.#pipeline = { filters: [], transformers: [], isBlackhole: false, beforeHooks: [], afterHooks: [], ...start };
  }

  /** Tells the compiler what the records are. Nothing is checked at run time. */
  as<TOwn>(): PipelineBuilder<TOwn, Retyped<TContext, TOwn>> {
    return this as never;
  }

  /** All filters must pass. They see the scanned record. A filter for your own type gives the later steps that type. */
  filter(filter: Filter<TRecord>): this;
  filter(filter: Filter<BaseRecord>): this;
  filter<TOwn>(
    filter: BaseRecord extends TRecord ? Filter<TOwn> : never,
  ): PipelineBuilder<TOwn, Retyped<TContext, TOwn>>;
  filter(filter: Filter<never>): unknown {
    if (typeof filter?.check !== "function") throw this.#misuse("filter() takes createFilter(record => ...)");
    return this.#with({ filters: [...this.#pipeline.filters, filter as Filter<unknown>] });
  }

  use(transformer: OneOrMore<Transformer.Interface<TContext>>): this;
  /** A transformer that takes any record also takes your own. */
  use(transformer: OneOrMore<Transformer.Interface<Retyped<TContext, BaseRecord>>>): this;
  use(transformer: OneOrMore<Transformer.Interface<never>>): this {
    const added = [transformer].flat() as Transformer.Interface<unknown>[];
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
