// What v6's own code needs of a migrated project, in both of its tables.
import { expect, it } from "vitest";
import { gzipJson } from "../../src/webiny/envelopes.ts";
import { paragraph, stateOf, textNode } from "../../src/webiny/richText/lexicalNodes.ts";
import { png } from "../../src/webiny/sample/images.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, expectSameItems, typed } from "../kit/index.js";
import { companionWorld, targetRows } from "../opensearch/worlds.js";
import { folder, noteAbout, opened, PRESET, readLines, readTarget, seedProject, stepsOf } from "./project.js";

const OS_PRESET = "v5-to-v6-os";
const list = { multipleValues: true };
const drawn = (name, settings) => ({ renderer: { name, settings: { open: true } }, settings });
const tenant = (id, data) => ({ ...v5.tenant(id), data: { ...v5.tenant(id).data, ...data } });
const caption = { editorState: stateOf([paragraph([textNode("The quay")])]) };

const FIELDS = [
  v5.field("file", "cover", { renderer: null }),
  v5.field("rich-text", "body", drawn("rich-text-input")),
  v5.field("rich-text", "more", { ...list, ...drawn("rich-text-inputs") }),
  v5.field("object", "unused", drawn("our-own", { fields: [v5.field("rich-text", "more", list)] })),
  v5.field("dynamicZone", "zone", {
    settings: {
      templates: [
        {
          id: "t",
          fields: [v5.field("object", "faq", drawn("objects", { fields: [v5.field("rich-text", "more", list)] }))],
        },
      ],
    },
  }),
];

const PRIMARY = [
  [
    v5.tenant("root"),
    tenant("acme", { description: "Acme Ltd" }),
    tenant("shut", { status: "disabled", createdBy: null }),
    v5.tenant("made"),
  ],
  ["acme", "made"].flatMap(id => [
    { ...v5.role("v5-all", "full-access", [{ name: "*" }], id), system: true },
    v5.team("owners", ["v5-all"], id),
  ]),
  [
    v5.role("nobody", "anonymous", [], "acme"),
    v5.team("guests", ["nobody"], "acme"),
    { ...v5.team("t1", []), slug: "interns" },
  ],
  v5.role("hr", "hr", [
    { name: "security.group" },
    { name: "security.*" },
    { name: "cms.contentModelGroup", groups: { "en-US": ["old", "content"] } },
  ]),
  [v5.group("old", "ungrouped"), v5.group("content", "content")],
  { ...v5.model("post", FIELDS), tags: ["singleton", "type:model"] },
  v5.entry("post", "post", {
    "file@cover": "https://v5/files/press/moved/a.png",
    "rich-text@body": gzipJson(
      stateOf([paragraph([{ type: "image", src: "https://v5/files/press/moved/a.png", caption }])]),
    ),
    "dynamicZone@zone": [{ _templateId: "t", "object@faq": [{}, { "rich-text@more": null }] }],
  }),
  folder("board", null, { "admin:ann": "owner", "team:t1": "no-access" }),
  folder("pay", "board", { "admin:ann": "viewer", "team:t1": "editor" }),
  v5.file("moved", "press/moved/a.png", "image/png", {
    "object@meta": { "number@width": 3, "number@height": 2 },
    "object@location": { "text@folderId": "pay#0001" },
  }),
  v5.file("legacy", "9l9-a.txt", "text/plain"),
].flat();

const V6_OWN = [
  { PK: "T#root#CMS#CMG", SK: "new", data: { id: "new", slug: "ungrouped" } },
  { PK: "T#root#CMS#CME#made", SK: "L", data: { modelId: "wbyTenant", createdOn: "2026-01-01T00:00:00.000Z" } },
  { PK: "T#made#ROLE#v6-all", SK: "A", GSI1_PK: "T#made#ROLES", GSI1_SK: "full-access", data: { id: "v6-all" } },
];

it("both tables get what v6 reads, a second run changes nothing, and verify covers what was built", async () => {
  const fileUrls = { source: "https://v5", target: "https://v6" };
  const { world } = await companionWorld(v5.companionRows(PRIMARY), {
    primary: PRIMARY,
    fileUrls,
    target: { indexPrefix: "p-" },
  });
  await world.target.put("target", V6_OWN.map(typed));
  world.s3.put("source-files", "press/moved/a.png", png(3, 2));
  world.s3.put("source-files", "9l9-a.txt", "text");

  const summary = await world.call(0, PRESET);
  await world.call(0, OS_PRESET);

  const { records, at, entry } = await readTarget(world);
  const documents = await targetRows(world);
  const document = id => documents[`T#root#CMS#CME#${id} L`]?.data;
  const everywhere = id => [entry(id), entry(id, "REV#0001"), document(id)];

  // Files are served by the first segment of their keys.
  const served = name => at(`KV#global:FileManager/File/${name}/Metadata`)?.data.value;
  expect(everywhere("moved").map(({ values }) => values["text@key"])).toEqual(Array(3).fill("moved/a.png"));
  expect(world.s3.keys("target-files").sort()).toEqual([
    "tenants/root/files/9l9-a.txt",
    "tenants/root/files/moved/a.png",
  ]);
  expect([served("moved").bucketKey, served("press")]).toEqual(["tenants/root/files/moved/a.png", undefined]);
  expect(served("9l9-a.txt")).toEqual({ ...served("legacy"), id: "legacy" });
  expect(readLines(summary.files.notes).map(({ detail }) => detail)).toContain("press/moved/a.png → moved/a.png");
  for (const { values, location } of everywhere("moved")) {
    expect(values["object@metadata"]["object@image"]).toMatchObject({ "number@width": 3, "number@height": 2 });
    expect([values["object@meta"], location]).toEqual([undefined, { folderId: "pay" }]);
  }
  expect(document("legacy").values["object@metadata"]).toEqual({});

  // Models and their values.
  const { fields, tags } = at("T#root#CMS#CM", "post").data;
  expect(tags).toEqual(["singleEntry", "type:model"]);
  expect([...fields.slice(0, 4), ...fields[4].settings.templates[0].fields].map(({ renderer }) => renderer)).toEqual([
    null,
    ...["lexical-text-input", "lexical-text-inputs", "our-own", "objects-accordion"].map(name => drawn(name).renderer),
  ]);
  for (const values of [entry("post").values, document("post").rawValues]) {
    expect(values["file@cover"]).toBe("https://v6/files/moved/a.png");
    expect(opened(values["rich-text@body"]).html).toContain('src="https://v6/files/moved/a.png" alt="The quay"');
    const holders = [values, ...values["dynamicZone@zone"][0]["object@faq"]];
    expect(holders.map(map => opened(map["rich-text@more"]))).toEqual([[], [], []]);
    expect(values).not.toHaveProperty("object@unused");
  }
  expect(document("post").values).toEqual({});
  expect(noteAbout(summary, "captions")).toEqual({ "post.body": 2 });

  // Folders.
  expect(at("T#root#FLP#pay")).toEqual({
    PK: "T#root#FLP#pay",
    SK: "A",
    TYPE: "aco.flp",
    GSI_TENANT: "root",
    _et: "ACO.flp",
    _ct: v5.SAVED_ON,
    _md: v5.SAVED_ON,
    GSI1_PK: "T#root#AT#FmFile#FLP",
    GSI1_SK: "root/board/pay",
    GSI2_PK: "T#root#FLP",
    GSI2_SK: "board",
    data: {
      id: "pay",
      tenant: "root",
      type: "FmFile",
      slug: "pay",
      parentId: "board",
      path: "root/board/pay",
      permissions: [
        { target: "admin:ann", level: "viewer" },
        { target: "team:interns", level: "no-access", inheritedFrom: "parent:board" },
      ],
    },
  });
  for (const { values } of everywhere("pay")) {
    expect(values).toMatchObject({
      "text@path": "root/board/pay",
      "object@permissions": [{}, { "text@target": "team:interns" }],
    });
  }

  // Tenants.
  expect(["acme", "shut"].map(id => [at(`T#${id}`).data.status, entry(id).values["text@status"]])).toEqual([
    ["enabled", "enabled"],
    ["disabled", "disabled"],
  ]);
  expect(entry("acme", "REV#0001")).toEqual(entry("acme"));
  expect(entry("acme")).toMatchObject({
    id: "acme#0001",
    modelId: "wbyTenant",
    revisionCreatedOn: v5.SAVED_ON,
    savedBy: v5.EDITOR,
  });
  expect(["acme", "shut"].map(id => opened(entry(id).values["long-text@description"]))).toEqual([
    "Acme Ltd",
    "(no description)",
  ]);
  expect(documents["T#root#CMS#CME#acme L"]).toMatchObject({
    index: "p-root-headless-cms-wbytenant",
    GSI_TENANT: "root",
    data: { ...entry("acme"), values: { "long-text@description": "Acme Ltd" }, latest: true, __type: "cms.entry.l" },
  });
  expect([entry("made", "REV#0001"), document("made"), document("root")]).toEqual([undefined, undefined, undefined]);
  expect(V6_OWN.map(({ PK, SK }) => at(PK, SK))).toEqual(V6_OWN);

  // Roles and groups.
  expect(["acme", "made"].map(id => at(`T#${id}#TEAM#owners`).data.roles)).toEqual([["v5-all"], ["v6-all"]]);
  expect([at("T#acme#ROLE#v5-all").data.system, at("T#made#ROLE#v5-all")]).toEqual([true, undefined]);
  expect(stepsOf(summary).match(/Assign the role "\S+"/g)).toEqual(['Assign the role "anonymous"']);
  expect(at("T#root#ROLE#hr").data.permissions).toEqual([
    { name: "security.role" },
    { name: "security.*" },
    { name: "cms.contentModelGroup", groups: ["ungrouped", "new", "content"] },
  ]);
  expect(records.filter(({ PK }) => PK === "T#root#CMS#CMG").map(({ SK }) => SK)).toEqual(["content", "new"]);

  const before = await world.target.items("target");
  expect((await world.call(0, PRESET)).notes).toEqual(summary.notes);
  expectSameItems(await world.target.items("target"), before);

  const built = [
    entry => entry.TYPE === "aco.flp",
    entry => entry.data.modelId === "wbyTenant" && entry.TYPE,
    entry => entry.data.system,
  ];
  const damaged = built
    .map(test => records.find(test))
    .map(record => ({ ...record, data: { ...record.data, version: 7 } }));
  await world.target.put("target", damaged.map(typed));
  await world.target.call("DeleteItem", { TableName: "target-os", Key: typed({ PK: "T#root#CMS#CME#shut", SK: "L" }) });
  expect(await world.call(2, PRESET, { verify: true })).toMatchObject({
    missing: 0,
    different: 3,
    extra: V6_OWN.length,
  });
  expect(await world.call(2, OS_PRESET, { verify: true })).toMatchObject({ missing: 1, different: 0, extra: 0 });
}, 120_000);

it("two tenants that a locale map joins end with one group for a slug, whichever is written first", async () => {
  const world = await createWorld();
  const [DE, ACME] = [
    { tenant: "root", locale: "de-DE" },
    { tenant: "acme", locale: "en-US" },
  ];
  const records = [
    v5.locales("root", "en-US", "de-DE"),
    v5.group("german", "ungrouped", DE),
    v5.group("own", "ungrouped", ACME),
  ];
  await seedProject(world, records, { config: { webiny: { locales: { root: { "de-DE": "acme" } } } } });

  await world.call(0, PRESET);

  expect((await readTarget(world)).records.map(({ PK, SK }) => `${PK} ${SK}`)).toEqual(["T#acme#CMS#CMG own"]);
});

it("the tenants' documents are built by the first of separate segments, also from a table with no indexes", async () => {
  const { world } = await companionWorld([]);
  await world.source.createTable("restored");
  await world.source.put("restored", [v5.tenant("root"), v5.tenant("acme")].map(typed));
  world.write("config.ts", world.read("config.ts").replace('"tableName": "source"', '"tableName": "restored"'));
  const args = ["process-segment", "--config", "config.ts", "--preset", OS_PRESET, "--runId", "r", "--total", "2"];

  for (const [segment, written] of [
    ["1", []],
    ["0", ["T#root#CMS#CME#acme L"]],
  ]) {
    const { code, output } = await world.cli([...args, "--segment", segment]);
    expect([code, Object.keys(await targetRows(world))], output).toEqual([0, written]);
  }
});
