import type { BaseRecord } from "../values/BaseRecord.ts";
import type { BaseTransformContext } from "./context.ts";

export namespace Transformer {
  export type Interface<TContext = BaseTransformContext.Interface> = (ctx: TContext) => void | Promise<void>;
}

export interface Filter<TRecord = BaseRecord> {
  readonly kind: "filter";
  readonly check: (record: TRecord) => boolean | Promise<boolean>;
}

export function createFilter<TRecord = BaseRecord>(check: Filter<TRecord>["check"]): Filter<TRecord> {
  return { kind: "filter", check };
}

/** Names a transformer, so that failures can say which one threw. */
export function createTransformer<TContext = BaseTransformContext.Interface>(
  name: string,
  transformer: Transformer.Interface<TContext>,
): Transformer.Interface<TContext> {
  return Object.defineProperty(transformer, "transformerName", { value: name, configurable: true });
}

export function nameOfTransformer(transformer: Transformer.Interface<never>): string {
  return (transformer as { transformerName?: string }).transformerName ?? transformer.name;
}
