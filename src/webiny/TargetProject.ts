import { MigrationConfig } from "../config/MigrationConfig.ts";
import { Abstraction } from "../di/index.ts";
import { TargetDynamoDbClient, type QueryOptions } from "../stores/dynamodb/DynamoDbClient.ts";
import { StoreError } from "../support/errors.ts";
import { RecentCache } from "./RecentCache.ts";
import { attribute, type Attributes } from "./records.ts";

const CACHED_TENANTS = 500;

/**
 * What v6's primary table already holds. That may include what this run or an earlier one wrote, so callers must tell
 * v6's own records from migrated ones, or a second run would decide differently.
 */
export class TargetProjectImpl {
  readonly #groups = new RecentCache<Promise<Attributes[]>>(CACHED_TENANTS);
  readonly #roles = new RecentCache<Promise<Attributes[]>>(CACHED_TENANTS);

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly client: TargetDynamoDbClient.Interface,
  ) {}

  /** The ids of the tenant's model groups that have this slug. */
  async groupIds(tenant: string, slug: string): Promise<string[]> {
    const groups = await this.#groups.get(tenant, () => this.#query(`T#${tenant}#CMS#CMG`));
    return groups.filter(group => attribute(group, "slug") === slug).map(group => group.SK);
  }

  /** The ids of the tenant's roles that have this slug. */
  async roleIds(tenant: string, slug: string): Promise<string[]> {
    const find = () => this.#query(`T#${tenant}#ROLES`, slug, { indexName: "GSI1" });
    return (await this.#roles.get(`${tenant} ${slug}`, find)).flatMap(role => attribute(role, "id") ?? []).sort();
  }

  async row(pk: string, sk: string): Promise<Attributes | undefined> {
    return (await this.#query(pk, sk))[0];
  }

  async #query(pk: string, sk?: string, options?: QueryOptions): Promise<Attributes[]> {
    const { dynamodb, export: files } = this.config.target;
    if (!dynamodb || files) return [];
    try {
      return await this.client.queryAll<Attributes>(dynamodb.tableName, pk, sk, options);
    } catch (error) {
      // A table with no such index, or one that a dry run has not created, holds nothing.
      if (error instanceof StoreError && (error.kind === "rejected" || error.kind === "missing")) return [];
      throw error;
    }
  }
}

export const TargetProject = new Abstraction<TargetProjectImpl>("TargetProject");
TargetProject.createImplementation({
  implementation: TargetProjectImpl,
  dependencies: [MigrationConfig, TargetDynamoDbClient],
});
