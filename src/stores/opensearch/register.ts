import type { Container } from "../../di/index.ts";
import { Clusters, ClustersImpl } from "./Clusters.ts";
import { IndexClient, OpenSearchClient } from "./OpenSearchClient.ts";
import { RefreshPauseImpl } from "./RefreshPause.ts";
import { SearchIndexImpl } from "./SearchIndex.ts";
import { SearchIndexProcessor } from "./SearchIndexProcessor.ts";

export function registerOpenSearch(container: Container): void {
  for (const service of [ClustersImpl, RefreshPauseImpl, SearchIndexImpl, SearchIndexProcessor]) {
    container.register(service).inSingletonScope();
  }
  container.registerFactory(OpenSearchClient, () => new IndexClient(container.resolve(Clusters).open("opensearch")));
}
