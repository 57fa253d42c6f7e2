import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import type { Entry } from "../../delivery/Entry.ts";
import type { Ignore, Target } from "../../delivery/Target.ts";
import { differencesIn } from "../../delivery/values.ts";
import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Logger } from "../../pipeline/Logger.ts";
import type { Processor } from "../../pipeline/Processor.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { Retrier } from "../aws/retry.ts";
import { BulkWriter } from "./BulkWriter.ts";
import { checkCluster } from "./checkCluster.ts";
import { statusOf, type Cluster } from "./Cluster.ts";
import { Clusters } from "./Clusters.ts";
import { parseExactly, stringifyExactly } from "./documents.ts";
import { listIds } from "./listIds.ts";
import { IndexClient, indexNameFault, type IndexDefinition } from "./OpenSearchClient.ts";
import { readDocuments, type StoredDocument } from "./readDocuments.ts";
import { RefreshPause } from "./RefreshPause.ts";

const PERMISSIONS = "es:ESHttpHead, ESHttpGet, ESHttpPut and ESHttpPost";

export interface SearchDocument {
  readonly id: string;
  /** One line of JSON. */
  readonly text: string;
  /** Whether the id comes from the record's own key, and the hash of the item that the text was made from. */
  readonly origin?: { keepsKey(): boolean; hash(): string };
}

/** The index in `target.searchIndex`. */
export class SearchIndexImpl implements Target<SearchDocument, StoredDocument> {
  readonly name: string;
  readonly place: string;
  readonly cluster: Cluster;
  readonly client: IndexClient;
  readonly #template: Record<string, unknown>;
  readonly #writer: BulkWriter;
  #created?: Promise<void>;
  #paused?: Promise<void>;
  #hasPipeline?: Promise<boolean>;

  constructor(
    config: MigrationConfig.Interface,
    private readonly refresh: RefreshPause.Interface,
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

  keyOf({ id }: SearchDocument): string {
    return id;
  }

  async put(entries: readonly Entry<SearchDocument>[]): Promise<void> {
    await (this.#paused ??= this.create().then(() => this.refresh.pause(this, this.name)));
    await this.#writer.write(entries.map(entry => ({ id: entry.key, text: entry.value.text, entry })));
  }

  remove(entries: readonly Entry<unknown>[]): Promise<void> {
    return this.#writer.write(entries.map(entry => ({ id: entry.key, entry })));
  }

  read(ids: readonly string[]): Promise<Map<string, StoredDocument>> {
    return readDocuments(this.cluster, this.name, ids);
  }

  async *keys({ segment }: Processor.AfterShardContext): AsyncIterable<string[]> {
    if (segment === 0 && (await this.client.indexExists(this.name))) yield* listIds(this.cluster, this.name);
  }

  /** Where an ingest pipeline adds fields, those that only the index has are no fault. */
  async compare(
    { value, account }: Entry<SearchDocument>,
    { _source }: StoredDocument,
    ignore: Ignore,
  ): Promise<string[]> {
    if (!_source) {
      account?.note("Documents found but not compared", "The index keeps no _source");
      return [];
    }
    const found = differencesIn(parseExactly(value.text), _source, ignore);
    if (found.length === 0) return [];
    this.#hasPipeline ??= this.client.getIndexSettings(this.name).then(settings => Boolean(settings.hasIngestPipeline));
    const allowsMoreFields = await this.#hasPipeline;
    return found.filter(({ before }) => !allowsMoreFields || before !== undefined).map(({ path }) => path);
  }

  versionOf({ _source }: StoredDocument): string {
    return stringifyExactly(_source ?? {});
  }

  backUp(_id: string, stored: StoredDocument): string {
    if (!stored._source) {
      throw new UserError(
        `The ${this.place} keeps no _source, so its documents cannot be saved before they are deleted. Delete them yourself, by the run's extra.jsonl.`,
      );
    }
    return this.versionOf(stored);
  }

  keepsKey({ origin }: SearchDocument, _source: unknown, key?: string): boolean {
    return key !== undefined && origin?.keepsKey() === true;
  }

  hashOf({ origin }: SearchDocument): string {
    return origin!.hash();
  }

  serialize({ id, text }: SearchDocument): string {
    return JSON.stringify({ id, text });
  }

  deserialize(text: string): SearchDocument {
    return JSON.parse(text);
  }

  async #create(): Promise<void> {
    if (await this.client.indexExists(this.name)) return;
    if (this.cluster.readOnly) return this.logger.info("A real run would create %s.", this.place);
    try {
      await this.client.createIndex(this.name, definitionOf(this.#template));
    } catch (cause) {
      if (statusOf(cause) !== 400) throw cause;
      throw new UserError(`${messageOf(cause)} Correct target.searchIndex.template.`, { cause });
    }
    this.logger.info("Created %s.", this.place);
  }
}

/** `default_pipeline` is a setting, which a template may also give beside `settings`. */
function definitionOf({ default_pipeline, ...definition }: IndexDefinition & Record<string, unknown>): IndexDefinition {
  if (default_pipeline === undefined) return definition;
  return { ...definition, settings: { ...definition.settings, "index.default_pipeline": default_pipeline } };
}

export const SearchIndex = new Abstraction<SearchIndexImpl>("SearchIndex");
export namespace SearchIndex {
  export type Interface = SearchIndexImpl;
}
SearchIndex.createImplementation({
  implementation: SearchIndexImpl,
  dependencies: [MigrationConfig, RefreshPause, Logger, Clusters, Retrier],
});
