import { Abstraction } from "../../di/index.ts";
import type { IndexDefinition } from "../../stores/opensearch/OpenSearchClient.ts";

export namespace IndexConfigurationProvider {
  export type Configuration = IndexDefinition;

  export interface Interface {
    /** `base` is a fresh copy of v6's configuration. Settings may stand with or without the `index` level. */
    getConfiguration(indexName: string, base: Configuration): Configuration;
  }
}

/** Decides how a missing index is created. Register another implementation to change it. */
export const IndexConfigurationProvider = new Abstraction<IndexConfigurationProvider.Interface>(
  "IndexConfigurationProvider",
);

/** What v6 creates its CMS indexes with. */
function baseConfiguration(): IndexDefinition {
  const keyword = { type: "keyword", ignore_above: 256 };
  return {
    mappings: {
      dynamic_templates: [
        { ids: { match: "^id|entryId$", mapping: { type: "string", keyword: true } } },
        { dates: { match: "^createdOn|savedOn|publishedOn$", mapping: { type: "date" } } },
        { numbers: { match: "number@*", mapping: { type: "scaled_float", scaling_factor: 10_000 } } },
        { booleans: { match: "boolean@*", mapping: { type: "boolean" } } },
        { strings: { match_mapping_type: "string", mapping: { type: "text", fields: { keyword } } } },
      ],
      properties: { rawValues: { type: "object", enabled: false } },
    },
  };
}

/** The provider's answer for an index, with all settings below `index`. */
export function definitionFor(index: string, provider: IndexConfigurationProvider.Interface): IndexDefinition {
  const { mappings, settings } = provider.getConfiguration(index, baseConfiguration());
  if (!settings) return { mappings };
  const { index: nested, ...flat } = settings;
  const entries = Object.entries(flat).map(([name, value]) => [name.replace(/^index\./, ""), value]);
  return { mappings, settings: { index: { ...Object.fromEntries(entries), ...nested } } };
}
