import { describe, expect, it } from "vitest";
import { gzipJson } from "../../src/webiny/envelopes.ts";
import { paragraph, stateOf, textNode } from "../../src/webiny/richText/lexicalNodes.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld } from "../kit/index.js";
import { opened, PRESET, readLines, readTarget, seedProject, stepsOf } from "./project.js";

const [EN, DE, FR] = ["en-US", "de-DE", "fr-FR"].map(locale => ({ tenant: "root", locale }));
const body = v5.field("rich-text", "body");

function content(scope) {
  const { locale } = scope;
  const values = { "rich-text@body": gzipJson(stateOf([paragraph([textNode(locale)])])) };
  return [
    v5.group(`group-${locale}`, "content", scope),
    { ...v5.model("post", [body], scope), name: locale, group: { id: `group-${locale}` } },
    ...v5.entry("post", `post-${locale}`, values, { scope }),
    ...v5.file("logo", "logo.txt", "text/plain", {}, scope),
    ...v5.auditLog(locale, {}, { scope }),
  ];
}

// The default is de-DE, so that neither the fallback nor the order of codes can pass for it.
const PROJECT = [
  v5.tenant("root"),
  v5.locales("root", "de-DE", "en-US", "fr-FR"),
  ...[EN, DE, FR].map(content),
  v5.role("r", "r", [{ name: "cms.contentModel", models: { "en-US": ["a"], "de-DE": ["b"] } }]),
];

async function migrate(exitCode, locales, records = PROJECT) {
  const world = await createWorld();
  await seedProject(world, records, { files: { "logo.txt": "logo" }, config: { webiny: { locales } } });
  const summary = await world.call(exitCode, PRESET);
  const target = await readTarget(world);
  const posts = target.records.filter(({ SK, data }) => SK === "L" && data.modelId === "post");
  const placed = posts.map(({ GSI_TENANT, data }) => `${GSI_TENANT} ${data.entryId}`).sort();
  return { world, summary, target, placed };
}

describe("content in several locales", () => {
  it("stops the run before any write, with the locales and the choices", async () => {
    const { world, summary } = await migrate(1, undefined);
    expect(summary.output).toContain("root: de-DE (default, 6 records), en-US (6 records), fr-FR (6 records)");
    expect(summary.output).toMatch(/"default".*\n.*"merge".*\n.*"en-US":"root-en-us"/);
    expect(world.target.writeCalls() + world.s3.writeCalls()).toBe(0);
  });

  it("is found when only entries of a model defined in code show it", async () => {
    const records = [v5.entry("inCode", "a", {}), v5.entry("inCode", "b", {}, { scope: FR })];
    expect((await migrate(1, undefined, records)).summary.output).toContain("fr-FR (2 records)");
  });

  it('"default" transfers the real default, and counts and saves the rest', async () => {
    const { world, summary, target, placed } = await migrate(0, "default");
    expect(placed).toEqual(["root post-de-DE"]);
    expect(target.at("T#root#CMS#CM", "post").data.name).toBe("de-DE");
    expect(target.at("T#root#ROLE#r").data.permissions[0].models).toEqual(["b"]);
    expect(summary.notes["Left behind"]).toMatchObject({
      "Content in other locales: root, en-US": 6,
      "Content in other locales: root, fr-FR": 6,
    });
    expect(readLines(summary.files.leftBehind).filter(({ kind }) => kind.includes("other locales"))).toHaveLength(12);
    expect(await world.target.items("audit")).toHaveLength(3);
  });

  it('"merge" keeps every entry, and the default locale\'s model, group and file', async () => {
    const { summary, target, placed } = await migrate(0, "merge");
    expect(placed).toEqual(["root post-de-DE", "root post-en-US", "root post-fr-FR"]);
    expect(target.at("T#root#CMS#CM", "post").data.name).toBe("de-DE");
    expect(target.records.filter(({ TYPE }) => TYPE === "cms.group").map(({ SK }) => SK)).toEqual(["group-de-DE"]);
    expect(target.at("T#root#ROLE#r").data.permissions[0].models).toEqual(["b", "a"]);
    expect(summary.collisions).toBe(0);
  });

  it('"merge" fails what would overwrite a different record', async () => {
    const clashes = [
      v5.model("page", [body], DE),
      v5.model("page", [body, v5.field("text", "more")], EN),
      v5.entry("page", "same", { "text@more": "de" }, { scope: DE }),
      v5.entry("page", "same", { "text@more": "en" }, { scope: EN, revisions: 2 }),
    ];
    const { summary, target } = await migrate(2, "merge", [v5.locales("root", "de-DE", "en-US"), ...clashes]);
    expect(Object.entries(summary.failedByCause)).toEqual([
      [expect.stringContaining("de-DE has a different record"), 4],
    ]);
    expect(target.entry("same").values).toEqual({ "text@more": "de" });
    expect(target.entry("same", "REV#0002")).toBeUndefined();
  });

  it("a map moves a locale to its own tenant, keeps the default and leaves the unlisted", async () => {
    const { world, summary, target, placed } = await migrate(0, { root: { "en-US": "english" } });
    expect(placed).toEqual(["english post-en-US", "root post-de-DE"]);
    const moved = target.at("T#english#CMS#CME#post-en-US", "L");
    expect(moved).toMatchObject({ GSI1_PK: "T#english#CMS#CME#M#post#L", data: { tenant: "english" } });
    expect(opened(moved.data.values["rich-text@body"]).html).toContain("en-US");
    expect(target.at("T#english#CMS#CM", "post").data).toMatchObject({ name: "en-US", group: "content" });
    expect(world.s3.keys("target-files").sort()).toEqual([
      "tenants/english/files/logo.txt",
      "tenants/root/files/logo.txt",
    ]);
    expect(summary.notes["Left behind"]["Content in other locales: root, fr-FR"]).toBe(6);
    expect(stepsOf(summary)).toContain('Create the tenant "english"');
  });

  it("a map with a misspelt locale is refused", async () => {
    const { summary } = await migrate(1, { root: { "en-us": "english" } });
    expect(summary.output).toContain('no locale "en-us" in the tenant "root". Its locales: de-DE, en-US, fr-FR');
  });
});
