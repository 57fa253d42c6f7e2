// A generated Webiny v5 project for the demo, the tests and the benchmark. The same options give the same project.
import { pack } from "jsonpack";
import { gzipJson, gzipText } from "../envelopes.ts";
import type { Attributes } from "../records.ts";
import { element, paragraph, stateOf, textNode } from "../richText/lexicalNodes.ts";
import { png } from "./images.ts";
import { samplePage } from "./samplePage.ts";
import * as v5 from "./v5Records.ts";

export const SAMPLE_FILE_URL = "https://v5.example.com/files/";

export interface SampleFile {
  readonly key: string;
  readonly contentType: string;
  readonly body: Buffer;
}

export interface SampleProject {
  /** The rows of the primary table, generated as they are read. */
  primary(): Iterable<Attributes>;
  companion(): Iterable<Attributes>;
  readonly files: readonly SampleFile[];
}

const WORDS = `tide harbour chart anchor north light current vessel coast signal depth weather crew island passage
  beacon channel morning cargo compass the of and a to in with from over near`.split(/\s+/);

function writer(seed: number): (count: number) => string {
  let state = seed + 1;
  const word = () => WORDS[(state = (state * 48271) % 2147483647) % WORDS.length];
  return count => Array.from({ length: count }, word).join(" ");
}

function lexicalDocument(words: (count: number) => string, imageUrl: string): object {
  const item = (value: number) => element("webiny-listitem", [textNode(words(6))], { value });
  const link = element("link", [textNode(words(2))], { url: imageUrl, rel: "noreferrer", target: null, title: null });
  return stateOf([
    element("heading-element", [textNode(words(5))], { tag: "h2", styles: [] }),
    paragraph([textNode(`${words(40)} `), textNode(words(3), 1), textNode(` ${words(20)} `), link]),
    element("webiny-list", [1, 2, 3].map(item), { listType: "bullet", tag: "ul", start: 1, themeStyleId: "list" }),
    paragraph([textNode(words(50))]),
  ]);
}

/** Mostly what 5.44 writes, with some of each older format. */
function richText(n: number, words: (count: number) => string, imageUrl: string): object {
  if (n % 10 === 9) {
    const blocks = [
      { type: "header", data: { text: words(5), level: 2 } },
      { type: "paragraph", data: { text: `${words(60)} <b>${words(3)}</b> <a href="${imageUrl}">${words(2)}</a>` } },
    ];
    return { compression: "jsonpack", value: pack(blocks) };
  }
  const document = lexicalDocument(words, imageUrl);
  return n % 10 > 6 ? { compression: "jsonpack", value: pack(document) } : gzipJson(document);
}

const ARTICLE_FIELDS = [
  v5.field("text", "title", { helpText: "Shown in lists" }),
  v5.field("long-text", "summary"),
  v5.field("rich-text", "body"),
  v5.field("file", "cover"),
  v5.field("text", "tags", { multipleValues: true }),
  v5.field("object", "seo", { settings: { fields: [v5.field("text", "slug"), v5.field("number", "rank")] } }),
];

/** In turn: published, a draft, published, and a draft over a published revision. */
const HISTORIES: v5.EntryOptions[] = [{ published: 1 }, {}, { published: 1 }, { revisions: 2, published: 1 }];

/** The rows of the article with this number. */
export function sampleArticle(n: number, imageUrl: string): Attributes[] {
  const words = writer(n);
  const values = {
    "text@title": words(5),
    "long-text@summary": gzipText(words(30)),
    "rich-text@body": richText(n, words, imageUrl),
    "file@cover": imageUrl,
    "text@tags": words(3).split(" "),
    "object@seo": { "text@slug": `article-${n}`, "number@rank": n },
  };
  return v5.entry("article", `article-${n}`, values, HISTORIES[n % HISTORIES.length]);
}

function* projectRecords(): Iterable<Attributes> {
  yield* [v5.tenant("root"), ...v5.locales("root", "en-US"), v5.fileSettings("root", SAMPLE_FILE_URL)];
  yield* [v5.group("content", "content"), v5.model("article", ARTICLE_FIELDS)];
  yield* v5.entry("acoFolder", "photos", { "text@title": "Photos", "text@type": "FmFile", "text@parentId": null });
  yield v5.folderPermissions("photos#0001", "root", [{ target: "team:writers", level: "editor" }]);
  yield v5.role("owners", "full-access", [{ name: "*" }]);
  yield v5.role("editors", "editors", [
    { name: "content.i18n" },
    { name: "cms.contentModel", rwd: "r", models: { "en-US": ["article"] } },
    { name: "cms.contentModelGroup", rwd: "r", groups: { "en-US": ["content"] } },
  ]);
  yield* [v5.team("writers", ["editors"]), v5.adminUser("editor", ["owners"]), ...v5.auditLog("first")];
  yield { PK: "T#root#API_KEY#site", SK: "A", TYPE: "security.apiKey", name: "Website", token: "sample-token" };
  yield { PK: "T#root#L#en-US#FB#F#contact", SK: "L", TYPE: "fb.form.latest", name: "Contact" };
  yield { PK: "MIGRATION#5.44.0-001", SK: "A", TYPE: "migration", data: { reason: "executed" } };
}

export function sampleProject({ articles = 40, images = 4 } = {}): SampleProject {
  const files = Array.from({ length: images }, (_, n) => ({
    key: `image-${n}/harbour view ${n}.png`,
    contentType: "image/png",
    body: png(64 + (n % 64), 48),
  }));

  function* primary(): Iterable<Attributes> {
    yield* projectRecords();
    yield* samplePage({ id: "image-0", src: SAMPLE_FILE_URL + encodeURI(files[0]?.key ?? "") });
    for (const [n, { key, contentType, body }] of files.entries()) {
      yield* v5.file(`image-${n}`, key, contentType, { "number@size": body.length });
    }
    for (let n = 0; n < articles; n++)
      yield* sampleArticle(n, SAMPLE_FILE_URL + encodeURI(files[n % images]?.key ?? ""));
  }

  function* companion(): Iterable<Attributes> {
    for (const row of primary()) yield* v5.companionRows([row]);
    const page = { id: "home#0001", title: "Home", ...v5.HOME, __type: "page" };
    yield { PK: "T#root#L#en-US#PB#P#home", SK: "L", index: "root-en-us-page-builder", _et: "PbPagesEs", data: page };
  }

  return { primary, companion, files };
}

/** The global indexes of a v5 primary table, which v6's has too. */
export const WEBINY_INDEXES = {
  GSI1: { GSI1_PK: "S", GSI1_SK: "S" },
  GSI2: { GSI2_PK: "S", GSI2_SK: "S" },
} as const;
