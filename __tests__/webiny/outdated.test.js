import { expect, it } from "vitest";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, typed } from "../kit/index.js";
import { companionWorld } from "../opensearch/worlds.js";
import { noteAbout, PRESET, readTarget, seedProject, stepsOf } from "./project.js";

const DE = { tenant: "root", locale: "de-DE" };
const OLD = { location: null, revisionCreatedOn: null, webinyVersion: "5.36.2" };
const old = (modelId, id, scope) => v5.entry(modelId, id, {}, { scope, attributes: OLD });
const history = (PK, data) => ({ PK, SK: "A", data });

it("a table that v5 has not brought up to date is refused in both lanes, with the steps, until the config allows it", async () => {
  const primary = [
    { ...v5.model("post", []), pluralApiName: null, webinyVersion: "0.0.0" },
    old("post", "b"),
    old("post", "a"),
    v5.entry("post", "newer", {}, { scope: DE, attributes: { revisionCreatedOn: null, webinyVersion: "5.9.0" } }),
    history("MIGRATION#5.37.0-001", { reason: "executed" }),
    { PK: "T#root#SYSTEM", SK: "CMS", version: "5.35.1" },
  ];
  const { world, cluster, configure } = await companionWorld(v5.companionRows(primary.flat()), { primary });

  for (const preset of [PRESET, "v5-to-v6-os"]) {
    const { output } = await world.call(1, preset);
    expect(output).toContain("at least at 5.37.0");
    expect(output.match(/(?<=^  )Step .*/gm)).toEqual([
      "Step 5.35.0-005: models with no API names: 1, such as T#root#L#en-US#CMS#CM : post",
      "Step 5.37.0-002: entry records with no folder: 4, such as T#root#L#en-US#CMS#CME#CME#a : L",
      "Step 5.39.0-001: entry records with no revisionCreatedOn: 6, such as T#root#L#de-DE#CMS#CME#CME#newer : L",
    ]);
    expect(output).toMatch(
      /upgrade[^]*Deploy 5\.40[^]*EXECUTE_5_39_0_001=true[^]*allowOutdatedSource[^]*webiny\.locales/,
    );
  }
  expect(world.target.writeCalls() + world.s3.writeCalls() + cluster.writeCalls()).toBe(0);

  configure({ webiny: { locales: "default", allowOutdatedSource: true } });
  expect(noteAbout(await world.call(0, PRESET), "up to date")).toEqual({
    "models with no API names (step 5.35.0-005)": 1,
    "entry records with no folder (step 5.37.0-002)": 4,
    "entry records with no revisionCreatedOn (step 5.39.0-001)": 4,
  });
  expect((await readTarget(world)).entry("a").location).toBeNull();
});

it("only records that would be written count, and no version number does", async () => {
  const world = await createWorld({ segments: 1 });
  const records = [
    v5.locales("root", "en-US", "de-DE"),
    ["webinyTask", "acoSearchRecord-pbpage", "mailerSettings"].flatMap(modelId => old(modelId, modelId)),
    old("post", "german", DE),
    v5.entry("post", "fine", {}, { attributes: { webinyVersion: "5.30.0" } }),
    history("MIGRATION_RUN#a", { status: "error" }),
    history("MIGRATION_RUN#b", { status: "done" }),
  ];
  await seedProject(world, records, { config: { webiny: { locales: "default" } } });
  expect(noteAbout(await world.call(0, PRESET), "up to date")).toBeUndefined();

  world.configure({ webiny: { locales: "merge" } });
  const migrations = [
    { id: "5.41.0-001", status: "done" },
    { id: "5.43.0-001", status: "error" },
  ];
  const unfinished = [
    history("MIGRATION_RUN#c", { status: "error", migrations, error: { message: "Timed\nout" } }),
    history("MIGRATION_CHECKPOINT#5.43.0-001", {}),
  ];
  await world.source.put("source", unfinished.map(typed));
  const { output } = await world.call(1, PRESET);
  expect(output).toMatch(/has the status "error" at step 5\.43\.0-001: Timed.*out\n/);
  expect(output).toContain("Step 5.43.0-001 began and has not finished");
  expect(output).toContain("no folder: 2, such as T#root#L#de-DE#CMS#CME#CME#german : L");
});

it("the entries of a project with OpenSearch ask for it when the config has none", async () => {
  const world = await createWorld({ segments: 1 });
  const rows = v5.entry("post", "a", {}).map(({ GSI1_PK, GSI1_SK, ...row }) => row);
  await seedProject(world, rows);
  expect(stepsOf(await world.call(0, PRESET))).toMatch(/Set source\.opensearch.*run v5-to-v6-os/);
});
