import { Abstraction } from "../../di/index.ts";
import { StoreError } from "../../support/errors.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { RecentCache } from "../RecentCache.ts";
import { scopePrefix, type Scope } from "../records.ts";
import type { PageKey } from "./pageKeys.ts";
import { SourcePages } from "./SourcePages.ts";

export const HOME_PATH = "/";
const CACHED_SITES = 500;

const isSameScope = (a: Scope, b: Scope): boolean => a.tenant === b.tenant && a.locale === b.locale;
const isSamePage = (a: PageKey, b: PageKey | undefined): boolean => a.pid === b?.pid && isSameScope(a.scope, b.scope);

/** A v6 tenant is one site. This settles what the locales that are merged into it would share: ids, paths and `/`. */
export class SitePathsImpl {
  readonly #homes = new RecentCache<Promise<PageKey | undefined>>(CACHED_SITES);

  constructor(
    private readonly policy: LocalePolicy.Interface,
    private readonly pages: SourcePages.Interface,
  ) {}

  /** v6 has no home page setting, and serves the page whose path is `/`. The first locale with a home page gives it. */
  async isHome(page: PageKey): Promise<boolean> {
    const home = await this.#homes.get(scopePrefix(page.scope), async () => {
      for (const scope of await this.#scopesOfSite(page.scope)) {
        const pid = await this.pages.special(scope, "home");
        if (pid && (await this.pages.copy({ ...page, scope, pid }, "L"))) return { ...page, scope, pid };
      }
      return undefined;
    });
    return isSamePage(page, home);
  }

  /** An earlier locale of the same site that has a page with this id. */
  async ownerOfId(page: PageKey): Promise<Scope | undefined> {
    for (const scope of await this.#scopesOfSite(page.scope)) {
      if (isSameScope(scope, page.scope)) break;
      if (await this.pages.copy({ ...page, scope }, "L")) return scope;
    }
    return undefined;
  }

  /** Whether v6 would have another published page at `path`. Within one locale, v5 allows that only for `/`. */
  async isShared(page: PageKey, path: string): Promise<boolean> {
    for (const scope of await this.#scopesOfSite(page.scope)) {
      if (path !== HOME_PATH && isSameScope(scope, page.scope)) continue;
      const pid = await this.pages.publishedAt({ ...page, scope }, path).catch(error => {
        // A table restored without its indexes.
        if (!(error instanceof StoreError && error.kind === "rejected")) throw error;
      });
      const other = pid ? { ...page, scope, pid } : undefined;
      if (!other || isSamePage(page, other)) continue;
      if (path === HOME_PATH || !(await this.isHome(other))) return true;
    }
    return false;
  }

  /** All that goes to the same tenant as `scope`, in the order in which it wins: that tenant's own locales first. */
  async #scopesOfSite(scope: Scope): Promise<Scope[]> {
    const target = await this.policy.targetOf(scope);
    const scopes = target === undefined ? [] : await this.policy.sourcesOf(target);
    return scopes.some(one => isSameScope(one, scope)) ? scopes : [...scopes, scope];
  }
}

export const SitePaths = new Abstraction<SitePathsImpl>("SitePaths");
SitePaths.createImplementation({ implementation: SitePathsImpl, dependencies: [LocalePolicy, SourcePages] });
