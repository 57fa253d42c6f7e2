import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import type { Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";

const own = <T>(map: Record<string, T>, key: string): T | undefined => (Object.hasOwn(map, key) ? map[key] : undefined);

/** Where `webiny.locales` sends each tenant's locales. */
export class LocalePolicyImpl {
  readonly setting: NonNullable<MigrationConfig.Interface["webiny"]>["locales"];

  constructor(
    config: MigrationConfig.Interface,
    private readonly project: SourceProject.Interface,
  ) {
    this.setting = config.webiny?.locales;
  }

  /**
   * The v6 tenant that takes this locale's content, or undefined when it is left behind. With no setting everything
   * stays in its tenant: the preflight has found one locale at most in each.
   */
  async targetOf({ tenant, locale }: Scope): Promise<string | undefined> {
    if (this.setting === undefined || this.setting === "merge") return tenant;
    const targets = (this.setting === "default" ? undefined : own(this.setting, tenant)) ?? {};
    const isFree = !Object.values(targets).includes(tenant);
    const staysByDefault = isFree && locale === (await this.project.locales(tenant)).default;
    return own(targets, locale) ?? (staysByDefault ? tenant : undefined);
  }

  /** A tenant's transferred locales with their targets, in the order in which they win a key: the default first. */
  async transferred(tenant: string): Promise<(Scope & { target: string })[]> {
    const { codes, default: fallback } = await this.project.locales(tenant);
    const scopes = [];
    for (const locale of codes.length > 0 ? codes : [fallback]) {
      const target = await this.targetOf({ tenant, locale });
      if (target !== undefined) scopes.push({ tenant, locale, target });
    }
    return scopes;
  }

  /** The locales whose content goes to a v6 tenant: its own first, then those of other tenants by id. */
  async sourcesOf(target: string): Promise<Scope[]> {
    if (this.setting === undefined) return [];
    const listed = typeof this.setting === "object" ? Object.keys(this.setting).sort() : [];
    const scopes = await Promise.all([...new Set([target, ...listed])].map(tenant => this.transferred(tenant)));
    return scopes.flat().filter(scope => scope.target === target);
  }

  /** The transferred locales of the same tenant that come before `scope`. */
  async before(scope: Scope): Promise<(Scope & { target: string })[]> {
    if (this.setting === undefined) return [];
    const scopes = await this.transferred(scope.tenant);
    const position = scopes.findIndex(({ locale }) => locale === scope.locale);
    return position < 0 ? scopes : scopes.slice(0, position);
  }

  /** The locales that come before `scope` and are merged with it into one tenant. */
  async rivals(scope: Scope): Promise<Scope[]> {
    const target = await this.targetOf(scope);
    return (await this.before(scope)).filter(other => other.target === target);
  }
}

export const LocalePolicy = new Abstraction<LocalePolicyImpl>("LocalePolicy");
export namespace LocalePolicy {
  export type Interface = LocalePolicyImpl;
}
LocalePolicy.createImplementation({
  implementation: LocalePolicyImpl,
  dependencies: [MigrationConfig, SourceProject],
});
