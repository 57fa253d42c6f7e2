import { gunzipSync } from "node:zlib";
import { marshall, unmarshall } from "@aws-sdk/util-dynamodb";
import type { WireItem } from "../../sandbox/SandboxTables.ts";
import type { Attributes } from "../../webiny/records.ts";
import { SAMPLE_PAGE_TEXTS } from "../../webiny/sample/samplePage.ts";
import { SAMPLE_FILE_URL, sampleProject, WEBINY_INDEXES } from "../../webiny/sample/sampleProject.ts";
import { fileProblems, recordProblems } from "./compare.ts";
import type { DemoScenario } from "./DemoScenario.ts";

const ARTICLES = 200;
const IMAGES = 20;
const V6_FILE_URL = "https://v6.example.com/files/";

const project = sampleProject({ articles: ARTICLES, images: IMAGES });

const typed = (record: Attributes): WireItem => marshall(record, { removeUndefinedValues: true }) as any;
const gunzip = ({ value }: Attributes): string => gunzipSync(Buffer.from(value, "base64")).toString();
const isArticle = (entry: Attributes): boolean => entry.modelId === "article" && "entryId" in entry;

/** What each article row should hold in v6, worked out from the v5 rows. */
function expectedArticles(): WireItem[] {
  const rows = [...project.primary()].filter(isArticle);
  const published = new Map(rows.filter(({ SK }) => SK === "P").map(row => [row.entryId, { version: row.version }]));
  return rows.map(({ SK, entryId, values }) =>
    typed({
      PK: `T#root#CMS#CME#${entryId}`,
      SK,
      live: published.get(entryId) ?? null,
      title: values["text@title"],
      summary: gunzip(values["long-text@summary"]),
      cover: values["file@cover"].replace(SAMPLE_FILE_URL, V6_FILE_URL),
      link: values["file@cover"].replace(SAMPLE_FILE_URL, V6_FILE_URL),
    }),
  );
}

/** The same, read from the target as v6 reads it. */
function foundArticles(records: Attributes[]): WireItem[] {
  return records
    .filter(({ data }) => isArticle(data))
    .map(({ PK, SK, data: { live, values } }) =>
      typed({
        PK,
        SK,
        live,
        title: values["text@title"],
        summary: JSON.parse(gunzip(values["long-text@summary"])),
        cover: values["file@cover"],
        link: /<a href="([^"]*)"/.exec(JSON.parse(gunzip(values["rich-text@body"])).html)?.[1],
      }),
    );
}

/** The texts and images of an element of a page, in order, read from its bindings as v6 reads them. */
function shownIn(bindings: Attributes, id: string): string[] {
  return Object.values<Attributes>(bindings[id].inputs).flatMap(({ type, static: value }) => {
    if (type === "slot") return [value].flat().flatMap(child => shownIn(bindings, child));
    if (type === "lexical") return value.html.replace(/<[^>]*>/g, "").replaceAll("&amp;", "&");
    return type === "file" ? value.src : [];
  });
}

function homePageProblems(records: Attributes[]): string[] {
  const home = records.find(
    ({ GSI1_PK, data }) =>
      GSI1_PK === "T#root#CMS#CME#M#wbyWbPage#P" && data.values["searchable-json@properties"].path === "/",
  );
  if (!home) return ["No page is published at /"];
  const shown = shownIn(JSON.parse(gunzip(home.data.values["json@bindings"])), "root").join(" | ");
  const expected = [...SAMPLE_PAGE_TEXTS, V6_FILE_URL + encodeURI(project.files[0].key)].join(" | ");
  return shown === expected ? [] : [`It shows: ${shown}`];
}

export const webinyScenario: DemoScenario = {
  buckets: ["v5-files", "v6-files"],

  async seed({ tables, buckets }) {
    await Promise.all([
      ...["webiny-v5", "webiny-v6"].map(name => tables.createTable(name, undefined, WEBINY_INDEXES)),
      tables.createTable("webiny-v6-audit"),
    ]);
    await tables.put("webiny-v5", [...project.primary()].map(typed));
    for (const file of project.files) await buckets.put("v5-files", file.key, file);
    return `A Webiny v5 project: ${ARTICLES} articles with rich text, ${IMAGES} images, roles, a page and a form.`;
  },

  project(sandbox) {
    const config = {
      source: sandbox.side("webiny-v5", "v5-files"),
      target: { ...sandbox.side("webiny-v6", "v6-files"), auditLog: { dynamodb: { tableName: "webiny-v6-audit" } } },
      pipeline: { segments: 4 },
      fileUrls: { source: SAMPLE_FILE_URL, target: V6_FILE_URL },
      webiny: { locales: "default", pages: true, auditLogRetentionDays: 36_500 },
    };
    return { "config.ts": `export default ${JSON.stringify(config, null, 2)};\n` };
  },

  transfers: [{ title: "Migrate it to Webiny v6", preset: "v5-to-v6-ddb" }],

  async compare({ tables, buckets }) {
    const records = (await tables.items("webiny-v6")).map(item => unmarshall(item as any));
    const files = new Map(project.files.map(file => [`tenants/root/files/${file.key}`, file]));
    return [
      {
        claim: `${ARTICLES} articles have v6's keys, their text, their live version, and HTML with the new file URLs`,
        problems: recordProblems(foundArticles(records), expectedArticles()),
      },
      {
        claim: "The home page is published at /, with its heading, text, link and image in order",
        problems: homePageProblems(records),
      },
      {
        claim: `${IMAGES} images are in their tenant's folder, with the same bytes and content types`,
        problems: fileProblems(await buckets.files("v6-files"), files),
      },
    ];
  },
};
