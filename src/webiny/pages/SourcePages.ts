import { Abstraction } from "../../di/index.ts";
import { SourceDynamoDbClient } from "../../stores/dynamodb/DynamoDbClient.ts";
import { RecentCache } from "../RecentCache.ts";
import { attribute, isText, withoutRevision, type Attributes, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { builderPrefix, type PageKey } from "./pageKeys.ts";
import { openContent, type V5Element } from "./content/v5Content.ts";

/** Above the number of pages in one scanned megabyte. */
const CACHED_PAGES = 2000;
const CACHED_TREES = 100;

/** What v6 repeats on every row of a page, and v5 keeps on other rows. */
export interface PageHistory {
  readonly createdOn: string | undefined;
  readonly firstPublishedOn: string | undefined;
  readonly lastPublishedOn: string | undefined;
  readonly publishedVersion: number | undefined;
  readonly latestVersion: number;
  readonly folderId: string;
}

/** Cached look-ups in v5's Page Builder records. Callers must not change the results. */
export class SourcePagesImpl {
  readonly #histories = new RecentCache<Promise<PageHistory>>(CACHED_PAGES);
  readonly #trees = new RecentCache<Promise<V5Element | undefined>>(CACHED_TREES);

  constructor(
    private readonly project: SourceProject.Interface,
    private readonly client: SourceDynamoDbClient.Interface,
  ) {}

  history(key: PageKey): Promise<PageHistory> {
    return this.#histories.get(builderPrefix(key.scope) + key.pid, async () => {
      const [revisions, published, folderId] = await Promise.all([
        this.#revisions(key),
        this.copy(key, "P"),
        this.#folderOf(key),
      ]);
      revisions.sort((a, b) => a.version - b.version);
      const publications = [...revisions, published].map(row => row?.publishedOn).filter(isText);
      publications.sort();
      return {
        createdOn: revisions[0]?.createdOn,
        firstPublishedOn: publications[0],
        lastPublishedOn: publications.at(-1),
        publishedVersion: published?.version,
        latestVersion: revisions.at(-1)?.version,
        folderId,
      };
    });
  }

  /** The page's latest or published revision. Not cached. */
  copy({ scope, pid, layout }: PageKey, kind: "L" | "P"): Promise<Attributes | null> {
    const [pk, sk] = layout === "dynamodb" ? [kind, pid] : [`P#${pid}`, kind];
    return this.client.get(this.project.tableName, builderPrefix(scope) + pk, sk);
  }

  /** The id of the page that v5 publishes at `path`. Not cached. */
  async publishedAt({ scope, layout }: Omit<PageKey, "pid" | "kind">, path: string): Promise<string | undefined> {
    const options = layout === "dynamodb" ? { indexName: "GSI1" } : {};
    const pk = `${builderPrefix(scope)}PATH`;
    const [row] = await this.client.query<Attributes>(this.project.tableName, pk, path, options);
    return row?.pid;
  }

  /** The id of the page that the site's settings give this role. */
  async special(scope: Scope, role: "home" | "notFound"): Promise<string | undefined> {
    const id = attribute((await this.project.row(`${builderPrefix(scope)}SETTINGS`, "A")) ?? {}, "pages")?.[role];
    return isText(id) ? withoutRevision(id) : undefined;
  }

  template(scope: Scope, slug: string): Promise<V5Element | undefined> {
    return this.#tree(`${builderPrefix(scope)}TEMPLATES`, slug, "GSI1");
  }

  block(scope: Scope, id: string): Promise<V5Element | undefined> {
    return this.#tree(`${builderPrefix(scope)}BLOCK#${id}`, "A");
  }

  #tree(pk: string, sk: string, indexName?: string): Promise<V5Element | undefined> {
    return this.#trees.get(`${pk} ${sk}`, async () => {
      const [row] = await this.client.query<Attributes>(this.project.tableName, pk, sk, { indexName });
      return row && openContent(attribute(row, "content"));
    });
  }

  #revisions({ scope, pid, layout }: PageKey): Promise<Attributes[]> {
    const [table, prefix] = [this.project.tableName, builderPrefix(scope)];
    if (layout === "dynamodb") return this.client.queryAll(table, prefix + pid);
    const sortKeyCondition = { operator: "beginsWith", value: "REV#" } as const;
    return this.client.queryAll(table, `${prefix}P#${pid}`, undefined, { sortKeyCondition });
  }

  /** Only the page's search record knows its folder. */
  async #folderOf({ scope, pid }: PageKey): Promise<string> {
    const record = await this.project.latest(scope, `wby-aco-${pid}`);
    const id = record?.values?.["object@location"]?.["text@folderId"] ?? record?.location?.folderId;
    return isText(id) && id !== "ROOT" ? withoutRevision(id) : "root";
  }
}

export const SourcePages = new Abstraction<SourcePagesImpl>("SourcePages");
export namespace SourcePages {
  export type Interface = SourcePagesImpl;
}
SourcePages.createImplementation({
  implementation: SourcePagesImpl,
  dependencies: [SourceProject, SourceDynamoDbClient],
});
