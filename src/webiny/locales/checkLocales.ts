import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { isAcoSearchRecord, isBackgroundTask } from "../filters.ts";
import { scopeInKey, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { LocalePolicy } from "./LocalePolicy.ts";

const SCAN_SEGMENTS = 16;
const TENANTS_SHOWN = 20;

/** Record counts by tenant and locale. */
type Census = Map<string, Map<string, number>>;

/** Only a scan finds the entries of models that are defined in code. */
async function countContent(container: Container): Promise<Census> {
  const table = container.resolve(Tables).open("source", container.resolve(SourceProject).tableName);
  const input = {
    ProjectionExpression: "PK, modelId",
    FilterExpression: "contains(PK, :cms)",
    ExpressionAttributeValues: { ":cms": { S: "#CMS#CM" } },
  };
  const census: Census = new Map();
  await forEachConcurrently(Array(SCAN_SEGMENTS).keys(), SCAN_SEGMENTS, async segment => {
    for await (const { items } of table.scan({ segment, totalSegments: SCAN_SEGMENTS, input })) {
      for (const item of items) {
        const scope = scopeInKey(item.get("PK"));
        const record = { modelId: item.get("modelId") };
        if (!scope || isAcoSearchRecord(record) || isBackgroundTask(record)) continue;
        const counts = census.get(scope.tenant) ?? new Map<string, number>();
        census.set(scope.tenant, counts.set(scope.locale, (counts.get(scope.locale) ?? 0) + 1));
      }
    }
  });
  return census;
}

const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1);

async function explainChoices(census: Census, project: SourceProject.Interface): Promise<string> {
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

/** A preset's `preflight`: stops the run when a tenant has content in several locales and the config has no rule. */
export async function checkLocales({ container }: { container: Container }): Promise<void> {
  const setting = container.resolve(MigrationConfig).webiny?.locales;
  const project = container.resolve(SourceProject);
  if (typeof setting === "object") {
    await checkMap(setting, project);
    await checkSharedTargets(setting, container);
  }
  if (setting !== undefined || container.resolve(TransferContext).command === "retry") return;
  container.resolve(Logger).info("Scanning the source for its locales. Set webiny.locales to skip this.");
  const mixed = new Map([...(await countContent(container))].filter(([, counts]) => counts.size > 1));
  if (mixed.size > 0) throw new UserError(await explainChoices(mixed, project));
}
