import { MigrationConfig, required, settingsOf } from "../../config/MigrationConfig.ts";
import { profileOf } from "../../config/profiles.ts";
import { Abstraction } from "../../di/index.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { Credentials } from "../aws/Credentials.ts";
import { Retrier } from "../aws/retry.ts";
import { Cluster } from "./Cluster.ts";

/** The keys of `target` that name a cluster. */
export type ClusterKey = "opensearch" | "searchIndex";

/** Opens the target's clusters with its region and credentials. */
export class ClustersImpl {
  readonly #clusters: Partial<Record<ClusterKey, Cluster>> = {};

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly credentials: Credentials.Interface,
    private readonly retrier: Retrier.Interface,
  ) {}

  /** The same object for the same key. No request is made. */
  open(key: ClusterKey): Cluster {
    const { target } = this.config;
    const configKey = `target.${key}`;
    const options = {
      ...required(target[key], configKey, "an OpenSearch cluster"),
      configKey,
      region: target.region,
      profile: profileOf(target),
      settings: settingsOf(this.config).os,
      readOnly: this.run.dryRun,
    };
    return (this.#clusters[key] ??= new Cluster(options, this.credentials, this.retrier));
  }
}

export const Clusters = new Abstraction<ClustersImpl>("Clusters");
export namespace Clusters {
  export type Interface = ClustersImpl;
}
Clusters.createImplementation({
  implementation: ClustersImpl,
  dependencies: [MigrationConfig, TransferContext, Credentials, Retrier],
});
