import { Abstraction, type Constructor, type Container } from "../di/index.ts";
import { UserError } from "../support/errors.ts";
import type { BaseTransformContext } from "./context.ts";
import { PipelineBuilder } from "./Pipeline.ts";
import { Processor, type AnyProcessor } from "./Processor.ts";
import { Scanner } from "./Scanner.ts";

export type NonEmptyArray<T> = readonly [T, ...T[]];

type ProcessorClass = Constructor<AnyProcessor>;

type RecordOf<S extends Constructor<Scanner.Interface>> =
  ReturnType<InstanceType<S>["scan"]> extends AsyncIterable<infer TRecord> ? TRecord : never;

type Slices<P> = P extends readonly [infer First, ...infer Rest] ? Processor.SliceOf<First> & Slices<Rest> : unknown;

type ClashingKeys<P> = P extends readonly [infer First, ...infer Rest]
  ? (keyof Processor.SliceOf<First> & keyof Slices<Rest>) | ClashingKeys<Rest>
  : never;

/** Makes a clash a compile error that names the key. */
type WithoutClash<P> = [ClashingKeys<P>] extends [never]
  ? unknown
  : { "Two processors add the same context key": ClashingKeys<P> };

export class PipelineBuilderFactoryImpl {
  readonly #container: Container;
  readonly #instances = new Map<Constructor, unknown>();

  constructor(container: Container) {
    this.#container = container;
  }

  create<S extends Constructor<Scanner.Interface>, const P extends NonEmptyArray<ProcessorClass>>(options: {
    name: string;
    scanner: S;
    processors: P & WithoutClash<P>;
  }): PipelineBuilder<RecordOf<S>, BaseTransformContext.Interface<RecordOf<S>> & Slices<P>> {
    const { name, scanner, processors } = options;
    if (typeof name !== "string" || name.trim() === "") throw new UserError("A pipeline needs a name.");
    // Presets are loaded without a type check.
    if (!processors?.length) throw new UserError(`Pipeline "${name}" needs a processor, such as DdbProcessor.`);
    return new PipelineBuilder({
      name,
      scanner: this.#instanceOf(Scanner, scanner, name),
      scannerName: scanner.name,
      processors: [...new Set(processors)].map(processor => this.#instanceOf(Processor, processor, name)),
    });
  }

  #instanceOf<T>(abstraction: Abstraction<T>, implementation: Constructor<T>, pipeline: string): T {
    const instance =
      this.#instances.get(implementation) ??
      (implementation && this.#container.resolveImplementation(abstraction, implementation));
    if (!instance) {
      const name = implementation?.name;
      throw new UserError(
        name === undefined
          ? `Pipeline "${pipeline}": a ${abstraction} is undefined. Check the import.`
          : `Pipeline "${pipeline}": ${name} is not a registered ${abstraction}. Call container.register(${name}) in setup.ts.`,
      );
    }
    this.#instances.set(implementation, instance);
    return instance as T;
  }
}

export const PipelineBuilderFactory = new Abstraction<PipelineBuilderFactoryImpl>("PipelineBuilderFactory");
export namespace PipelineBuilderFactory {
  export type Interface = PipelineBuilderFactoryImpl;
}
