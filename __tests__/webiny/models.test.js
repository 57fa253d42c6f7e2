import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { gzipText } from "../../src/webiny/envelopes.ts";
import { readModelFiles } from "../../src/webiny/models/modelFiles.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, rows } from "../kit/index.js";
import { noteAbout, opened, PRESET, readTarget, seedProject } from "./project.js";

describe("model files", () => {
  function read(files) {
    const directory = mkdtempSync(join(tmpdir(), "models-"));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), content);
    const { models, problems } = readModelFiles(directory);
    return { ids: [...models.keys()], problems };
  }
  const json = value => JSON.stringify(value, null, 2);
  const model = modelId => ({ modelId, fields: [] });

  it("are read in each shape and encoding", () => {
    const files = {
      "1.json": `\ufeff${json(model("one"))}`,
      "2.JSON": Buffer.from(`\ufeff${json([model("twö")])}`.replaceAll("\n", "\r\n"), "utf16le"),
      "3.json": json({ groups: [{}], models: [model("three")] }),
      "._3.json": "\0",
      "notes.txt": "not a model",
    };
    expect(read(files)).toEqual({ ids: ["one", "twö", "three"], problems: [] });
  });

  it("that cannot be used are named", () => {
    const { ids, problems } = read({
      "a.json": "{",
      "b.json": "[]",
      "c.json": json([{ modelId: "x" }, null, model("y")]),
    });
    expect(ids).toEqual(["y"]);
    expect(problems).toEqual(
      [
        /a.json is not valid JSON/,
        /b.json holds no model/,
        /Model x in .*c.json.*fields is not a list/,
        /Model 2 in/,
      ].map(pattern => expect.stringMatching(pattern)),
    );
  });

  it("may be absent", () => expect(readModelFiles("/no/such/folder")).toEqual({ models: new Map(), problems: [] }));
});

describe("ctx.modelProvider", () => {
  const ACME = { tenant: "acme", locale: "de-DE" };
  const STAMP = `runner.register(pipeline("All").use(async ({ record, modelProvider, compressionHandler }) => {
    record.model = modelProvider.getModel("post")?.name ?? null;
    record.models = modelProvider.getModelIds().length;
    record.text = await compressionHandler.decompress(record.text);
  }).build());`;

  it("gives each record the models of its tenant and locale, from every page, under any preset", async () => {
    const world = await createWorld({ segments: 1 });
    const bulky = Array.from({ length: 5 }, (_, n) => ({ ...v5.model(`a${n}`, []), description: "x".repeat(300_000) }));
    await seedProject(world, [
      ...bulky,
      { ...v5.model("post", []), name: "root's" },
      { ...v5.model("post", [], ACME), name: "acme's" },
      v5.locales("root", "en-US"),
      v5.locales("acme", "de-DE"),
      v5.team("t", [], "acme"),
      v5.entry("post", "1", {}, { attributes: { text: gzipText("raw text") } })[0],
      v5.entry("post", "2", {}, { scope: { ...ACME, locale: "fr-FR" } })[0],
    ]);
    world.preset("stamp", STAMP);
    await world.call(0, "stamp");
    const { at } = await readTarget(world);
    expect(at("T#root#L#en-US#CMS#CME#CME#1", "L")).toMatchObject({ model: "root's", models: 6, text: "raw text" });
    expect(at("T#acme#TEAM#t")).toMatchObject({ model: "acme's", models: 1 });
    expect(at("T#acme#L#fr-FR#CMS#CME#CME#2", "L")).toMatchObject({ model: null, models: 0 });
  });

  it("costs a table that is not Webiny's no request and no warning", async () => {
    const world = await createWorld({ segments: 1 });
    await world.seed(rows(5));
    world.preset("stamp", STAMP);
    const { stderr, warnings } = await world.run(0, "stamp");
    expect(world.source.calls("Query")).toBe(0);
    expect(stderr).not.toMatch(/warn/i);
    expect(warnings).toEqual([]);
    expect((await readTarget(world)).records.map(({ models }) => models)).toEqual([0, 0, 0, 0, 0]);
  });

  it("has the root tenant's models by the time of a user's AfterLoadPresetHook", async () => {
    const world = await createWorld({ segments: 1 });
    const code = `register(container) {
      container.registerInstance(api.AfterLoadPresetHook, {
        execute: () => void (process.env.MODELS = container.resolve(api.ModelProvider).getModelIds().join()),
      });
    }`;
    await seedProject(world, [v5.locales("root", "en-US"), v5.model("post", [])], { code });
    world.preset(
      "stamp",
      `runner.register(pipeline("All").use(ctx => void (ctx.record.seen = process.env.MODELS)).build());`,
    );
    await world.call(0, "stamp");
    expect((await readTarget(world)).records.map(({ seen }) => seen)).toEqual(["post", "post", "post"]);
  });

  it("can be replaced, and is then told every tenant's default locale", async () => {
    const world = await createWorld({ segments: 1 });
    const code = `register(container) {
      class Provider {
        async preloadModels(locales) { this.locale = locales.get("acme"); }
        getModel(modelId) { return { modelId, fields: [{ id: this.locale, type: "long-text" }] }; }
        getModelIds() { return []; }
      }
      container.register(api.ModelProvider.createImplementation({ implementation: Provider, dependencies: [] }));
    }`;
    const entry = v5.entry("post", "1", { "long-text@de-DE": gzipText("text") }, { scope: ACME });
    await seedProject(world, [v5.tenant("acme"), v5.locales("acme", "de-DE"), entry], { code });
    await world.call(0, PRESET);
    const target = await readTarget(world);
    expect(opened(target.entry("1", "L", "acme").values["long-text@de-DE"])).toBe("text");
  });
});

it("a file with a long text field of the project's own is counted until modelsDir has its model", async () => {
  const world = await createWorld({ segments: 1 });
  const records = [
    v5.file("plain", "b.txt", "text/plain"),
    v5.file("extended", "a.txt", "text/plain", { "object@extensions": { "long-text@credit": gzipText("42") } }),
  ];
  await seedProject(world, records, {
    files: { "a.txt": "a", "b.txt": "b" },
    config: { pipeline: { modelsDir: "./models" } },
  });
  expect(noteAbout(await world.call(0, PRESET), "no known model")).toEqual({ fmFile: 2 });

  const extensions = v5.field("object", "extensions", { settings: { fields: [v5.field("long-text", "credit")] } });
  world.write("models/file.json", JSON.stringify({ modelId: "fmFile", fields: [extensions] }));
  expect(noteAbout(await world.call(0, PRESET), "no known model")).toBeUndefined();
  expect(opened((await readTarget(world)).entry("extended").values["object@extensions"]["long-text@credit"])).toBe(
    "42",
  );
});

it("a model file that cannot be read stops the run before any write, also under a preset with no preflight", async () => {
  const world = await createWorld({ segments: 1 });
  await seedProject(world, v5.entry("post", "1", {}), { config: { pipeline: { modelsDir: "./models" } } });
  world.write("models/post.json", '{ "modelId": "post", ');
  world.preset("own", `runner.register(pipeline("All").use([api.wrapInData, api.transformRichText]).build());`);

  for (const preset of [PRESET, "own"]) {
    expect((await world.run(1, preset)).output).toMatch(/post\.json is not valid JSON[^]*move it out of that folder/);
  }
  expect(world.target.writeCalls()).toBe(0);
});
