import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { checkCluster } from "../../stores/opensearch/checkCluster.ts";
import type { Cluster } from "../../stores/opensearch/Cluster.ts";
import { Clusters } from "../../stores/opensearch/Clusters.ts";
import { indexNameFault, OpenSearchClient } from "../../stores/opensearch/OpenSearchClient.ts";
import { RefreshPause } from "../../stores/opensearch/RefreshPause.ts";
import { hasCode, messageOf } from "../../support/errors.ts";
import { definitionFor, IndexConfigurationProvider } from "./IndexConfigurationProvider.ts";

/** The target's indexes that companion rows name. Webiny's own Lambda fills them, from the table's stream. */
export class CompanionIndexesImpl {
  readonly cluster: Cluster;
  readonly #prepared = new Map<unknown, Promise<string | undefined>>();

  constructor(
    clusters: Clusters.Interface,
    readonly client: OpenSearchClient.Interface,
    private readonly provider: IndexConfigurationProvider.Interface,
    private readonly refresh: RefreshPause.Interface,
  ) {
    this.cluster = clusters.open("opensearch");
  }

  checkAccess(): Promise<AccessCheck.Entry> {
    const permissions = "es:ESHttpHead, ESHttpGet and ESHttpPut";
    return checkCluster(this.cluster, permissions, () => this.client.listIndexes({ quickly: true }));
  }

  /** Creates the index if it is missing and pauses its refresh, once. Resolves to why no row can go there, if so. */
  prepare(index: unknown): Promise<string | undefined> {
    if (!this.#prepared.has(index)) this.#prepared.set(index, this.#prepare(index as string));
    return this.#prepared.get(index)!;
  }

  beforeRun(): Promise<void> {
    return this.refresh.begin(this);
  }

  afterRun(): Promise<void> {
    return this.refresh.restore(this);
  }

  async #prepare(index: string): Promise<string | undefined> {
    const fault = indexNameFault(index);
    if (fault) return `The row's index cannot be ${JSON.stringify(index)}: ${fault}.`;
    if (this.cluster.readOnly) return undefined;
    try {
      // With its lasting settings, so that what is saved next includes what the cluster's own templates give it.
      if (!(await this.client.indexExists(index))) {
        await this.client.createIndex(index, definitionFor(index, this.provider));
      }
    } catch (error) {
      if (hasCode(error, "invalid_index_name_exception")) return messageOf(error);
      throw error;
    }
    await this.refresh.pause(this, index);
    return undefined;
  }
}

export const CompanionIndexes = new Abstraction<CompanionIndexesImpl>("CompanionIndexes");
export namespace CompanionIndexes {
  export type Interface = CompanionIndexesImpl;
}
CompanionIndexes.createImplementation({
  implementation: CompanionIndexesImpl,
  dependencies: [Clusters, OpenSearchClient, IndexConfigurationProvider, RefreshPause],
});
