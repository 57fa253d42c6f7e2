import { readdirSync, rmSync, statSync } from "node:fs";
import { parse } from "dotenv";
import { expect, test } from "vitest";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { awsError, createWorld, expectSameItems, rows, typed } from "../kit/index.js";
import { addProject, outputs, pulumiState, sandboxEnv } from "./outputs.js";
import { CTRL_C, CTRL_D, openTerminal } from "./terminal.js";

test("from an empty folder to a verified transfer of a table and its files", { timeout: 240_000 }, async () => {
  const world = await createWorld();
  rmSync(world.path("config.ts"));
  const items = [...rows(40), typed({ PK: "FILE", SK: "A", modelId: "fmFile", values: { "text@key": "a b.txt" } })];
  await world.source.createTable("source");
  await world.source.put("source", items);
  world.s3.put("source-files", "a b.txt", "hello");

  const wizard = openTerminal(world);
  await wizard.choose("What would you like to do?", "Create a new project");
  await wizard.answer("Name of the new project", "../up");
  await wizard.correct("cannot be a path", "My Café");
  await wizard.choose("Where are the source and the target?", "On a local");
  for (const [title, side] of Object.entries({ Source: "source", Target: "target" })) {
    await wizard.answer(`${title} AWS profile`);
    await wizard.answer(`${title} region`, side === "source" ? "us-east-1" : undefined);
    await wizard.answer(`${title} DynamoDB endpoint`, world[side].url);
    await wizard.answer(`${title} table`, side === "source" ? "suorce" : side);
    if (side === "source") await wizard.correct('Did you mean "source"?', side);
    await wizard.answer(`${title} bucket`, `s3://${side}-files`);
    await wizard.correct("with no s3://", `${side}-files`);
    await wizard.answer(`${title} S3 endpoint`, world.s3.url);
  }
  await wizard.answer("Segments", "0");
  await wizard.correct("Give a whole number", "1");
  await wizard.answer("Go on with these settings?");
  await wizard.choose("Which preset?", "ddb — Yours to edit");
  await wizard.answer("Do a dry run first?");
  await wizard.see("? Run the real transfer now?");
  expect(world.target.writeCalls() + world.s3.writeCalls()).toBe(0);
  wizard.press("y\r");
  await wizard.see("--config 'projects/my-café/config.ts' --preset ddb\n");
  await wizard.answer("Create what is missing", "y");
  await wizard.answer("Verify the target?");

  expect(await wizard.exitCode()).toBe(0);
  expectSameItems(await world.target.items("target"), items);
  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  const summaries = readdirSync(world.path(".transfer"))
    .toSorted()
    .map(runId => JSON.parse(world.read(`.transfer/${runId}/summary.json`)));
  expect(summaries).toMatchObject([
    { command: "transfer", dryRun: true },
    { command: "transfer", dryRun: false, transferred: 41 },
    { command: "verify", status: "completed", missing: 0, different: 0, extra: 0 },
  ]);
  expect(statSync(world.path("projects/my-café/.env")).mode & 0o077).toBe(0);
});

test("it waits for Webiny's files, warns about accounts and offers to leave OpenSearch out", async () => {
  const world = await createWorld();
  const project = addProject(world);

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");
  await wizard.choose("Where are the source and the target?", "In a Webiny project");
  await wizard.see("--json > source.webiny.json");
  project.write("source.pulumi.json", pulumiState(outputs("v5", { elasticsearchDynamodbTableName: "v5-search" })));
  project.write("target.webiny.json", "");
  await wizard.choose("There is no file for the source and the target yet.", "Look again");
  await wizard.see("--json > target.webiny.json");
  await wizard.see("target.webiny.json is empty");
  project.write("target.webiny.json", outputs("v6", {}, "222222222222"));
  await wizard.choose("There is no usable file for the target yet.", "Look again");
  await wizard.see("account 111111111111, the target in 222222222222.\nSet SOURCE_PROFILE and TARGET_PROFILE");
  await wizard.answer("Leave OpenSearch out?");
  await wizard.answer("Segments");
  await wizard.answer("Go on with these settings?", "n");

  expect(await wizard.exitCode()).toBe(0);
  expect(project.env()).toMatchObject({
    SOURCE_DDB_TABLE: "v5-main",
    SOURCE_OS_TABLE: "",
    TARGET_S3_BUCKET: "v6-files",
    TARGET_ACCOUNT_ID: "222222222222",
    SEGMENTS: "",
  });
  expect(world.exists(".transfer")).toBe(false);
});

test("it asks before filling .env again, and asks for an index prefix", async () => {
  const world = await createWorld();
  const saved = `# mine\nSOURCE_PROFILE=old-shop\n${sandboxEnv(world)}`;
  const project = addProject(world, {
    ".env": saved,
    "source.webiny.json": outputs("v5", { elasticsearchDynamodbTableName: "v5-search" }),
    "target.webiny.json": outputs("v6", {
      opensearchDynamodbTableName: "v6-search",
      opensearchDomainEndpoint: "localhost",
    }),
  });

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");
  await wizard.choose("This project has a .env", "Keep");
  await wizard.see("table source");
  expect(world.read("projects/shop/.env")).toBe(saved);
  await wizard.choose("Which preset?", "(Change the source");
  await wizard.answer("Segments");
  await wizard.answer("Prefix of the target's OpenSearch indexes", "v6-");
  await wizard.answer("Go on with these settings?");
  await wizard.see("table v5-main");
  await wizard.see("navigate");
  wizard.press(CTRL_C);

  expect(await wizard.exitCode()).toBe(0);
  expect(world.read("projects/shop/.env")).toMatch(/^# mine\nSOURCE_PROFILE=old-shop\n/);
  expect(project.env()).toMatchObject({
    SEGMENTS: "1",
    TARGET_OS_ENDPOINT: "https://localhost",
    TARGET_OS_INDEX_PREFIX: "v6-",
  });
});

test("it offers to fill in a .env that was copied from the template", async () => {
  const world = await createWorld();
  const project = addProject(world, { "source.webiny.json": outputs("v5"), "target.webiny.json": outputs("v6") });
  project.write(".env", world.read("projects/shop/.env.example"));

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");
  await wizard.choose("This project has a .env", "Keep");
  await wizard.see("still holds the placeholder");
  await wizard.answer("Fill in the source and the target now?");
  await wizard.answer("Segments");
  await wizard.answer("Go on with these settings?");
  await wizard.see("table v6-main");

  expect(world.read("projects/shop/.env")).not.toContain("{{");
});

test("tables of one name need two profiles and two account ids", async () => {
  const world = await createWorld();
  addProject(world);

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "Create a new project");
  await wizard.answer("Name of the new project", "Shop");
  await wizard.correct("exists already", "copy");
  await wizard.choose("Where are", "On AWS");
  await wizard.answer("Source AWS profile", "prod #1");
  await wizard.answer("Source region", "Ireland");
  await wizard.correct("Give a region's code", "eu-west-1");
  await wizard.answer("Source table", "orders");
  await wizard.answer("Source bucket");
  await wizard.answer("Target AWS profile", "dev");
  await wizard.answer("Target region");
  await wizard.answer("Target table", "orders");
  await wizard.answer("Source account id", "111111111111");
  await wizard.answer("Target account id", "111111111111");
  await wizard.correct("That is the source's account", "222222222222");
  await wizard.answer("Segments");
  await wizard.see("? Go on");
  wizard.press(CTRL_D);

  expect(await wizard.exitCode()).toBe(0);
  expect(parse(world.read("projects/copy/.env"))).toMatchObject({
    SOURCE_PROFILE: "prod #1",
    TARGET_PROFILE: "dev",
    TARGET_REGION: "eu-west-1",
    TARGET_ACCOUNT_ID: "222222222222",
  });
});

test("a config that leads elsewhere than the approved settings does not run unless that is approved too", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  const files = { "source.webiny.json": outputs("v5"), "target.webiny.json": outputs("v6") };
  addProject(world, { ...files, "config.ts": world.read("config.ts") });

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");
  await wizard.answer("Segments");
  await wizard.answer("Go on with these settings?");
  await wizard.see("SOURCE_DDB_TABLE: you approved v5-main, and the config uses source");
  await wizard.see(`TARGET_DDB_ENDPOINT: you approved none, and the config uses ${world.target.url}`);
  await wizard.answer("Go on with the config's values instead?");
  expect(await wizard.exitCode()).toBe(0);

  rmSync(world.path("projects/shop/.env"));
  const unasked = openTerminal(world, ["--preset", "copy-ddb", "--yes"]);
  await unasked.choose("Which project?", "shop");
  await unasked.answer("Segments");
  await unasked.see("does not use the settings that you approved");
  expect(await unasked.exitCode()).toBe(1);
  expect(world.source.calls() + world.target.calls()).toBe(0);
});

test("between Webiny v5 and v6, Enter alone migrates as a dry run, and a write to a table with items is confirmed", async () => {
  const world = await createWorld();
  await world.seed([v5.tenant("root"), v5.group("g", "shop")].map(typed));
  await world.target.put("target", [typed({ ...v5.tenant("root"), GSI_TENANT: "root" })]);

  const wizard = openTerminal(world, ["--config", "config.ts"]);
  await wizard.see("The source is Webiny v5 and the target is v6");
  await wizard.answer("Which preset?");
  await wizard.answer("Do a dry run first?");
  await wizard.see("--preset v5-to-v6-ddb --dry-run");
  await wizard.answer("Run the real transfer now?", "y");
  await wizard.see("will be overwritten:\n  DynamoDB target table: target\n");
  await wizard.answer("Write to them?");
  await wizard.see("Nothing was written");
  expect(await wizard.exitCode()).toBe(0);

  world.configure({ target: { s3: undefined }, source: { s3: undefined } });
  const withoutBuckets = openTerminal(world, ["--config", "config.ts"]);
  await withoutBuckets.see("v5-to-v6-ddb cannot be run with this config (needs source.s3 and target.s3)");
  await withoutBuckets.answer("Which preset?");
  await withoutBuckets.see("Nothing was transferred");
  expect(await withoutBuckets.exitCode()).toBe(0);
  expect(world.target.writeCalls()).toBe(0);
});

test("it offers to resume an unfinished run", async () => {
  const world = await createWorld();
  const items = rows(30);
  await world.seed(items);
  addProject(world, { ".env": sandboxEnv(world) });
  const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
  const { json } = await world.cli(["--config", "projects/shop/config.ts", "--preset", "copy-ddb", "--json"]);
  expect([denial.fired > 0, json.status]).toEqual([true, "failed"]);
  denial.remove();

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");
  await wizard.see(`Run ${json.runId} of copy-ddb`);
  await wizard.answer("Resume it?");
  await wizard.answer("Verify the target?", "n");
  await wizard.see("verify --config projects/shop/config.ts --preset copy-ddb");

  expect(await wizard.exitCode()).toBe(0);
  expect(readdirSync(world.path(".transfer"))).toEqual([json.runId]);
  expectSameItems(await world.target.items("target"), items);
});

test("with --config it asks only for the preset, marks broken files and honours the other flags", async () => {
  const world = await createWorld();
  await world.seed(rows(30));
  world.preset("mine", `runner.register(pipeline("all").build());`);
  world.write("presets/helper.ts", "export const answer = 42;");

  const wizard = openTerminal(world, ["--config", "config.ts", "--dry-run", "--segments", "1", "--json"]);
  await wizard.see("Not offered: presets/helper.ts: exports no preset");
  await wizard.choose("Which preset?", "mine — A test preset");
  expect(wizard.text()).toContain("index-opensearch (needs target.searchIndex)");

  expect(await wizard.exitCode()).toBe(0);
  expect(JSON.parse(wizard.text().slice(wizard.text().lastIndexOf('{\n  "runId"')))).toMatchObject({
    preset: "mine",
    dryRun: true,
    segments: { total: 1 },
  });
  expect(world.target.writeCalls()).toBe(0);
});

test("with --preset and --yes it asks only for the project", async () => {
  const world = await createWorld();
  const items = rows(10);
  await world.seed(items);
  addProject(world, { ".env": sandboxEnv(world) });

  const wizard = openTerminal(world, ["transfer", "--preset", "copy-ddb", "--yes"]);
  await wizard.choose("Which project?", "shop");

  expect(await wizard.exitCode()).toBe(0);
  expect(wizard.text()).toContain("verify --config");
  expectSameItems(await world.target.items("target"), items);
});

test.each([
  ["a broken config", { "config.ts": 'throw new Error("boom");' }, "config.ts: boom"],
  ["a bad JSON file beside a good .env", { "source.webiny.json": "{ nope" }, "source.webiny.json is not valid JSON"],
])("%s is shown before any further question", async (_, files, message) => {
  const world = await createWorld();
  addProject(world, { ".env": sandboxEnv(world), ...files });

  const wizard = openTerminal(world);
  await wizard.choose("Which project?", "shop");

  expect(await wizard.exitCode()).toBe(1);
  expect(wizard.text()).toContain(message);
});

test.each([
  [[], "Pass --config <file> and --preset <name>."],
  [["--config", "config.ts"], "Pass --preset <name>."],
  [["--preset", "copy-ddb", "--yes"], "Pass --config <file>."],
  [["--resume", "123"], "There is no run at"],
])("without a terminal, %j fails and asks nothing", async (args, message) => {
  const world = await createWorld();
  const { code, stdout, stderr } = await world.cli(args);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(message);
});
