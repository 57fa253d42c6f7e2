import { MigrationConfig, tableForLookUps } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { lookUps } from "../../support/lookUps.ts";
import { peek } from "../context.ts";
import { ROOT_TENANT, scopeInKey, scopePrefix, tenantInKey } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import type { CmsModel } from "./fields.ts";
import { readModelFiles, type ModelFiles } from "./modelFiles.ts";
import type { ModelProvider } from "./ModelProvider.ts";

type Models = ReadonlyMap<string, CmsModel>;

const LOADS_AT_ONCE = 8;

/** The start of a key that selects its models: the tenant and locale, or the tenant alone for its default locale. */
function homeOf(pk: unknown): string {
  const scope = scopeInKey(pk);
  return scope ? scopePrefix(scope) : `T#${tenantInKey(pk) ?? ROOT_TENANT}`;
}

/**
 * The built-in model provider. `getModel` is synchronous, so the models that a page's records need are loaded before
 * the page is processed. A table without Webiny's keys causes no request.
 */
export class SourceModelsImpl implements ModelProvider.Interface {
  readonly #preloaded = new Map<string, Models>();
  readonly #preloadedLocales = new Map<string, string>();
  #preloadedAsOf = lookUps.generation;
  #forPage = new Map<string, Models>();
  #home = homeOf(undefined);
  #files?: ModelFiles;
  #isWebiny?: boolean;

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly project: SourceProject.Interface,
  ) {}

  getModel(modelId: string): CmsModel | undefined {
    return this.fromFiles().get(modelId) ?? this.#fromTable()?.get(modelId);
  }

  getModelIds(): string[] {
    return [...new Set([...(this.#fromTable()?.keys() ?? []), ...this.fromFiles().keys()])];
  }

  async preloadModels(tenantLocales: Map<string, string>): Promise<void> {
    await forEachConcurrently(tenantLocales, LOADS_AT_ONCE, async ([tenant, locale]) => {
      this.#preloadedLocales.set(tenant, locale);
      this.#preloaded.set(`T#${tenant}`, await this.project.models({ tenant, locale }));
    });
  }

  /** `provider` as the record with this key sees it. It may be this class, a decorator of it or a replacement. */
  viewFor(pk: string, provider: ModelProvider.Interface): ModelProvider.Interface {
    const home = homeOf(pk);
    const atHome = (): ModelProvider.Interface => ((this.#home = home), provider);
    return {
      getModel: modelId => atHome().getModel(modelId),
      getModelIds: () => atHome().getModelIds(),
      preloadModels: tenantLocales => provider.preloadModels(tenantLocales),
    };
  }

  /** For code that asks before the first page. Outside a record's context, the root tenant's models answer. */
  async loadRoot(): Promise<void> {
    if (this.config.source.dynamodb && (this.#isWebiny ??= await this.#hasRootLocale())) await this.loadFor([]);
  }

  async loadFor(records: readonly SourceRecord[]): Promise<void> {
    if (!this.config.source.dynamodb) return;
    if (this.#preloadedAsOf !== lookUps.generation) await this.preloadModels(this.#preloadedLocales);
    this.#preloadedAsOf = lookUps.generation;
    const homes = new Set<string>();
    for (const record of records) {
      const pk = record.error ? undefined : peek(record, "PK");
      if (typeof pk !== "string" || !pk.startsWith("T#")) continue;
      if (!this.#isWebiny && /^T#[^#]+#L#[^#]+#CMS#CM/.test(pk)) this.#isWebiny = true;
      if ((this.#isWebiny ??= await this.#hasRootLocale())) homes.add(homeOf(pk));
    }
    if (this.#isWebiny) homes.add(homeOf(undefined));
    const loaded = new Map<string, Models>();
    await forEachConcurrently(homes, LOADS_AT_ONCE, async home => {
      const tenant = tenantInKey(home)!;
      const scope = scopeInKey(home) ?? { tenant, locale: (await this.project.locales(tenant)).default };
      loaded.set(home, await this.project.models(scope));
    });
    this.#forPage = loaded;
    this.#home = homeOf(undefined);
  }

  /** The models of `pipeline.modelsDir`, read on first use. Without one of them, its entries would pass unconverted. */
  fromFiles(): Models {
    const { models, problems } = (this.#files ??= readModelFiles(this.config.pipeline?.modelsDir));
    if (problems.length === 0) return models;
    const list = ["The models in pipeline.modelsDir cannot all be read:", ...problems].join("\n  ");
    throw new UserError(`${list}\nMend each file, or move it out of that folder.`);
  }

  #fromTable(): Models | undefined {
    const { source, pipeline } = this.config;
    // With no models at all, entries would pass unconverted.
    if (source.export && !pipeline?.modelsDir) tableForLookUps(this.config, "source", "the source's content models");
    return this.#preloaded.get(this.#home) ?? this.#forPage.get(this.#home);
  }

  /** Other applications use keys that start with `T#` too, and may not allow a query. */
  async #hasRootLocale(): Promise<boolean> {
    const locales = await this.project.locales(ROOT_TENANT).catch(() => undefined);
    return Boolean(locales?.codes.length);
  }
}

export const SourceModels = new Abstraction<SourceModelsImpl>("SourceModels");
SourceModels.createImplementation({
  implementation: SourceModelsImpl,
  dependencies: [MigrationConfig, SourceProject],
});
