import { Abstraction } from "../../di/index.ts";
import { StoreError, hasCode } from "../../support/errors.ts";
import type { Cluster } from "./Cluster.ts";

type SettingsReply = Record<string, { settings?: { index?: Record<string, unknown> } }>;

export interface IndexDefinition {
  mappings?: Record<string, any>;
  settings?: Record<string, any>;
}

export namespace OpenSearchClient {
  export interface Interface {
    indexExists(index: string): Promise<boolean>;
    /** An index that exists is left as it is. In a dry run it does nothing. */
    createIndex(index: string, definition?: IndexDefinition): Promise<void>;
    /** `quickly` gives up after a few short retries. */
    listIndexes(options?: { quickly?: boolean }): Promise<{ index: string; [column: string]: unknown }[]>;
    /** `null` unsets a setting. In a dry run it does nothing. */
    putIndexSettings(index: string, settings: { index: Record<string, unknown> }): Promise<void>;
    /** `refreshInterval` is absent when the index sets none. */
    getIndexSettings(index: string): Promise<{ refreshInterval?: string; hasIngestPipeline?: boolean }>;
  }
}

/** Manages the indexes of the cluster in `target.opensearch`. */
export const OpenSearchClient = new Abstraction<OpenSearchClient.Interface>("OpenSearchClient");

/** Why `name` cannot be one index. In a path, such a name could reach other indexes or another API. */
export function indexNameFault(name: unknown): string | undefined {
  if (typeof name !== "string" || name === "") return "it must be text, and not empty";
  if (/[\\/*?"<>|,#:\s\p{Cc}\p{Cs}]/u.test(name)) return 'it must have no spaces and none of \\ / * ? " < > | , # :';
  if (/^[_+-]|^\.\.?$/.test(name)) return "it must not start with _, - or +, nor be . or ..";
  return Buffer.byteLength(name) > 255 ? "it must be at most 255 bytes long" : undefined;
}

export class IndexClient implements OpenSearchClient.Interface {
  constructor(private readonly cluster: Cluster) {}

  async indexExists(index: string): Promise<boolean> {
    const action = `Looking for index ${index}`;
    return Boolean(await this.cluster.request({ action, method: "HEAD", path: [index], orAbsent: true }));
  }

  async createIndex(index: string, body: IndexDefinition = {}): Promise<void> {
    if (this.cluster.readOnly) return;
    try {
      await this.cluster.request({
        action: `Creating index ${index}`,
        method: "PUT",
        path: [index],
        body,
        writes: true,
      });
    } catch (error) {
      if (!hasCode(error, "resource_already_exists_exception")) throw error;
    }
  }

  listIndexes({ quickly = false } = {}): Promise<{ index: string }[]> {
    const query = { format: "json" };
    return this.cluster.request({
      action: "Listing indexes",
      method: "GET",
      path: ["_cat", "indices"],
      query,
      quickly,
    });
  }

  async putIndexSettings(index: string, body: { index: Record<string, unknown> }): Promise<void> {
    if (this.cluster.readOnly) return;
    const action = `Changing the settings of index ${index}`;
    await this.cluster.request({ action, method: "PUT", path: [index, "_settings"], body, writes: true });
  }

  async getIndexSettings(index: string): Promise<{ refreshInterval?: string; hasIngestPipeline?: boolean }> {
    const action = `Reading the settings of index ${index}`;
    const reply = await this.cluster.request<SettingsReply>({ action, method: "GET", path: [index, "_settings"] });
    // An alias is answered under the names of its indexes.
    const all = Object.values(reply).map(one => one.settings?.index ?? {});
    if (all.length === 0) throw new StoreError("rejected", "NoSettings", `${action} gave an empty reply.`);
    if (new Set(all.map(settings => settings.refresh_interval)).size > 1) {
      throw new StoreError("rejected", "alias", `${index} is an alias of indexes with different refresh intervals.`);
    }
    const pipelines = all.flatMap(settings => [settings.default_pipeline, settings.final_pipeline]);
    return {
      ...(all[0]?.refresh_interval !== undefined && { refreshInterval: String(all[0].refresh_interval) }),
      ...(pipelines.some(name => name && name !== "_none") && { hasIngestPipeline: true }),
    };
  }
}
