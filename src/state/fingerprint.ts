import { hasAutoSegments } from "../config/autoSegments.ts";
import { settingsOf } from "../config/MigrationConfig.ts";
import { settingAt } from "../config/settingAt.ts";
import type { MigrationConfiguration } from "../config/schema.ts";
import { describeAnalyzer } from "../dynamosearch/analysis/byName.ts";
import type { Fingerprint } from "./manifest.ts";

const STORE_KEYS = [
  "region",
  "accountId",
  "dynamodb.tableName",
  "dynamodb.endpoint",
  "s3.bucket",
  "s3.endpoint",
  "export.path",
  "export.endpoint",
  "export.format",
  "export.table",
  "auditLog.dynamodb.tableName",
  "opensearch.tableName",
  "opensearch.endpoint",
  "opensearch.indexPrefix",
  "opensearch.sharedIndexes",
  "searchIndex.endpoint",
  "searchIndex.index",
  "dynamoSearch.tableName",
  "dynamoSearch.endpoint",
].flatMap(key => [`source.${key}`, `target.${key}`]);

/** These decide what is written, so changing one halfway would leave a mixed target. */
const RULE_KEYS = [
  ...["types", "delimiter", "encoding", "headerLine", "decimalMark", "formulaGuard"].map(key => `source.export.${key}`),
  ...["delimiter", "formulaGuard"].map(key => `target.export.${key}`),
  "source.dynamodb.partitionKeys",
  "source.dynamodb.sample",
  "pipeline.transform",
  "webiny.locales",
  "webiny.adminUsers",
  "webiny.pages",
  "fileUrls",
  "target.dynamoSearch.keys",
];

export const PIPELINES = "the preset's pipelines";

export function fingerprintOf(
  config: MigrationConfiguration,
  preset: string,
  pipelines: readonly string[],
): Fingerprint {
  const fingerprint: Record<string, string> = {
    preset,
    [PIPELINES]: pipelines.join(", "),
    "pipeline.segments": hasAutoSegments(config) ? "auto" : String(settingsOf(config).segments),
  };
  for (const key of [...STORE_KEYS, ...RULE_KEYS]) {
    const value = settingAt(config, key);
    if (!value && !(value === false && key.endsWith("formulaGuard"))) continue;
    fingerprint[key] = typeof value === "string" ? value.replace(/\/\/[^/]*@/, "//") : JSON.stringify(value);
  }
  const fields = config.target.dynamoSearch?.fields.map(
    ({ name, shortName = name, analyzer, mapper }) =>
      `${name} as ${shortName} (${describeAnalyzer(analyzer) ?? "custom"}${mapper ? ", mapped" : ""})`,
  );
  if (fields) fingerprint["target.dynamoSearch.fields"] = fields.join(", ");
  return fingerprint;
}

/** One line for each difference. With `storesOnly`, the preset and its settings may differ. */
export function changesBetween(was: Fingerprint, now: Fingerprint, { storesOnly = false } = {}): string[] {
  return [...new Set([...Object.keys(was), ...Object.keys(now)])]
    .filter(key => was[key] !== now[key] && (!storesOnly || STORE_KEYS.includes(key)))
    .map(key => `${key} was ${was[key] ?? "unset"} and is now ${now[key] ?? "unset"}`);
}
