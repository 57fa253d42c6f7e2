import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld, typed } from "../kit/index.js";
import { PRESET, readTarget, seedProject, stepsOf } from "./project.js";

it("admin users and a longer life for audit logs are there for the asking", async () => {
  const world = await createWorld({ segments: 1 });
  const user = v5.adminUser("ada", ["editors"]);
  const early = v5.adminUser("early", undefined);
  early.data.group = "editors";
  const webiny = { adminUsers: true, auditLogRetentionDays: 36_500 };
  await seedProject(world, [user, early, v5.auditLog("a")], { config: { webiny } });

  const summary = await world.call(0, PRESET);

  const { at } = await readTarget(world);
  const { groups, ...data } = user.data;
  expect(at(user.PK)).toEqual({ ...user, GSI_TENANT: "root", data: { ...data, roles: groups } });
  expect(at(early.PK).data.roles).toEqual(["editors"]);
  expect((await readTarget(world, "audit")).records[0].data.expiresAt).toMatch(/^2125-/);
  expect(stepsOf(summary)).toMatch(/^Give the admin users login accounts[^\n]*$/);
});

it("a customizer extends a pipeline by its name, and audit logs with no table are left behind", async () => {
  const world = await createWorld({ segments: 1 });
  const code = `register(container) {
    container.registerInstance(api.PipelineCustomizer, {
      name: "Mark",
      canUse: name => name === "CmsEntries",
      configure: builder => void builder.use(({ record }) => void (record.data.values["text@mark"] = record.PK)),
    });
  }`;
  await seedProject(world, [v5.entry("post", "1", {}), v5.auditLog("a")], { code, config: { target: {} } });
  // A published revision whose version is not a number.
  await world.source.put("source", [typed({ ...v5.entry("post", "1", {}, { published: 1 })[1], version: "one" })]);

  const summary = await world.call(0, PRESET);

  expect((await readTarget(world)).entry("1")).toMatchObject({
    live: null,
    values: { "text@mark": "T#root#CMS#CME#1" },
  });
  expect(summary.notes["Records to check"]).toEqual({
    "Not live in v6: the published revision has no valid version": 3,
  });
  expect(summary.notes["Left behind"]).toEqual({ "Audit logs (set target.auditLog to transfer them)": 1 });
});

it("the sample project loads once its .env is filled in", async () => {
  const world = await createWorld({ segments: 1 });
  const sample = name => readFileSync(new URL(`../../projects/v5-to-v6/${name}`, import.meta.url), "utf8");
  await seedProject(world, v5.entry("post", "1", {}));
  const values = { DDB_TABLE: side => side, S3_BUCKET: side => `${side}-files` };
  const fill = token => values[token.slice(7)]?.(token.slice(0, 6).toLowerCase()) ?? "";
  world.write(
    ".env",
    sample(".env.example").replace(/\{\{(\w+)\}\}/g, (_, token) => fill(token)),
  );
  world.write("sample.ts", sample("config.ts"));
  // Only the endpoints are added, to keep the run on this machine.
  const { source, target } = world.config();
  world.write(
    "config.ts",
    `import config from "./sample.ts";
    for (const [side, { dynamodb, s3 }] of Object.entries(${JSON.stringify({ source, target })})) {
      config[side].dynamodb.endpoint = dynamodb.endpoint;
      config[side].s3.endpoint = s3.endpoint;
    }
    export default config;`,
  );

  await world.call(0, PRESET);

  expect((await readTarget(world)).entry("1")).toMatchObject({ entryId: "1", live: null });
});
