import { pack } from "jsonpack";
import { describe, expect, it } from "vitest";
import { gzipJson, gzipText } from "../../src/webiny/envelopes.ts";
import { SAMPLE_FILE_URL, sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { expectSameItems, typed } from "../kit/index.js";
import { noteAbout, opened, readLines } from "../webiny/project.js";
import { companionWorld, row, targetRows } from "./worlds.js";

const PRESET = "v5-to-v6-os";
const key = (id, SK = "L", tenant = "root") => `T#${tenant}#CMS#CME#${id} ${SK}`;
const searchRows = (...entries) => v5.companionRows(entries.flat());
const withoutTime = rows => Object.entries(rows).map(([at, record]) => [at, { ...record, _tt: 0 }]);

const SOUND = [
  row(1),
  { PK: "plain", SK: "L", index: "pages", data: { title: "Home", long: 12345678901234567890n } },
  { PK: "packed", SK: "L", index: "posts", data: { compression: "jsonpack", value: pack({ n: 2 }) } },
  { PK: "bare", SK: "L", index: "posts" },
];

describe("copy-os", () => {
  it("copies rows as they are, fails the undecodable ones and lists those without an index", async () => {
    const bad = [
      { ...row(2), data: { compression: "gzip", value: "AAAA" } },
      { ...row(3), data: gzipText("no JSON") },
      { ...row(4), data: { compression: "brotli", value: "AAAA" } },
      row(5, "*"),
      row(6, "Upper"),
    ];
    const unindexed = { PK: "lost", SK: "L", data: { compression: "gzip", value: "AAAA" } };
    const { world, cluster } = await companionWorld([...SOUND, ...bad, unindexed]);
    const summary = await world.call(2, "copy-os");
    expectSameItems(await world.target.items("target-os"), SOUND.map(typed));
    expect(Object.values(summary.failedByCause)).toEqual([1, 1, 1, 1, 1]);
    expect(summary.unmatchedByType).toEqual({ "Companion rows without an index": 1 });
    expect(readLines(summary.files.leftBehind).map(line => line.record.Item)).toEqual([typed(unindexed)]);
    expect([...cluster.indexes.keys()].sort()).toEqual(["pages", "posts"]);
    expect(cluster.log.filter(call => call.index === "*")).toEqual([]);
  });

  it("warns that it keeps index names, and renames them when the source's prefix is given", async () => {
    const target = { indexPrefix: "stage-" };
    const source = SOUND.map(one => ({ ...one, index: `live-${one.index}` }));
    const { world, cluster, configure } = await companionWorld([...source, row(9, "other")], { target });
    expect((await world.run(0, "copy-os", "--dry-run")).output).toContain("set source.opensearch.indexPrefix");

    configure({ target: { ...target, tableName: "made" }, source: { indexPrefix: "live-" } });
    const summary = await world.call(2, "copy-os", { createTarget: true });
    expect(Object.keys(summary.failedByCause)).toEqual([expect.stringContaining("other does not start with")]);
    const expected = SOUND.map(one => ({ ...one, index: `stage-${one.index}` }));
    expected[2].data = gzipJson({ n: 2 });
    expectSameItems(await world.target.items("made"), expected.map(typed));
    expect([...cluster.indexes.keys()].sort()).toEqual(["stage-pages", "stage-posts"]);
  });
});

describe("v5-to-v6-os", () => {
  it("converts a project, gives the same target twice, and verifies and repairs it", async () => {
    const project = sampleProject({ articles: 8, images: 1 });
    const dropped = ["webinyTask", "mailerSettings", "acoSearchRecord-pbpage"].map(id => v5.entry(id, id, {}));
    const empty = { PK: "T#root#L#en-US#CMS#CME#empty", SK: "L", index: "root-headless-cms-en-us-article" };
    const { world, cluster } = await companionWorld([...project.companion(), ...searchRows(...dropped), empty], {
      primary: [...project.primary()],
      target: { indexPrefix: "stage-" },
      fileUrls: { source: SAMPLE_FILE_URL, target: "https://v6.example.com/" },
    });
    const summary = await world.call(0, PRESET);
    expect(summary.byPipeline.blackholed).toMatchObject({ BackgroundTasks: 1, MailerSettings: 1 });
    expect(noteAbout(summary, "Left behind")).toEqual({
      "Page Builder pages (set webiny.pages to convert them)": 1,
      "Companion rows without a document": 1,
    });

    const rows = await targetRows(world);
    const draft = rows[key("article-3")];
    expect(draft).toMatchObject({
      index: "stage-root-headless-cms-article",
      GSI_TENANT: "root",
      _tt: expect.any(Number),
    });
    expect(draft.data).toMatchObject({ version: 2, status: "draft", live: { version: 1 } });
    expect(draft.data).not.toHaveProperty("locale");
    expect(draft.data.rawValues["file@cover"]).toMatch(/^https:\/\/v6/);
    expect(opened(draft.data.rawValues["rich-text@body"]).html).toContain('href="https://v6.example.com/');
    expect(rows[key("article-1")].data.live).toBeNull();
    expect(rows[key("image-0")].data).not.toHaveProperty("live");
    const names = ["article", "wbyacofolder", "wbyfmfile"].map(model => `stage-root-headless-cms-${model}`);
    expect([...cluster.indexes.keys()].sort()).toEqual(names);
    const { mappings } = cluster.indexes.get(names[0]);
    expect(mappings.properties).toEqual({ rawValues: { type: "object", enabled: false } });
    expect(mappings.dynamic_templates.flatMap(Object.keys)).toEqual(["ids", "dates", "numbers", "booleans", "strings"]);

    await world.call(0, PRESET);
    expect(withoutTime(await targetRows(world))).toEqual(withoutTime(rows));

    await world.target.put("target-os", [typed({ ...draft, data: gzipJson({ ...draft.data, live: null }) })]);
    const verified = await world.call(0, PRESET, { verify: true, repair: true });
    expect(verified).toMatchObject({ checked: summary.transferred, missing: 0, different: 1, repaired: 1 });
    expect(verified.samples.different).toEqual([expect.stringContaining("(data.live)")]);
    expect(withoutTime(await targetRows(world))).toEqual(withoutTime(rows));
  });

  it("opens long text, and fails a draft whose published row is corrupt until that is mended", async () => {
    const [latest, published] = searchRows(v5.entry("post", "a", {}, { revisions: 2, published: 1 }));
    latest.data = gzipJson({ ...opened(latest.data), values: { "long-text@text": gzipText("Long") } });
    const corrupt = { ...published, data: { compression: "gzip", value: "AAAA" } };
    const primary = [v5.model("post", [v5.field("long-text", "text")])];
    const { world } = await companionWorld([latest, corrupt], { primary });
    const { runId, failed } = await world.call(2, PRESET);
    expect([failed, await targetRows(world)]).toEqual([2, {}]);

    await world.source.put("source-os", [typed(published)]);
    expect(await world.run(2, PRESET, "retry", runId)).toMatchObject({ transferred: 1, failed: 1 });
    const { data } = (await targetRows(world))[key("a")];
    expect(data).toMatchObject({ values: { "long-text@text": "Long" }, live: { version: 1 } });
  });

  it("follows the locale policy, and the target's setting for shared indexes", async () => {
    const scopes = ["en-US", "de-DE", "fr-FR"].map(locale => ({ tenant: "root", locale }));
    const entries = scopes.map(scope => v5.entry("post", scope.locale, {}, { scope }));
    const primary = [v5.locales("root", "en-US", "de-DE", "fr-FR"), ...entries];
    const { world, cluster, configure } = await companionWorld(searchRows(...entries), { primary });
    expect((await world.call(1, PRESET)).output).toContain("webiny.locales");
    expect(cluster.writeCalls() + world.target.writeCalls()).toBe(0);

    const webiny = { locales: { root: { "de-DE": "german" } } };
    const german = async () => (await targetRows(world))[key("de-DE", "L", "german")];
    configure({ webiny, target: { sharedIndexes: false } });
    world.env.OPENSEARCH_SHARED_INDEXES = "true";
    expect(noteAbout(await world.call(0, PRESET), "Left behind")).toEqual({
      "Content in other locales: root, fr-FR": 1,
    });
    expect(Object.keys(await targetRows(world)).sort()).toEqual([key("de-DE", "L", "german"), key("en-US")]);
    expect(await german()).toMatchObject({ index: "german-headless-cms-post", GSI_TENANT: "german" });

    configure({ webiny });
    await world.call(0, PRESET);
    expect(await german()).toMatchObject({ index: "root-headless-cms-post", data: { tenant: "german" } });
  });
});

describe("users' code on the companion table", () => {
  it("sees documents, adds rows, and configures indexes with or without the index level", async () => {
    const code = `register(container) {
      container.registerInstance(api.IndexConfigurationProvider, {
        getConfiguration(name, base) {
          base.mappings.properties[name] = { type: "keyword" };
          return { ...base, settings: { number_of_replicas: 2, index: { refresh_interval: "9s" } } };
        },
      });
    }`;
    const { world, cluster } = await companionWorld([row(1)], { code, target: { indexPrefix: "p-" } });
    await world.target.createTable("side");
    world.preset(
      "own",
      `const add = api.createOsTransformer("add", async ctx => {
        const { PK, data } = await ctx.querySourceRecord(ctx.record.PK, "L");
        ctx.record.data.large = "x".repeat(300_000);
        const index = process.env.OPENSEARCH_INDEX_PREFIX + "more";
        ctx.putRecord({ PK, SK: "X", index, data: { ...data, set: new Set(["a"]) } });
        ctx.addCommand({ key: "PUT_RECORD", table: "side", record: { PK, SK: "S" } });
      });
      runner.register(pipeline("Own", [api.OsProcessor], api.OsScanner).use(add).build());`,
    );
    await world.call(0, "own");
    const rows = await targetRows(world);
    expect(rows["ROW#1 L"].data).toEqual({ n: 1, large: "x".repeat(300_000) });
    expect(rows["ROW#1 X"].data).toEqual({ n: 1, set: ["a"] });
    expect(await world.target.items("side")).toEqual([typed({ PK: "ROW#1", SK: "S" })]);
    for (const name of ["posts", "p-more"]) {
      const { settings, mappings } = cluster.indexes.get(name);
      expect(settings).toEqual({ number_of_replicas: "2", refresh_interval: "9s" });
      expect(Object.keys(mappings.properties)).toEqual(["rawValues", name]);
    }
  });

  it("is told which key to set when the config has no OpenSearch", async () => {
    const { world } = await companionWorld([]);
    world.configure();
    expect((await world.call(1, "copy-os")).output).toContain("Set source.opensearch");
  });
});
