import { MigrationConfig, tableForLookUps } from "../config/MigrationConfig.ts";
import { Abstraction } from "../di/index.ts";
import { SourceDynamoDbClient } from "../stores/dynamodb/DynamoDbClient.ts";
import { StoreError } from "../support/errors.ts";
import { findModelFault, type CmsModel } from "./models/fields.ts";
import { RecentCache } from "./RecentCache.ts";
import { attribute, FALLBACK_LOCALE, isText, ROOT_TENANT, scopePrefix } from "./records.ts";
import type { Attributes, Scope } from "./records.ts";

const CACHED_SCOPES = 500;
const CACHED_ROWS = 5000;

export interface TenantLocales {
  /** The default first, then the others by code. Empty when the table names none. */
  readonly codes: readonly string[];
  readonly default: string;
}

/** Cached look-ups in the v5 primary table, whichever table is being scanned. Callers must not change the results. */
export class SourceProjectImpl {
  #tenants?: Promise<string[]>;
  readonly #locales = new RecentCache<Promise<TenantLocales>>(CACHED_SCOPES);
  readonly #models = new RecentCache<Promise<Map<string, CmsModel>>>(CACHED_SCOPES);
  readonly #groups = new RecentCache<Promise<Map<string, Attributes>>>(CACHED_SCOPES);
  readonly #rows = new RecentCache<Promise<Attributes | null>>(CACHED_ROWS);

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly client: SourceDynamoDbClient.Interface,
  ) {}

  get tableName(): string {
    return tableForLookUps(this.config, "source", "look-ups in Webiny's primary table");
  }

  /** `root` first, then by id. */
  tenants(): Promise<string[]> {
    return (this.#tenants ??= this.#listTenants());
  }

  locales(tenant: string): Promise<TenantLocales> {
    return this.#locales.get(tenant, async () => {
      const [chosen, rows] = await Promise.all([
        this.client.get<Attributes>(this.tableName, `T#${tenant}#I18N#L#D`, "default"),
        this.#partition(`T#${tenant}#I18N#L`),
      ]);
      const ordered = [chosen ?? {}, ...rows.filter(row => attribute(row, "default") === true), ...rows];
      const codes = [...new Set(ordered.map(row => attribute(row, "code")).filter(isText))];
      return { codes, default: codes[0] ?? FALLBACK_LOCALE };
    });
  }

  /** By model id. A malformed model is left out; its own record fails when it is scanned. */
  models(scope: Scope): Promise<ReadonlyMap<string, CmsModel>> {
    const pk = `${scopePrefix(scope)}CMS#CM`;
    return this.#models.get(pk, async () => {
      const rows = (await this.#partition(pk)).filter(row => !findModelFault(row));
      return new Map(rows.map(row => [row.modelId, row as CmsModel]));
    });
  }

  /** Model groups by id. */
  groups(scope: Scope): Promise<ReadonlyMap<string, Attributes>> {
    const pk = `${scopePrefix(scope)}CMS#CMG`;
    return this.#groups.get(pk, async () => new Map((await this.#partition(pk)).map(row => [row.SK, row])));
  }

  async hasModelsOrGroups(scope: Scope): Promise<boolean> {
    return (await this.groups(scope)).size > 0 || (await this.models(scope)).size > 0;
  }

  row(pk: string, sk: string): Promise<Attributes | null> {
    return this.#rows.get(`${pk} ${sk}`, () => this.client.get<Attributes>(this.tableName, pk, sk));
  }

  /** The latest row of an entry, under either of the keys that v5 releases gave it. */
  async latest(scope: Scope, entryId: string): Promise<Attributes | null> {
    const prefix = `${scopePrefix(scope)}CMS#CME#`;
    const rows = await Promise.all([this.row(`${prefix}CME#${entryId}`, "L"), this.row(prefix + entryId, "L")]);
    return rows[0] ?? rows[1];
  }

  /** A folder's permission record, which v5 has from 5.43. Its key may name the folder's revision. */
  async folderPermissions(scope: Scope, folderId: string): Promise<Attributes | null> {
    const under = (id: string) => this.row(`${scopePrefix(scope)}FLP#${id}`, "A");
    const [bare, first, folder] = await Promise.all([
      under(folderId),
      under(`${folderId}#0001`),
      this.latest(scope, folderId),
    ]);
    return bare ?? first ?? (folder && under(attribute(folder, "id")));
  }

  /** Undefined for a table that was restored without its indexes. */
  async tenantRecords(): Promise<Attributes[] | undefined> {
    try {
      return await this.client.queryAll<Attributes>(this.tableName, "TENANTS", undefined, { indexName: "GSI1" });
    } catch (error) {
      if (error instanceof StoreError && error.kind === "rejected") return undefined;
      throw error;
    }
  }

  #partition(pk: string): Promise<Attributes[]> {
    return this.client.queryAll<Attributes>(this.tableName, pk);
  }

  async #listTenants(): Promise<string[]> {
    const ids = ((await this.tenantRecords()) ?? []).map(row => attribute(row, "id")).filter(isText);
    return [...new Set([ROOT_TENANT, ...ids.sort()])];
  }
}

export const SourceProject = new Abstraction<SourceProjectImpl>("SourceProject");
export namespace SourceProject {
  export type Interface = SourceProjectImpl;
}
SourceProject.createImplementation({
  implementation: SourceProjectImpl,
  dependencies: [MigrationConfig, SourceDynamoDbClient],
});
