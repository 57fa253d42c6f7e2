import { existsSync } from "node:fs";
import type { ModuleLoader } from "../../config/ModuleLoader.ts";
import type { Container } from "../../di/index.ts";
import { PipelineCustomizer } from "../../pipeline/PipelineCustomizer.ts";
import type { Transformer } from "../../pipeline/transformers.ts";
import { UserError } from "../../support/errors.ts";

/** `pipeline.transform`: adds the file's transformers to every pipeline, after the preset's own. */
export async function registerTransform(path: string, container: Container, loader: ModuleLoader): Promise<void> {
  if (!existsSync(path)) throw new UserError(`There is no transformer file at ${path}. Check its path.`);
  const transformers = [(await loader.import(path)).default].flat() as Transformer.Interface[];
  if (transformers.length === 0 || !transformers.every(one => typeof one === "function")) {
    throw new UserError(
      `${path} must export a transformer or a list of them: export default ctx => { ctx.record.seen = true; };`,
    );
  }
  container.registerInstance(PipelineCustomizer, {
    name: path,
    canUse: () => true,
    configure: builder => builder.use(transformers),
  });
}
