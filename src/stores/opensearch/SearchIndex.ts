import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { reportRepaired } from "../../delivery/findings.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { ActivePreset } from "../../pipeline/preset.ts";
import type { Inventory } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { Retrier } from "../aws/retry.ts";
import { BulkWriter, type BulkEntry } from "./BulkWriter.ts";
import { checkCluster } from "./checkCluster.ts";
import { statusOf, type Cluster } from "./Cluster.ts";
import { Clusters } from "./Clusters.ts";
import { compareWithIndex } from "./compareWithIndex.ts";
import { listIds } from "./listIds.ts";
import { IndexClient, indexNameFault, type IndexDefinition } from "./OpenSearchClient.ts";

const PERMISSIONS = "es:ESHttpHead, ESHttpGet, ESHttpPut and ESHttpPost";

/** The index in `target.searchIndex`. A transfer writes to it, `verify` compares with it, and a dry run does neither. */
export class SearchIndexImpl {
  readonly name: string;
  /** Its name in messages and in the key ledger. */
  readonly place: string;
  readonly cluster: Cluster;
  readonly client: IndexClient;
  readonly #template: Record<string, any>;
  readonly #writer: BulkWriter;
  #created?: Promise<void>;
  #hasPipeline?: Promise<boolean>;

  constructor(
    config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly preset: ActivePreset,
    private readonly logger: Logger.Interface,
    clusters: Clusters.Interface,
    retrier: Retrier.Interface,
  ) {
    const { index, template = {} } = required(config.target.searchIndex, "target.searchIndex", "an OpenSearch index");
    const fault = index === index.toLowerCase() ? indexNameFault(index) : "it must be in lower case";
    if (fault) throw new UserError(`target.searchIndex.index cannot be "${index}": ${fault}.`);
    this.name = index;
    this.place = `index ${index}`;
    this.cluster = clusters.open("searchIndex");
    this.client = new IndexClient(this.cluster);
    this.#template = template;
    this.#writer = new BulkWriter(this.cluster, index, retrier);
  }

  /** It asks about this index alone, so it needs no permission on the cluster. */
  checkAccess(): Promise<AccessCheck.Entry> {
    const request = { action: `Looking for ${this.place}`, path: [this.name], orAbsent: true, quickly: true };
    return checkCluster(this.cluster, PERMISSIONS, () => this.cluster.request({ ...request, method: "HEAD" }));
  }

  /** From the template, unless it exists. A write to a missing index would create it without one. */
  create(): Promise<void> {
    return (this.#created ??= this.#create());
  }

  async write(entries: readonly BulkEntry[]): Promise<void> {
    const { command, dryRun, repair } = this.run;
    const wanted = command === "verify" ? await this.#compare(entries) : entries;
    if (dryRun || wanted.length === 0 || (command === "verify" && !repair)) return;
    await this.create();
    await this.#writer.write(wanted);
    if (command === "verify") for (const { accounts } of wanted) reportRepaired(accounts.at(-1));
  }

  inventory(): Inventory {
    const { cluster, client, name, place } = this;
    return {
      place,
      async *keys({ segment }) {
        if (segment > 0 || !(await client.indexExists(name))) return;
        for await (const ids of listIds(cluster, name)) yield ids.map(id => JSON.stringify(id));
      },
      remove: keys => this.#writer.write(keys.map(key => ({ id: JSON.parse(key), accounts: [] }))),
    };
  }

  async #create(): Promise<void> {
    if (await this.client.indexExists(this.name)) return;
    if (this.run.dryRun) return this.logger.info("A real run would create %s.", this.place);
    try {
      await this.client.createIndex(this.name, definitionOf(this.#template));
    } catch (cause) {
      if (statusOf(cause) !== 400) throw cause;
      throw new UserError(`${messageOf(cause)} Correct target.searchIndex.template.`, { cause });
    }
    this.logger.info("Created %s.", this.place);
  }

  async #compare(entries: readonly BulkEntry[]): Promise<BulkEntry[]> {
    const { cluster, client, name: index, place } = this;
    this.#hasPipeline ??= client
      .indexExists(index)
      .then(async exists => exists && Boolean((await client.getIndexSettings(index)).hasIngestPipeline));
    const ignore = this.preset.current?.verify?.ignore;
    return compareWithIndex({ cluster, index, place, ignore, allowsMoreFields: await this.#hasPipeline }, entries);
  }
}

/** `default_pipeline` is a setting, which a template may also give beside `settings`. */
function definitionOf({ default_pipeline, ...definition }: Record<string, any>): IndexDefinition {
  if (default_pipeline === undefined) return definition;
  return { ...definition, settings: { ...definition.settings, "index.default_pipeline": default_pipeline } };
}

export const SearchIndex = new Abstraction<SearchIndexImpl>("SearchIndex");
export namespace SearchIndex {
  export type Interface = SearchIndexImpl;
}
SearchIndex.createImplementation({
  implementation: SearchIndexImpl,
  dependencies: [MigrationConfig, TransferContext, ActivePreset, Logger, Clusters, Retrier],
});
