import { Abstraction } from "../di/index.ts";
import { PipelineBuilder, type Pipeline } from "./Pipeline.ts";
import type { Filter, Transformer } from "./transformers.ts";

export namespace PipelineCustomizer {
  export interface Builder {
    filter(filter: Filter<any>): Builder;
    use(transformer: Transformer.Interface<any> | readonly Transformer.Interface<any>[]): Builder;
  }

  export interface Interface {
    readonly name: string;
    canUse(pipelineName: string): boolean;
    configure(builder: Builder): unknown;
  }
}

/** Adds filters and transformers to a preset's pipelines, after the preset's own. */
export const PipelineCustomizer = new Abstraction<PipelineCustomizer.Interface>("PipelineCustomizer");

export async function customized(pipeline: Pipeline, customizer: PipelineCustomizer.Interface): Promise<Pipeline> {
  const inner = new PipelineBuilder<unknown, unknown>(pipeline);
  const builder: PipelineCustomizer.Builder = {
    filter: filter => (inner.filter(filter), builder),
    use: transformer => (inner.use(transformer), builder),
  };
  await customizer.configure(builder);
  return inner.build();
}
