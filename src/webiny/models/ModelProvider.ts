import { Abstraction } from "../../di/index.ts";
import type { CmsModel } from "./fields.ts";

export namespace ModelProvider {
  export interface Interface {
    /** Undefined when the model is unknown. */
    getModel(modelId: string): CmsModel | undefined;
    getModelIds(): string[];
    /** Loads the models of each tenant's locale. A replacement gets the default locales, once in each worker. */
    preloadModels(tenantLocales: Map<string, string>): Promise<void>;
  }
}

/** What `ctx.modelProvider` asks. Register another implementation to supply models from elsewhere. */
export const ModelProvider = new Abstraction<ModelProvider.Interface>("ModelProvider");
