// One scan of the primary table, for all that the preflight must know. Only a scan finds the entries of models that
// are defined in code.
import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { decodeItem } from "../../values/codec.ts";
import { isAcoSearchRecord, isBackgroundTask, isMigrationRecord } from "../filters.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { isPage } from "../pages/pageKeys.ts";
import { attribute, scopeInKey, type Attributes } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { outdatedSigns, type OutdatedSign } from "./outdated.ts";

const SCAN_SEGMENTS = 16;

/** Record counts by tenant and locale. */
export type Census = Map<string, Map<string, number>>;

export interface Survey {
  /** Complete only while `webiny.locales` is unset. */
  readonly census: Census;
  /** Of the records that would be written. The example is the lowest key. */
  readonly outdated: Map<OutdatedSign, { count: number; example: string }>;
  /** The `PK` of each record of v5's migration history. */
  readonly history: string[];
  /** Every release that a record names. */
  readonly versions: Set<unknown>;
}

const CONTENT = ["modelId", "singularApiName", "pluralApiName", "revisionCreatedOn", "#location"];
const PROJECTION = [
  "PK",
  "SK",
  "#type",
  "webinyVersion",
  "version",
  ...CONTENT,
  ...CONTENT.map(name => `#data.${name}`),
];

/** With a locale rule there is nothing to count, so the table need not send the entries that are up to date. */
function scanInput({ webiny }: MigrationConfig.Interface): object {
  const countsLocales = webiny?.locales === undefined;
  const countsPages = countsLocales && Boolean(webiny?.pages);
  const isUpToDate = "attribute_type(revisionCreatedOn, :text) AND attribute_type(#location.folderId, :text)";
  const content = countsLocales ? "contains(PK, :cms)" : `(contains(PK, :cms) AND NOT (${isUpToDate}))`;
  const pages = countsPages ? " OR contains(PK, :pages)" : "";
  return {
    ProjectionExpression: PROJECTION.join(", "),
    FilterExpression: `${content}${pages} OR begins_with(PK, :history) OR contains(PK, :system)`,
    ExpressionAttributeNames: { "#type": "TYPE", "#location": "location", "#data": "data" },
    ExpressionAttributeValues: {
      ":cms": { S: "#CMS#CM" },
      ":history": { S: "MIGRATION" },
      ":system": { S: "#SYSTEM" },
      ...(countsPages && { ":pages": { S: "#PB#" } }),
      ...(!countsLocales && { ":text": { S: "S" } }),
    },
  };
}

function addSigns({ outdated }: Survey, signs: OutdatedSign[], { PK, SK }: Attributes): void {
  const key = `${PK} : ${SK}`;
  for (const sign of signs) {
    const { count = 0, example = key } = outdated.get(sign) ?? {};
    outdated.set(sign, { count: count + 1, example: key < example ? key : example });
  }
}

export async function surveySource(container: Container): Promise<Survey> {
  const table = container.resolve(Tables).open("source", container.resolve(SourceProject).tableName);
  const policy = container.resolve(LocalePolicy);
  const survey: Survey = { census: new Map(), outdated: new Map(), history: [], versions: new Set() };
  const input = scanInput(container.resolve(MigrationConfig));

  await forEachConcurrently(Array(SCAN_SEGMENTS).keys(), SCAN_SEGMENTS, async segment => {
    for await (const { items } of table.scan({ segment, totalSegments: SCAN_SEGMENTS, input })) {
      for (const item of items) {
        const record: Attributes = decodeItem(item.typed());
        survey.versions.add(record.PK.endsWith("#SYSTEM") ? record.version : record.webinyVersion);
        if (isMigrationRecord(record)) survey.history.push(record.PK);
        const scope = scopeInKey(record.PK);
        const isContent = record.PK.includes("#CMS#CM") && !isAcoSearchRecord(record) && !isBackgroundTask(record);
        if (!scope || !(isContent || isPage(record))) continue;
        const counts = survey.census.get(scope.tenant) ?? new Map<string, number>();
        survey.census.set(scope.tenant, counts.set(scope.locale, (counts.get(scope.locale) ?? 0) + 1));

        if (!isContent) continue;

        // Only the mailer's values are written, not its entry.
        const signs = attribute(record, "modelId") === "mailerSettings" ? [] : outdatedSigns(record);
        if (signs.length > 0 && (await policy.targetOf(scope)) !== undefined) addSigns(survey, signs, record);
      }
    }
  });
  return survey;
}
