import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { UserError } from "../../support/errors.ts";
import type { Census } from "../preflight/surveySource.ts";
import type { Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { LocalePolicy } from "./LocalePolicy.ts";

const TENANTS_SHOWN = 20;

const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);

/** The choices for tenants that have content in several locales. Undefined when there are none. */
export async function explainLocales(all: Census, project: SourceProject.Interface): Promise<string | undefined> {
  const census = new Map([...all].filter(([, counts]) => counts.size > 1));
  if (census.size === 0) return undefined;
  const lines: string[] = [];
  let example: object | undefined;
  for (const [tenant, counts] of [...census].sort(byName).slice(0, TENANTS_SHOWN)) {
    const main = (await project.locales(tenant)).default;
    const locales = [...counts].sort(byName);
    const describe = ([code, records]: [string, number]): string =>
      `${code} (${code === main ? "default, " : ""}${records} ${records === 1 ? "record" : "records"})`;
    lines.push(`  ${tenant}: ${locales.map(describe).join(", ")}`);
    const targets = locales.map(([code]) => [code, code === main ? tenant : `${tenant}-${code.toLowerCase()}`]);
    example ??= { [tenant]: Object.fromEntries(targets) };
  }
  if (census.size > TENANTS_SHOWN) lines.push(`  and ${census.size - TENANTS_SHOWN} more tenants`);
  return [
    "Webiny v6 has no locales, and the source has CMS content in more than one:",
    ...lines,
    "Nothing was written. Set webiny.locales in the config to one of:",
    '  "default"  transfer each tenant\'s default locale; the others are left behind, counted and saved',
    '  "merge"    put all of a tenant\'s locales into that tenant',
    `  a map      give locales their own tenants, such as ${JSON.stringify(example)}`,
  ].join("\n");
}

/** A misspelt name would leave a whole locale behind. */
async function checkMap(map: Record<string, Record<string, string>>, project: SourceProject.Interface): Promise<void> {
  for (const [tenant, targets] of Object.entries(map)) {
    const { codes } = await project.locales(tenant);
    for (const [locale, target] of Object.entries(targets)) {
      if (/[#/\s]/.test(target)) {
        throw new UserError(`webiny.locales: "${target}" cannot be a tenant id. Leave out "#", "/" and spaces.`);
      }
      if (codes.includes(locale) || (await project.hasModelsOrGroups({ tenant, locale }))) continue;
      const known = codes.length
        ? `Its locales: ${codes.join(", ")}`
        : `Tenants: ${(await project.tenants()).join(", ")}`;
      throw new UserError(`webiny.locales: the source has no locale "${locale}" in the tenant "${tenant}". ${known}.`);
    }
  }
}

/** Locales of one tenant yield to each other. Those of two tenants would overwrite each other's models. */
async function checkSharedTargets(map: Record<string, Record<string, string>>, container: Container): Promise<void> {
  const [policy, project] = [container.resolve(LocalePolicy), container.resolve(SourceProject)];
  const owners = new Map<string, Scope>();
  for (const tenant of new Set([...Object.keys(map), ...Object.values(map).flatMap(Object.values)])) {
    for (const { target, locale } of await policy.transferred(tenant)) {
      for (const modelId of (await project.models({ tenant, locale })).keys()) {
        const owner = owners.get(`${target}#${modelId}`);
        if (owner && owner.tenant !== tenant) {
          throw new UserError(
            `webiny.locales: the tenant "${target}" would get the model "${modelId}" from both ` +
              `${owner.tenant} (${owner.locale}) and ${tenant} (${locale}). Send one of them to another tenant.`,
          );
        }
        owners.set(`${target}#${modelId}`, { tenant, locale });
      }
    }
  }
}

/** Refuses a map in `webiny.locales` that would lose content. */
export async function checkLocaleMap(container: Container): Promise<void> {
  const setting = container.resolve(MigrationConfig).webiny?.locales;
  if (typeof setting !== "object") return;
  await checkMap(setting, container.resolve(SourceProject));
  await checkSharedTargets(setting, container);
}
