import { expect, test } from "vitest";
import { block, element, page, siteSettings, template, text } from "../../src/webiny/sample/v5Pages.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, plain } from "../kit/index.js";
import { companionWorld, targetRows } from "../opensearch/worlds.js";
import { noteAbout, PRESET, readLines, readTarget, seedProject, stepsOf } from "../webiny/project.js";
import { documentOf, shownIn } from "./site.js";

const fileUrls = { source: "https://v5.example.com/files/", target: "https://v6.example.com/files/" };
const logo = { id: "f1", src: `${fileUrls.source}demo-pages/f1/logo.png` };
const GERMAN = { tenant: "root", locale: "de-DE" };
const ANN = { id: "ann", displayName: "Ann", type: "admin" };

const saying = (words, more) => ({ content: documentOf(text("paragraph", words)), ...more });
const day = n => `2025-01-${String(n).padStart(2, "0")}T00:00:00.000Z`;
const pathOf = entry => entry?.values["searchable-json@properties"].path;
const folder = (id, type, permissions = []) =>
  v5.entry("acoFolder", id, { "text@slug": id, "text@type": type, "object@permissions": permissions });

/** Eleven revisions, so that their keys' order as text is not their own. The first has been deleted. */
function aboutPage(layout) {
  const revisions = Array.from({ length: 11 }, (_, n) =>
    saying(`Version ${n + 1}`, { createdOn: day(n + 1), savedOn: day(n + 2), ownedBy: ANN }),
  );
  Object.assign(revisions[2], { status: "unpublished", locked: true, publishedOn: day(20) });
  Object.assign(revisions[9], {
    publishedOn: day(21),
    content: documentOf(text("paragraph", "Live"), element("icon")),
  });
  Object.assign(revisions[10], {
    title: "About us",
    content: documentOf(element("image", { image: { file: logo } }), element("form", { form: "contact" })),
    settings: {
      general: { snippet: "Who we are", tags: ["team"], image: logo, layout: "static" },
      seo: { title: "About", description: null, meta: [{ name: "robots", content: "noindex" }] },
      social: { description: "Meet us", meta: [{ property: "og:logo", content: logo.src }] },
      acme: { theme: "dark" },
    },
  });
  const rows = page("about", revisions, { layout, published: 10, folderId: "company#0001" });
  return rows
    .filter(row => row.pid !== "about" || row.version > 1)
    .map(({ TYPE, ...row }) => (row.version === 2 ? row : { ...row, TYPE }));
}

test.each(["dynamodb", "opensearch"])("a site arrives from a table with the %s layout, and verifies", async layout => {
  const world = await createWorld();
  const records = [
    v5.locales("root", "en-US"),
    aboutPage(layout),
    page("start", [{ content: element("document", { template: { slug: "landing" } }) }], { layout, published: 1 }),
    page("broken", [{}], { layout }).map(row =>
      row.pid ? { ...row, content: { compression: "jsonpack", content: "cut" } } : row,
    ),
    siteSettings({ home: "start", notFound: "about" }),
    template("landing", element("document", {}, [element("block", { blockId: "hero" })])),
    block("hero", element("block", {}, [text("heading", "From a block")])),
    v5.file("f1", "demo-pages/f1/logo.png", "image/png", { "object@meta": { "number@width": 3, "number@height": 2 } }),
    folder("company", "PbPage", [{ "text@target": "admin:ann", "text@level": "owner" }]),
    v5.role("writers", "writers", [
      { name: "content.i18n" },
      { name: "pb.page", own: true, rwd: "rw", pw: "p" },
      { name: "pb.menu" },
    ]),
  ].flat();
  const config = { fileUrls, webiny: { pages: true } };
  await seedProject(world, records, { config, files: { "demo-pages/f1/logo.png": "png" } });

  const summary = await world.call(2, PRESET);

  const target = await readTarget(world);
  const image = {
    id: "f1",
    src: `${fileUrls.target}f1/logo.png`,
    name: "logo.png",
    size: 1,
    mimeType: "image/png",
    width: 3,
    height: 2,
  };
  expect(target.at("T#root#CMS#CME#about", "L")).toEqual({
    PK: "T#root#CMS#CME#about",
    SK: "L",
    TYPE: "cms.entry.l",
    GSI1_PK: "T#root#CMS#CME#M#wbyWbPage#L",
    GSI1_SK: "about#0011",
    GSI_TENANT: "root",
    _et: "CmsEntries",
    _ct: v5.SAVED_ON,
    _md: v5.SAVED_ON,
    data: {
      id: "about#0011",
      entryId: "about",
      modelId: "wbyWbPage",
      tenant: "root",
      version: 11,
      status: "draft",
      locked: false,
      live: { version: 10 },
      location: { folderId: "company" },
      createdOn: day(2),
      createdBy: ANN,
      savedOn: day(12),
      savedBy: v5.EDITOR,
      firstPublishedOn: day(20),
      lastPublishedOn: day(21),
      revisionCreatedOn: day(11),
      revisionCreatedBy: v5.EDITOR,
      revisionSavedOn: day(12),
      revisionSavedBy: v5.EDITOR,
      revisionFirstPublishedOn: null,
      revisionLastPublishedOn: null,
      values: {
        "searchable-json@properties": {
          title: "About us",
          path: "/about",
          snippet: "Who we are",
          tags: ["team"],
          image,
          seo: { title: "About", metaTags: [{ name: "robots", content: "noindex" }] },
          social: { description: "Meet us", metaTags: [{ property: "og:logo", content: image.src }] },
        },
        "searchable-json@metadata": { documentType: "page", pageType: "static" },
        "searchable-json@extensions": {},
        "json@elements": { compression: "gzip", value: expect.any(String) },
        "json@bindings": { compression: "gzip", value: expect.any(String) },
      },
    },
  });
  const rowsOfAbout = target.records.filter(({ data }) => data.entryId === "about");
  expect(rowsOfAbout).toHaveLength(12);
  const outline = SK => {
    const { TYPE, GSI1_PK, data } = rowsOfAbout.find(row => row.SK === SK);
    return [TYPE, GSI1_PK.at(-1), data.status, data.live.version, shownIn(data)];
  };
  expect(["L", "P", "REV#0002", "REV#0003"].map(outline)).toEqual([
    ["cms.entry.l", "L", "draft", 10, `[${image.src}]`],
    ["cms.entry.p", "P", "published", 10, "Live"],
    ["cms.entry", "A", "draft", 10, "Version 2"],
    ["cms.entry", "A", "unpublished", 10, "Version 3"],
  ]);
  expect([pathOf(target.entry("start", "P")), shownIn(target.entry("start", "P"))]).toEqual(["/", "From a block"]);

  expect(target.entry("company").values["text@type"]).toBe("wb:page");
  expect(target.at("T#root#FLP#company")).toMatchObject({
    GSI1_PK: "T#root#AT#wb:page#FLP",
    data: { type: "wb:page", permissions: [{ target: "admin:ann", level: "owner" }] },
  });
  expect(target.at("T#root#ROLE#writers").data.permissions).toEqual([
    { name: "wb.page", own: true, rwd: "rw", pw: "p" },
    { name: "pb.menu" },
  ]);

  expect(target.entry("broken")).toBeUndefined();
  expect(summary.failedByCause).toEqual({
    "convertPage: Cannot read a jsonpack value: it is not in jsonpack's format": 2,
  });
  expect(noteAbout(summary, "no v6 form")).toEqual({
    "/about: form, setting acme": 2,
    "/about, as published: icon": 1,
  });
  expect(readLines(summary.files.notes)).toContainEqual(
    expect.objectContaining({ label: "/about: form", detail: { fragment: "v5/form/form", data: { form: "contact" } } }),
  );
  expect(stepsOf(summary)).toContain("Redirect /start to /");
  expect(stepsOf(summary)).toContain("Show /about for unknown paths");
  const saved = readLines(summary.files.leftBehind).map(({ record }) => plain(record.Item));
  const originals = records.filter(({ pid, TYPE }) => pid && pid !== "broken" && TYPE !== "pb.page.p.path");
  expect(saved).toEqual(expect.arrayContaining(originals));

  expect(await world.call(2, PRESET, { verify: true })).toMatchObject({ missing: 0, different: 0, failed: 2 });
});

function twoLocales(layout) {
  const site = (scope, name) => [
    page(`${name}-home`, [saying(name, { path: "/welcome" })], { layout, scope, published: 1 }),
    page(`${name}-about`, [saying(name, { path: "/about" })], { layout, scope, published: 1 }),
    siteSettings({ home: `${name}-home` }, scope),
  ];
  return [v5.locales("root", "en-US", "de-DE"), ...site(v5.HOME, "en"), ...site(GERMAN, "de")].flat();
}

const sitesIn = rows =>
  rows
    .filter(({ SK }) => SK === "P")
    .map(({ PK, data }) => `${PK.split("#")[1]} ${data.tenant} ${pathOf(data)} ${shownIn(data)}`)
    .sort();

const ENGLISH_SITE = ["root root / en", "root root /about en"];

test.each([
  ["default", "dynamodb", ENGLISH_SITE, undefined],
  [
    "merge",
    "dynamodb",
    [...ENGLISH_SITE, "root root /about de", "root root /welcome de"],
    { "/about (en-US)": 1, "/about (de-DE)": 1 },
  ],
  [
    "merge",
    "opensearch",
    [...ENGLISH_SITE, "root root /about de", "root root /welcome de"],
    { "/about (en-US)": 1, "/about (de-DE)": 1 },
  ],
  [{ root: { "de-DE": "de" } }, "opensearch", [...ENGLISH_SITE, "de de / de", "de de /about de"], undefined],
])("the locale policy %j, on the %s layout", async (locales, layout, sites, shared) => {
  const { world } = await companionWorld([], { primary: twoLocales(layout), webiny: { pages: true, locales } });

  const summary = await world.call(0, PRESET);

  expect(sitesIn((await readTarget(world)).records)).toEqual(sites.toSorted());
  expect(noteAbout(summary, "share a path")).toEqual(shared);
  if (layout === "dynamodb") return;
  await world.call(0, "v5-to-v6-os");
  const documents = Object.values(await targetRows(world));
  expect(sitesIn(documents)).toEqual(sites.toSorted());
  for (const { index, data } of documents) expect(index).toBe(`${data.tenant}-headless-cms-wbywbpage`);
});

test("pages in several locales need a rule, and merging never mixes two pages", async () => {
  const world = await createWorld();
  const twins = [page("same", [saying("en")]), page("same", [saying("de 1"), saying("de 2")], { scope: GERMAN })];
  await seedProject(world, [v5.locales("root", "en-US", "de-DE"), ...twins], { config: { webiny: { pages: true } } });

  expect((await world.call(1, PRESET)).output).toContain("webiny.locales");
  expect(world.target.writeCalls()).toBe(0);

  world.configure({ webiny: { pages: true, locales: "merge" } });
  const summary = await world.call(2, PRESET);
  expect(summary.failed).toBe(3);
  expect((await readTarget(world)).records.map(({ data }) => shownIn(data))).toEqual(["en", "en"]);
});

test("with OpenSearch, the documents come from the primary table and equal its entries", async () => {
  const pageFolder = folder("company", "PbPage");
  const record = v5.folderPermissions("company#0001", "root", []);
  const access = {
    ...record,
    GSI1_PK: record.GSI1_PK.replace("FmFile", "PbPage"),
    data: { ...record.data, type: "PbPage" },
  };
  const stale = {
    PK: "T#root#L#en-US#PB#P#deleted",
    SK: "L",
    index: "root-en-us-page-builder",
    data: { title: "Gone" },
  };
  const { world, cluster } = await companionWorld([stale, ...v5.companionRows(pageFolder)], {
    primary: [aboutPage("opensearch"), pageFolder, access],
    target: { indexPrefix: "v6-" },
    webiny: { pages: { modelId: "wbPage" } },
  });

  const first = await world.call(0, PRESET);
  await world.call(0, "v5-to-v6-os");

  const [primary, rows] = [await readTarget(world), await targetRows(world)];
  expect(Object.keys(rows).sort()).toEqual([
    "T#root#CMS#CME#about L",
    "T#root#CMS#CME#about P",
    "T#root#CMS#CME#company L",
  ]);
  for (const [SK, flag] of Object.entries({ L: "latest", P: "published" })) {
    const { TYPE, data } = primary.at("T#root#CMS#CME#about", SK);
    const { "json@elements": elements, "json@bindings": bindings, ...values } = data.values;
    const row = rows[`T#root#CMS#CME#about ${SK}`];
    expect(row).toMatchObject({ TYPE, GSI_TENANT: "root", index: "v6-root-headless-cms-wbpage" });
    const rawValues = { "json@elements": elements, "json@bindings": bindings };
    expect(row.data).toEqual({ ...data, modelId: "wbPage", values, rawValues, [flag]: true, TYPE, __type: TYPE });
  }
  expect([...cluster.indexes.keys()]).toContain("v6-root-headless-cms-wbpage");
  expect(rows["T#root#CMS#CME#company L"].data.values["text@type"]).toBe("wb:page");
  expect(primary.at("T#root#FLP#company")).toMatchObject({
    GSI1_PK: "T#root#AT#wb:page#FLP",
    data: { type: "wb:page" },
  });
  expect(stepsOf(first)).toContain("Set fileUrls");
  await world.call(0, "v5-to-v6-os", { verify: true });
});

test("without the setting, pages are left behind, and their folders and permissions stay as they are", async () => {
  const world = await createWorld();
  const role = v5.role("writers", "writers", [{ name: "content.i18n" }, { name: "pb.*" }]);
  await seedProject(world, [page("about", [saying("a")]), folder("company", "PbPage"), role]);

  const summary = await world.call(0, PRESET);

  const target = await readTarget(world);
  expect(target.entry("about")).toBeUndefined();
  expect(target.entry("company").values["text@type"]).toBe("PbPage");
  expect(target.at("T#root#ROLE#writers").data.permissions).toEqual([{ name: "pb.*" }]);
  expect(summary.notes["Left behind"]["Page Builder pages (set webiny.pages to convert them)"]).toBe(2);
});

test("policy knows what the pages' scan of the primary table needs", async () => {
  const { world } = await companionWorld([], { webiny: { pages: true } });
  const flags = ["--config", "config.ts", "--preset", "v5-to-v6-os"];

  const { code, output } = await world.cli(["policy", ...flags]);

  expect(code, output).toBe(0);
  expect(output).toContain("dynamodb:Scan");
  expect(output).not.toContain("not built in");
});
