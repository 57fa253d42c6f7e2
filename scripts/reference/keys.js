import { settingsOf } from "../../src/config/MigrationConfig.ts";
import { configShape } from "../../src/config/schema.ts";
import { code, table } from "./markdown.js";

/** Where a key is explained further. Those of a side are named without it. */
const PAGES = {
  credentials: "[Credentials](accounts-and-networks.md#credentials)",
  "dynamodb.endpoint": "[Endpoints](accounts-and-networks.md#endpoints)",
  "dynamodb.sample": "[Part of a table](copy.md#part-of-a-table)",
  s3: "[Files in S3](files.md)",
  "s3.serverSideEncryption": "[Buckets with rules](files.md#buckets-with-rules)",
  export: "[Exports](exports.md)",
  "export.format": "[File formats](file-formats.md)",
  opensearch: "[Webiny's search data](webiny-search.md)",
  searchIndex: "[OpenSearch index](opensearch-index.md)",
  dynamoSearch: "[DynamoSearch index](dynamosearch-index.md)",
  "dynamoSearch.fields[].analyzer": "[Text analysis](search-analysis.md)",
  "pipeline.segments": "[Sizing a run](performance.md#sizing-a-run)",
  "pipeline.modelsDir": "[Models](webiny-migration.md#models)",
  update: "[Changing a table in place](update.md)",
  "tuning.failureLimit": "[Failed records](guarantees.md#failed-records)",
  "tuning.ddb": "[Rate caps](guarantees.md#rate-caps) and [Retries](guarantees.md#retries)",
  "tuning.stream": "[When a stream is idle](follow.md#when-a-stream-is-idle)",
  "tuning.os": "[Retries](opensearch-index.md#retries)",
  register: "[`setup.ts`](presets.md#setupts)",
  fileUrls: "[Files](webiny-conversions.md#files)",
  "webiny.locales": "[Locales](webiny-migration.md#locales)",
  "webiny.pages": "[Webiny pages](webiny-pages.md)",
  "webiny.allowOutdatedSource": "[Bringing v5 up to date](webiny-migration.md#bringing-v5-up-to-date)",
};

const { segments, workers: _byMachine, ...tuning } = settingsOf({});
const DEFAULTS = { pipeline: { segments }, tuning };

const unwrapped = schema => (schema.def.innerType ? unwrapped(schema.def.innerType) : schema);

/** The object whose keys get rows of their own: one in which they have descriptions. */
function sectionIn(schema) {
  const { type, shape, element, options } = unwrapped(schema).def;
  if (type === "array") return sectionIn(element);
  if (type === "union") return options.map(sectionIn).find(Boolean);
  return shape && Object.values(shape).some(key => key.description) ? shape : undefined;
}

function typeOf(schema) {
  const { def } = unwrapped(schema);
  if (def.type === "union") return [...new Set(def.options.map(typeOf))].join(", ");
  if (def.type === "enum") return Object.values(def.entries).map(quoted).join(", ");
  if (def.type === "literal") return def.values.map(quoted).join(", ");
  if (def.type === "object") return sectionIn(schema) ? "object" : code(`{ ${Object.keys(def.shape).join(", ")} }`);
  if (def.type === "custom") return schema.safeParse("standard").success ? "string, object" : "function";
  if (def.type === "pipe") return typeOf(def.out);
  return def.format === "url" ? "URL" : ({ array: "list", record: "map" }[def.type] ?? def.type);
}

const quoted = value => code(JSON.stringify(value));

function* rowsOf(shape, prefix = "") {
  for (const [name, schema] of Object.entries(shape)) {
    const path = prefix + name;
    if (!schema.description) throw new Error(`Give the config key ${path} a description.`);
    const section = sectionIn(schema);
    const fallback = section ? undefined : path.split(".").reduce((all, part) => all?.[part], DEFAULTS);
    const sentences = [
      schema.description,
      fallback !== undefined && `Default: ${quoted(fallback)}`,
      schema.def.type !== "optional" && "Required",
      PAGES[path] && `See ${PAGES[path]}`,
    ];
    yield [code(path), typeOf(schema), sentences.filter(Boolean).join(". ")];
    if (section) yield* rowsOf(section, unwrapped(schema).def.type === "array" ? `${path}[].` : `${path}.`);
  }
}

export function keySections() {
  const { source, target, ...rest } = configShape.shape;
  const [ofSource, ofTarget] = [source, target].map(side => [...rowsOf(side.shape)]);
  const isIn = rows => row => rows.some(other => `${other}` === `${row}`);
  const sections = Object.entries(rest).filter(([, schema]) => sectionIn(schema));
  const others = Object.entries(rest).filter(([, schema]) => !sectionIn(schema));
  return [
    ["`source` and `target`", ofSource.filter(isIn(ofTarget))],
    ["`source` only", ofSource.filter(row => !isIn(ofTarget)(row))],
    ["`target` only", ofTarget.filter(row => !isIn(ofSource)(row))],
    ...sections.map(([name, schema]) => [code(name), [...rowsOf({ [name]: schema })]]),
    ["Other keys", [...rowsOf(Object.fromEntries(others))]],
  ].flatMap(([title, rows]) => [`## ${title}`, table(["Key", "Type", "Meaning"], rows)]);
}
