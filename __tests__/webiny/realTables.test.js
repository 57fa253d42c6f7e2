// Tables from Webiny's own repositories. They are third-party data, so these tests run only where it is at hand.
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { png } from "../../src/webiny/sample/images.ts";
import { createWorld, typed } from "../kit/index.js";
import { PRESET, readTarget, seedProject } from "./project.js";

const DATA = new URL("../../../shared/data/", import.meta.url);
const read = name => JSON.parse(readFileSync(new URL(`${name}.json`, DATA), "utf8"));

describe.skipIf(!existsSync(DATA))("real v5 data", () => {
  it.each([
    ["cms-es", 62, []],
    ["cms-ddb", 58, []],
    ["forms-es", 45, ["5.39.0-001"]],
    ["folders-ddb", 6, ["5.37.0-002", "5.39.0-001"]],
    ["tenants-models", 7, ["5.35.0-005"]],
    ["users", 0, []],
  ])("primary-%s migrates, and all that stays behind has a name", async (name, transferred, missingSteps) => {
    const world = await createWorld();
    const records = read(`webiny-v5/primary-${name}`);
    const keys = records.filter(({ modelId }) => modelId === "fmFile").map(({ values }) => values["text@key"]);
    const files = Object.fromEntries(keys.map(key => [key, png(1, 1)]));
    await seedProject(world, records, { files, config: { webiny: { locales: "default" } } });
    if (missingSteps.length > 0) {
      expect((await world.call(1, PRESET)).output.match(/(?<=^  Step )[\d.-]+/gm)).toEqual(missingSteps);
      world.configure({ webiny: { locales: "default", allowOutdatedSource: true } });
    }

    const summary = await world.call(0, PRESET);

    expect(summary).toMatchObject({ scanned: records.length, transferred });
    expect(Object.keys(summary.notes["Left behind"] ?? {}).join()).not.toContain("Other records");
    const written = (await readTarget(world)).records;
    const count = test => written.filter(test).length;
    const folders = count(({ SK, data }) => SK === "L" && data.modelId === "wbyAcoFolder");
    const tenants = count(({ TYPE }) => TYPE === "tenancy.tenant");
    expect(written).toHaveLength(transferred + new Set(keys).size + folders + 2 * tenants);
    expect(
      written.filter(({ PK, TYPE, GSI_TENANT, data }) => PK.includes("#L#") || !(TYPE && GSI_TENANT && data)),
    ).toEqual([]);
  });

  it("the single cases convert as in webiny/data-transfer, but for its faults", async () => {
    const cases = Object.fromEntries(read("golden/partial-cases").map(one => [one.name, one]));
    const whole = Object.values(cases).filter(({ scope }) => scope.startsWith("whole preset"));
    const [extraction, shape] = [cases["audit log: field extraction"], cases["audit log: stored shape"]];
    // A role's model group is read from where v5 keeps it, and is listed by slug and id.
    const [group] = cases.role.source;
    Object.assign(group, { PK: "T#root#L#en-US#CMS#CMG", SK: group.PK.split("#").at(-1) });
    cases.role.contains.data.permissions[4].groups.push(group.SK);
    // A log names the audited item, not itself.
    extraction.contains.entityId = extraction.source[0].values["object@data"]["text@entityId"];

    // v6 cannot load settings with v5's password.
    delete cases["mailer settings"].contains.data.value.password;

    const world = await createWorld();
    const sources = whole.flatMap(({ source }) => source);
    await seedProject(world, sources, { config: { webiny: { allowOutdatedSource: true } } });
    expect((await world.call(0, PRESET)).transferred).toBe(6);
    await world.source.put(
      "source",
      [
        { ...extraction.source[0], SK: "extraction" },
        { ...shape.source[0], SK: "shape" },
      ].map(typed),
    );
    const step = (name, transformer, processor) =>
      `pipeline("${name}", [api.${processor}]).filter(api.createFilter(({ SK }) => SK === "${name}")).use(api.${transformer}).build()`;
    world.preset(
      "steps",
      `runner.register(${step("extraction", "dataFieldsTransformer", "DdbProcessor")}, ${step("shape", "storageShapeTransformer", "AuditLogProcessor")});`,
    );
    await world.call(0, "steps");

    const records = [...(await readTarget(world)).records, ...(await readTarget(world, "audit")).records];
    for (const { name, contains, absent = [] } of Object.values(cases).filter(one => one.contains)) {
      const found = records.filter(record => nested(contains).asymmetricMatch(record));
      expect(found, name).toHaveLength(1);
      for (const path of absent) expect(found[0], name).not.toHaveProperty(path);
    }
  });
});

/** Matches maps that have at least these attributes, at any depth. */
function nested(value) {
  if (value?.constructor !== Object) return value;
  return expect.objectContaining(
    Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, nested(inner)])),
  );
}
