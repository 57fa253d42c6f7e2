import { expect, it } from "vitest";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld } from "../kit/index.js";
import { PRESET, readTarget, seedProject } from "./project.js";

const of = (tenant, locale = "en-US") => ({ tenant, locale });

it("a file id that several tenants share belongs to the first by id, whatever the order of the scan", async () => {
  const world = await createWorld({ segments: 1 });
  const tenants = ["d", "c", "b", "a"];
  const records = [
    tenants.map(v5.tenant),
    ...["d", "c", "b"].map(tenant => v5.file("logo", "logo.txt", "text/plain", {}, of(tenant))),
    ...["a", "d"].map(tenant => v5.file("twin", `${tenant}.txt`, "text/plain", {}, of(tenant))),
  ];
  await seedProject(world, records, { files: { "logo.txt": "logo", "a.txt": "a", "d.txt": "d" } });

  const summary = await world.call(2, PRESET);

  expect(summary.collisions).toBe(0);
  expect(Object.entries(summary.failedByCause)).toEqual([
    [expect.stringContaining('the tenant "a" has the same id'), 2],
  ]);
  const { at, entry } = await readTarget(world);
  const served = id => at(`KV#global:FileManager/File/${id}/Metadata`).data.value.bucketKey;
  expect([served("logo"), served("twin")]).toEqual(["tenants/b/files/logo.txt", "tenants/a/files/a.txt"]);
  expect(tenants.filter(tenant => entry("logo", "L", tenant))).toEqual(["d", "c", "b"]);
});

it("a locale map that sends two tenants' models to one key is refused before any write", async () => {
  const world = await createWorld({ segments: 1 });
  const records = [
    [v5.tenant("acme"), v5.model("post", [], of("root", "de-DE")), v5.model("post", [], of("acme"))],
    v5.model("page", [], of("root", "fr-FR")),
    v5.locales("root", "en-US", "de-DE", "fr-FR"),
  ];
  await seedProject(world, records, { config: { webiny: { locales: { root: { "de-DE": "acme" } } } } });

  const { output } = await world.call(1, PRESET);

  expect(output).toContain('the tenant "acme" would get the model "post" from both root (de-DE) and acme (en-US)');
  expect(world.target.writeCalls()).toBe(0);

  world.configure({ webiny: { locales: { root: { "fr-FR": "acme" } } } });
  await world.call(0, PRESET);
  const { records: written } = await readTarget(world);
  expect(written.filter(({ PK }) => PK === "T#acme#CMS#CM").map(({ SK }) => SK)).toEqual(["page", "post"]);
});
