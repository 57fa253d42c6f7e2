import fc from "fast-check";
import { expect, it } from "vitest";
import { resolveFolder } from "../../src/webiny/folders/resolveFolder.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld } from "../kit/index.js";
import { companionWorld, targetRows } from "../opensearch/worlds.js";
import { folder, noteAbout, PRESET, readLines, readTarget, seedProject } from "./project.js";

const DE = { tenant: "root", locale: "de-DE" };
const INTERNS = { ...v5.team("t1", []), slug: "interns" };

it("in any tree, a target has no-access from above, or else the nearest folder's level", async () => {
  const targets = ["admin:a", "admin:b", "team:c"];
  const own = fc.dictionary(fc.constantFrom(...targets), fc.constantFrom("viewer", "owner", "no-access"));
  const trees = fc.array(fc.tuple(fc.nat(), own), { minLength: 1, maxLength: 8 });
  const holds = async tree => {
    const parentOf = n => (tree[n][0] % (n + 1)) - 1;
    const rows = tree.map(([, levels], n) => folder(`f${n}`, parentOf(n) < 0 ? null : `f${parentOf(n)}`, levels)[0]);
    const project = { folderPermissions: async () => null, latest: async (_, id) => rows[id.slice(1)] };
    for (const [n, { entryId, values }] of rows.entries()) {
      const upwards = [];
      for (let at = n; at >= 0; at = parentOf(at)) upwards.push(at);
      const expected = targets.flatMap(target => {
        const levels = upwards.flatMap(at => tree[at][1][target] ?? []);
        return levels.length > 0 ? `${target} ${levels.includes("no-access") ? "no-access" : levels[0]}` : [];
      });
      const { access, doubt } = await resolveFolder(project, v5.HOME, entryId, values);
      expect(access.permissions.map(({ target, level }) => `${target} ${level}`).sort()).toEqual(expected);
      expect([access.path, doubt]).toEqual([["root", ...upwards.reverse().map(at => `f${at}`)].join("/"), undefined]);
    }
  };
  await fc.assert(fc.asyncProperty(trees, holds), { seed: 1, numRuns: 200 });
});

it("v5's own records have the last word, and what cannot be worked out is reported and not opened", async () => {
  const world = await createWorld({ segments: 1 });
  await seedProject(world, [
    INTERNS,
    folder("stored", null, { "admin:stale": "owner" }),
    v5.folderPermissions("stored#0001", "root", [{ target: "team:t1", level: "no-access" }]),
    folder("below", "stored", { "team:t1": "editor", "team:gone": "viewer" }),
    folder("orphan", "deleted", { "admin:a": "owner" }),
    folder("a", "b", { "admin:a": "owner" }),
    folder("b", "a", { "admin:b": "owner" }),
    folder("under-a", "a", {}),
    v5.entry("acoFolder", "garbled", { "text@type": "FmFile", "object@permissions": [{ "text@level": "owner" }] }),
  ]);

  const summary = await world.call(0, PRESET);

  const { records, at } = await readTarget(world);
  const flps = records.filter(({ TYPE }) => TYPE === "aco.flp");
  expect(Object.fromEntries(flps.map(record => [record.GSI1_SK, record.data.permissions]))).toEqual({
    "root/folder": [{ target: "team:interns", level: "no-access" }],
    "root/folder/below": [
      { target: "team:gone", level: "viewer" },
      { target: "team:interns", level: "no-access", inheritedFrom: "parent:stored" },
    ],
    "root/orphan": [{ target: "admin:a", level: "owner" }],
    "root/a": [{ target: "admin:a", level: "owner" }],
    "root/b": [{ target: "admin:b", level: "owner" }],
    "root/a/under-a": [{ target: "admin:a", level: "owner", inheritedFrom: "parent:a" }],
    "root/garbled": [{ target: "admin:unreadable-in-v5", level: "no-access" }],
  });
  expect(at("T#root#CMS#CME#stored", "L").data.values["text@path"]).toBe("root/folder");
  expect(noteAbout(summary, "permissions must be checked")).toEqual({
    "It names a team that is not in the table": 1,
    "A folder above it is not in the table": 1,
    "Its parents form a cycle": 3,
    "A permission cannot be read, and grants nothing": 1,
  });
  expect(readLines(summary.files.notes).map(({ detail }) => detail)).toContain("team:gone");
});

it.each([
  ["default", "default", 0, { "root:shared": "root" }],
  ["merge", "merge", 2, { "root:shared": "root", "root:german": "root" }],
  ["a map", { root: { "de-DE": "de" } }, 0, { "root:shared": "root", "de:shared": "de", "de:german": "de" }],
])(
  "with the locale rule %s, a folder's record and document go where the folder goes",
  async (_, locales, exitCode, placed) => {
    const records = [
      INTERNS,
      v5.locales("root", "en-US", "de-DE"),
      folder("shared", null, { "team:t1": "no-access" }),
      folder("shared", null, {}, DE),
      v5.folderPermissions("shared", "root", [], DE),
      folder("german", null, { "team:t1": "viewer" }, DE),
    ];
    const { world } = await companionWorld(v5.companionRows(records.flat()), {
      primary: records,
      webiny: { locales },
      pipeline: { segments: 1 },
    });

    const summary = await world.call(exitCode, PRESET);

    const { records: written, at } = await readTarget(world);
    const flps = written.filter(({ TYPE }) => TYPE === "aco.flp");
    expect(Object.fromEntries(flps.map(({ PK, data }) => [`${PK.split("#")[1]}:${data.id}`, data.tenant]))).toEqual(
      placed,
    );
    expect(at("T#root#FLP#shared").data.permissions).toEqual([{ target: "team:interns", level: "no-access" }]);
    expect(summary).toMatchObject({ collisions: 0, failed: exitCode === 2 ? 3 : 0 });
    const moved = placed["de:german"] && { "It moves to a tenant that has other teams and users": 1 };
    expect(noteAbout(summary, "permissions must be checked")).toEqual(moved);
    expect(await world.call(exitCode, PRESET, { verify: true })).toMatchObject({ missing: 0, different: 0, extra: 0 });

    await world.call(exitCode, "v5-to-v6-os");
    const documents = Object.values(await targetRows(world)).map(({ data }) => data);
    expect(documents.map(({ tenant, entryId }) => `${tenant}:${entryId}`).sort()).toEqual(Object.keys(placed).sort());
    for (const { tenant, entryId, values } of documents) {
      expect(values).toEqual(at(`T#${tenant}#CMS#CME#${entryId}`, "L").data.values);
    }
  },
);
