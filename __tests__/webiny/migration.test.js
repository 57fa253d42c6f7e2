// One project that holds every trap the migration knows, migrated once.
import { statSync } from "node:fs";
import { pack } from "jsonpack";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { gzipJson, gzipText } from "../../src/webiny/envelopes.ts";
import { element, paragraph, stateOf, textNode } from "../../src/webiny/richText/lexicalNodes.ts";
import { png } from "../../src/webiny/sample/images.ts";
import { SAMPLE_FILE_URL, sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, expectSameItems, plain, typed } from "../kit/index.js";
import { jpeg } from "./images.js";
import { noteAbout, opened, PRESET, readLines, readTarget, seedProject, stepsOf } from "./project.js";

const ACME = { tenant: "acme", locale: "de-DE" };
const V6_URL = "https://v6.example.com/files/$&/";
const AWKWARD_KEY = "photo/ä +%20?.jpg";
const state = text => stateOf([paragraph([textNode(text)])]);
const lexical = text => gzipJson(state(text));
const list = { multipleValues: true };

const sample = sampleProject({ articles: 12, images: 2 });
const records = [
  ...sample.primary(),
  v5.tenant("acme"),
  v5.locales("acme", "de-DE", "en-US"),
  v5.group("content", "inhalt", ACME),
  v5.model("article", [v5.field("rich-text", "text")], ACME),
  v5.entry("article", "acme-1", { "rich-text@text": lexical("Hallo") }, { scope: ACME }),
  v5.role(
    "de",
    "de",
    [
      { name: "content.i18n", locales: ["de-DE"] },
      { name: "cms.contentModel", models: { "de-DE": ["article"], "fr-FR": ["other"] } },
      { name: "cms.contentModelGroup", groups: { "de-DE": ["content"] } },
    ],
    "acme",
  ),
  v5.role("acme-owners", "full-access", [], "acme"),
  v5.team("admins", ["owners", "editors"]),
  v5.team("admins", ["acme-owners"], "acme"),

  v5.model("kinds", [
    v5.field("rich-text", "old", { storageId: "old" }),
    v5.field("text:slug", "slug", { storageId: "text@slug" }),
    v5.field("rich-text", "stray", { fieldId: "strayName" }),
    v5.field("dynamicZone", "zone", {
      storageId: "text@zone",
      settings: { templates: [{ id: "t", fields: [v5.field("rich-text", "inner"), v5.field("file", "pics", list)] }] },
    }),
    v5.field("rich-text", "many", list),
    v5.field("rich-text", "odd"),
    v5.field("long-text", "note"),
    v5.field("long-text", "notes", list),
    v5.field("object", "location", { settings: { fields: [v5.field("text", "city")] } }),
  ]),
  v5.entry("kinds", "keys", {
    old: lexical("old"),
    "text@slug": "a-slug",
    strayName: lexical("stray"),
    "dynamicZone@zone": [
      { _templateId: "t", "rich-text@inner": lexical("inner"), "file@pics": [`${SAMPLE_FILE_URL}a`, null] },
      { _templateId: "gone", "rich-text@inner": lexical("kept") },
    ],
  }),
  v5.entry(
    "kinds",
    "texts",
    {
      "rich-text@many": { compression: "jsonpack", value: pack([state("one"), state("two")]) },
      "rich-text@stray": stateOf([element("callout", [textNode("inside")]), paragraph([textNode("after")])]),
      "rich-text@odd": gzipJson({ tag: "div" }),
      old: { compression: "jsonpack", value: null },
      "long-text@note": gzipText("42"),
      "long-text@notes": { ...gzipText('["a","b"]'), isArray: true },
      "object@location": { "text@city": "Oslo" },
    },
    { attributes: { binOriginalFolderId: "photos#0002", location: { folderId: "photos#0003" } } },
  ),
  v5.entry("kinds", "empty", { "long-text@note": gzipText(""), "long-text@notes": { ...gzipText(""), isArray: true } }),
  v5.entry("inCode", "code", { "object@items": [{ "rich-text@body": lexical("code") }] }),
  v5.entry("nowhere", "lost", { "rich-text@body": lexical("as it was") }),
  v5.entry("webinyTaskNotes", "notes", {}),
  v5.entry("myAcoSearchRecords", "mine", {}),
  v5.entry("webinyTask", "task", {}),
  v5.entry("acoFolder", "child", { "text@parentId": "photos#0002" }, { revisions: 2 }),
  v5.folderPermissions("child#0002", "photos#0001", [{ level: "viewer", inheritedFrom: "parent:photos#0001" }]),
  v5.entry("mailerSettings", "mail", { host: "mail.example.com", password: "ciphertext" }, { revisions: 2 }),

  v5.file("photo", AWKWARD_KEY, "image/jpeg", { "text@name": undefined, "object@meta": { "boolean@private": true } }),
  v5.file("broken", "broken.png", "image/png", { "object@meta": { "number@width": 7, "number@height": 5 } }),
  v5.file("seeded", "logo.svg", "image/svg+xml", { "text@aliases": ["/logo"] }),
  v5.file("seeded", "logo.svg", "image/svg+xml", {}, ACME),
  { PK: "T#root#L#en-US#FM#Fseeded", SK: "ALIAS#/logo", TYPE: "fm.fileAlias", data: { alias: "/logo" } },

  v5.auditLog("no-app", { "text@app": undefined, "text@data": "not JSON" }),
  v5.auditLog(
    "in-payload",
    { "text@data": JSON.stringify(gzipJson({ after: { savedBy: { id: "u" } } })) },
    { attributes: { createdBy: null, savedBy: null, revisionCreatedBy: null, revisionSavedBy: null } },
  ),
  v5.auditLog(
    "nobody",
    { "text@initiator": null },
    { attributes: { createdBy: null, savedBy: null, revisionCreatedBy: null, revisionSavedBy: null } },
  ),
];

const EXACT = {
  empty: { S: "" },
  bytes: { B: "" },
  long: { N: "0.12345678901234567890123" },
  huge: { N: "12345678901234567890.5" },
};
const TARGET_OWN = [
  { PK: "T#root", SK: "A", TYPE: "tenancy.tenant", data: { id: "root", name: "The v6 root" } },
  { PK: "T#root#ROLE#v6-owners", SK: "A", GSI1_PK: "T#root#ROLES", GSI1_SK: "full-access", data: { id: "v6-owners" } },
];

let world, summary, target, audit;

beforeAll(async () => {
  world = await createWorld({ keep: true });
  const files = {
    ...Object.fromEntries(sample.files.map(({ key, body }) => [key, body])),
    [AWKWARD_KEY]: jpeg({ pixels: 1e6 }),
    "broken.png": png(1, 1).subarray(4),
    "logo.svg": "<svg/>",
  };
  const config = { fileUrls: { source: SAMPLE_FILE_URL, target: V6_URL }, pipeline: { modelsDir: "./models" } };
  await seedProject(world, records, { files, config });
  await world.source.put("source", [{ ...typed(v5.entry("kinds", "exact", {})[0]), values: { M: EXACT } }]);
  await world.target.put("target", TARGET_OWN.map(typed));
  const items = { id: "items", type: "object", list: true, settings: { fields: [{ id: "body", type: "rich-text" }] } };
  world.write("models/export.json", JSON.stringify({ groups: [], models: [{ modelId: "inCode", fields: [items] }] }));

  summary = await world.call(0, PRESET);
  [target, audit] = await Promise.all([readTarget(world), readTarget(world, "audit")]);
});
afterAll(() => world.stop());

const html = envelope => opened(envelope).html.replace(/<[^>]*>/g, "");

describe("entries and models", () => {
  it("an entry gets v6's keys and shape", () => {
    const { PK, GSI1_PK, GSI1_SK, GSI_TENANT, TYPE, data, ...rest } = target.at("T#root#CMS#CME#article-3", "P");
    expect({ GSI1_PK, GSI1_SK, GSI_TENANT, TYPE }).toEqual({
      GSI1_PK: "T#root#CMS#CME#M#article#P",
      GSI1_SK: "article-3#0001",
      GSI_TENANT: "root",
      TYPE: "cms.entry.p",
    });
    expect(Object.keys(rest).sort()).toEqual(["SK", "_ct", "_et", "_md"]);
    expect(data).toMatchObject({ entryId: "article-3", tenant: "root", status: "published" });
    expect(data).not.toHaveProperty("locale");
    expect(data).not.toHaveProperty("webinyVersion");
  });

  it("a model gets its group's slug and v6's field attributes, at any depth", () => {
    const { group, fields } = target.at("T#root#CMS#CM", "kinds").data;
    expect(group).toBe("content");
    const { id, fieldId, storageId, type, label, ...renamed } = fields[3].settings.templates[0].fields[1];
    expect(renamed).toEqual({ list: true, note: null, placeholder: null });
  });

  it("a tenant with no en-US content is converted with its own model and group", () => {
    expect(html(target.entry("acme-1", "L", "acme").values["rich-text@text"])).toBe("Hallo");
    expect(target.at("T#acme#CMS#CM", "article").data.group).toBe("inhalt");
  });

  it("values end up under their field's storage id, converted", () => {
    const { values } = target.entry("keys");
    expect(Object.keys(values).sort()).toEqual(["old", "rich-text@many", "rich-text@stray", "text@slug", "text@zone"]);
    const converted = [values.old, values["rich-text@stray"], values["text@zone"][0]["rich-text@inner"]];
    expect(converted.map(html)).toEqual(["old", "stray", "inner"]);
    expect(values["text@zone"][1]).toEqual({ _templateId: "gone", "rich-text@inner": lexical("kept") });
  });

  it("lists, plain states and Editor.js are converted, and what is unknown is reported", () => {
    const { values } = target.entry("texts");
    expect(opened(values["rich-text@many"]).map(item => JSON.parse(item.state))).toEqual([state("one"), state("two")]);
    expect(html(values["rich-text@stray"])).toBe("insideafter");
    expect(opened(target.entry("article-9").values["rich-text@body"]).html).toMatch(/^<h2>.*<\/h2><p>/);
    expect(values["rich-text@odd"]).toEqual(gzipJson({ tag: "div" }));
    expect(noteAbout(summary, "unknown types")).toEqual({ callout: 2 });
    expect(noteAbout(summary, "no known format")).toEqual({ "kinds.odd": 2 });
  });

  it("long text is stored as v6 writes it", () => {
    const [full, empty] = [target.entry("texts").values, target.entry("empty").values];
    expect([full, empty].map(values => opened(values["long-text@note"]))).toEqual(["42", ""]);
    expect([full, empty].map(values => JSON.parse(opened(values["long-text@notes"])))).toEqual([["a", "b"], []]);
    expect(full["long-text@notes"].isArray).toBe(true);
  });

  it("model files with v6's lists are used, and entries with no model are counted", () => {
    expect(html(target.entry("code").values["object@items"][0]["rich-text@body"])).toBe("code");
    expect(target.at("T#root#CMS#CM", "inCode")).toBeUndefined();
    expect(target.entry("lost").values).toEqual({ "rich-text@body": lexical("as it was") });
    expect(noteAbout(summary, "no known model")).toEqual({ nowhere: 2, webinyTaskNotes: 2, myAcoSearchRecords: 2 });
  });

  it("untouched values arrive exactly", async () => {
    const item = (await world.target.items("target")).find(({ PK }) => PK.S === "T#root#CMS#CME#exact");
    expect(item.data.M.values.M).toEqual({ ...EXACT, "rich-text@many": { M: typed(gzipJson([])) } });
  });

  it("users' fields and models are not taken for Webiny's", () => {
    expect(target.entry("texts").values["object@location"]).toEqual({ "text@city": "Oslo" });
    expect(target.entry("photo").values).not.toHaveProperty("object@location");
    expect(["notes", "mine", "task"].map(id => target.entry(id)?.entryId)).toEqual(["notes", "mine", undefined]);
  });

  it("every row knows the published version, a draft over it included", () => {
    const live = (id, ...rows) => rows.map(SK => target.entry(id, SK).live);
    expect(live("article-3", "L", "P", "REV#0001", "REV#0002")).toEqual(Array(4).fill({ version: 1 }));
    expect(live("article-1", "L", "REV#0001")).toEqual([null, null]);
    expect(target.entry("photo")).not.toHaveProperty("live");
  });
});

describe("folders", () => {
  it("lose their revisions, in keys too", () => {
    expect(target.at("T#root#FLP#child")).toMatchObject({
      TYPE: "aco.flp",
      GSI1_PK: "T#root#AT#FmFile#FLP",
      GSI2_PK: "T#root#FLP",
      GSI2_SK: "photos",
      data: { id: "child", parentId: "photos", permissions: [{ inheritedFrom: "parent:photos" }] },
    });
    expect(target.entry("texts")).toMatchObject({ binOriginalFolderId: "photos", location: { folderId: "photos" } });
    expect(target.entry("child")).toMatchObject({ modelId: "wbyAcoFolder", values: { "text@parentId": "photos" } });
  });
});

describe("security", () => {
  it("a restricted role keeps its models and groups", () => {
    expect(target.at("T#acme#ROLE#de")).toMatchObject({
      TYPE: "security.role",
      GSI1_PK: "T#acme#ROLES",
      _et: "SecurityRole",
    });
    expect(target.at("T#acme#ROLE#de").data.permissions).toEqual([
      { name: "cms.contentModel", models: ["article"] },
      { name: "cms.contentModelGroup", groups: ["inhalt", "content"] },
    ]);
    expect(stepsOf(summary)).toContain('Review the role "de"');
  });

  it("tenants arrive, and the target keeps its root tenant and built-in roles", () => {
    const acme = v5.tenant("acme");
    expect(target.at("T#acme")).toEqual({
      ...acme,
      GSI_TENANT: "acme",
      data: { ...acme.data, isInstalled: true, status: "enabled" },
    });
    expect(TARGET_OWN.map(({ PK }) => target.at(PK))).toEqual(TARGET_OWN);
    expect(target.at("T#root#ROLE#owners")).toBeUndefined();
    expect(target.at("T#root#ADMIN_USER#editor")).toBeUndefined();
  });

  it("teams get roles, with the target's ids for built-in ones", () => {
    expect(target.at("T#root#TEAM#admins").data.roles).toEqual(["v6-owners", "editors"]);
    expect(target.at("T#acme#TEAM#admins").data.roles).toEqual(["acme-owners"]);
    expect(target.at("T#acme#ROLE#acme-owners").data.slug).toBe("full-access");
  });
});

describe("files", () => {
  const metadata = id => target.at(`KV#global:FileManager/File/${id}/Metadata`).data.value;

  it("one with no name and an awkward key is copied, with its metadata record", () => {
    const bucketKey = `tenants/root/files/${AWKWARD_KEY}`;
    expect(metadata("photo")).toEqual({ id: "photo", tenant: "root", bucketKey, contentType: "image/jpeg", size: 1 });
    expect(Buffer.from(world.s3.get("target-files", bucketKey).body).equals(jpeg({ pixels: 1e6 }))).toBe(true);
  });

  it("an image is read once for all of its rows, by range", () => {
    for (const SK of ["L", "REV#0001"]) {
      expect(target.entry("photo", SK).values["object@metadata"]).toMatchObject({
        "object@image": { "number@width": 640, "text@format": "jpeg" },
        "searchable-json@iptc": { Headline: "Harbour" },
      });
    }
    expect(world.s3.calls("GetObject")).toBe(4);
  });

  it("an unreadable image keeps its stored size, and is reported with its key", () => {
    expect(target.entry("broken").values["object@metadata"]["object@image"]).toMatchObject({ "number@width": 7 });
    expect(readLines(summary.files.notes)).toContainEqual(
      expect.objectContaining({
        key: "T#root#L#en-US#CMS#CME#CME#broken : L",
        label: expect.stringContaining("damaged"),
      }),
    );
  });

  it("a file that two tenants share keeps the root tenant's metadata record", () => {
    expect(metadata("seeded").tenant).toBe("root");
    expect(world.s3.keys("target-files")).toEqual(expect.arrayContaining(["tenants/acme/files/logo.svg"]));
    expect(summary.collisions).toBe(0);
  });

  it("private files and aliases are listed for the operator", () => {
    expect(stepsOf(summary)).toMatch(/alias URLs/);
    const listed = readLines(summary.files.notes).filter(({ label }) => label.includes("private"));
    expect(listed.map(({ detail }) => detail)).toEqual([AWKWARD_KEY]);
  });

  it("fileUrls applies to file fields, rich text and the settings", () => {
    const { values } = target.entry("article-0");
    const url = `${V6_URL}image-0/harbour%20view%200.png`;
    expect(values["file@cover"]).toBe(url);
    expect(opened(values["rich-text@body"]).state).toContain(url);
    expect(opened(values["rich-text@body"]).html).toContain(`href="${url.replace("&", "&amp;")}"`);
    expect(target.entry("keys").values["text@zone"][0]["file@pics"]).toEqual([`${V6_URL}a`, null]);
    expect(target.entry("texts").values.old).toEqual({ compression: "jsonpack", value: null });
    expect(target.at("KV#root:FileManager/General").data.value.srcPrefix).toBe(V6_URL);
  });
});

describe("audit logs", () => {
  const B = "T#root#AUDIT_LOG";

  it("link to the audited item, and expire by their own age", () => {
    const log = audit.records.find(({ data }) => data.createdBy.id === "editor" && data.app === "HEADLESS_CMS");
    const time = Date.parse(v5.SAVED_ON);
    expect(log).toMatchObject({
      PK: B,
      SK: expect.stringMatching(/^[\da-f]{24}$/),
      GSI4_PK: `${B}#ENTITY_ID#article-0`,
      GSI5_PK: `${B}#APP#HEADLESS_CMS#ENTITY#ENTRY_REVISION#ACTION#PUBLISH#CREATEDBY#editor`,
      GSI9_SK: time,
      expiresAt: time / 1000 + 60 * 86_400,
      data: { id: log.SK, entityId: "article-0#0001", createdOn: v5.SAVED_ON },
    });
    expect(stepsOf(summary)).toContain("webiny.auditLogRetentionDays");
  });

  it("never have undefined in a key, and are counted as transferred only when written", () => {
    expect(audit.records.map(({ GSI2_PK }) => GSI2_PK.slice(B.length)).sort()).toEqual([
      "#APP#HEADLESS_CMS#CREATEDBY#editor",
      "#APP#HEADLESS_CMS#CREATEDBY#u",
      "#APP#unknown#CREATEDBY#editor",
    ]);
    expect(audit.records.map(({ data }) => JSON.parse(data.content))).toContain("not JSON");
    expect(summary.byPipeline.transferred.AuditLogs).toBe(3);
  });
});

describe("what has no v6 form", () => {
  it("the mailer's revisions are dropped, and the password is asked for", () => {
    expect(JSON.stringify(target.records)).not.toContain("ciphertext");
    expect(target.at("KV#root:Mailer/Settings/Transport").data.value).toEqual({ host: "mail.example.com" });
    expect(stepsOf(summary)).toContain("Enter the mailer password again");
  });

  it("is counted by kind and saved whole, for its owner alone", () => {
    expect(summary.notes["Left behind"]).toEqual({
      "Admin users (set webiny.adminUsers to transfer them)": 1,
      "API keys": 1,
      "Audit logs with no creator or date": 1,
      "Built-in roles (the target keeps its own)": 1,
      "File aliases": 1,
      "Forms and their settings": 1,
      Locales: 5,
      "Page Builder pages (set webiny.pages to convert them)": 3,
      "Page Builder blocks, templates, menus, categories and settings": 1,
      "The root tenant (the target keeps its own)": 1,
    });
    const saved = readLines(summary.files.leftBehind);
    expect(saved).toHaveLength(16);
    const apiKey = saved.find(({ kind }) => kind === "API keys");
    expect(plain(apiKey.record.Item)).toEqual(records.find(({ TYPE }) => TYPE === "security.apiKey"));
    expect(statSync(summary.files.leftBehind).mode & 0o777).toBe(0o600);
    expect(stepsOf(summary)).toContain("Create the API keys again");
  });
});

describe("afterwards", () => {
  it("a second run, in other segments and in pages that split entries, gives the same target", async () => {
    const tables = () => Promise.all(["target", "audit"].map(table => world.target.items(table)));
    const before = await tables();
    world.write("config.ts", world.read("config.ts").replace('"segments": 2', '"segments": 1'));
    const smallPages = world.source.intercept("Scan", ({ input, forward }) => forward({ ...input, Limit: 2 }));
    expect((await world.call(0, PRESET)).segments.total).toBe(1);
    smallPages.remove();
    expect(smallPages.fired).toBeGreaterThan(summary.scanned / 2);
    expectSameItems((await tables()).flat(), before.flat());
  });

  it("a dry run writes nothing, audit logs included", async () => {
    const writes = () => world.target.writeCalls() + world.s3.writeCalls();
    const before = writes();
    expect((await world.call(0, PRESET, { dryRun: true })).transferred).toBe(summary.transferred);
    expect(writes()).toBe(before);
  });

  it("verify finds a lost audit log and nothing else, and ends on its verdict", async () => {
    const [{ PK, SK }] = audit.records;
    await world.target.call("DeleteItem", { TableName: "audit", Key: typed({ PK, SK }) });
    const found = await world.run(2, PRESET, "verify");
    expect(found).toMatchObject({ missing: 1, different: 0, notes: { "Left behind": summary.notes["Left behind"] } });
    expect(found.stderr).toMatch(/\nNot verified: 1 missing\.\n$/);
    expect(found.stderr).not.toMatch(/Unmatched, by type|Forms and their settings/);
  });
});
