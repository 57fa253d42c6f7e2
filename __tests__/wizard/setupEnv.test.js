import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { readOutputs } from "../../src/cli/wizard/webinyOutputs.ts";
import { createWorld } from "../kit/index.js";
import { addProject, outputs, pulumiState } from "./outputs.js";

const BOTH = { "source.webiny.json": outputs("v5"), "target.webiny.json": outputs("v6") };

async function setUp(files, name) {
  const world = await createWorld();
  const project = addProject(world, files, name);
  return { world, ...project, run: (...args) => world.cli(["setup-env", name ?? "shop", ...args]) };
}

test("every token is filled, from files as PowerShell and Yarn leave them", async () => {
  const target = outputs("v6", {
    region: ' "eu-west-2" ',
    auditLogsDynamodbTableName: "v6-audit",
    opensearchDynamodbTableName: "v6-search",
    elasticsearchDynamodbTableName: "older",
    opensearchDomainEndpoint: "search.shop.example",
  });
  const piped = `yarn run v1.22.22\n$ webiny output core --json\n${JSON.stringify(target, null, 2)}\nDone in 3.1s.\n`;
  const { run, env } = await setUp(
    {
      "source.webiny.json": `\ufeff${JSON.stringify(outputs("v5"))}`,
      "source.pulumi.json": pulumiState(outputs("v5", { elasticsearchDynamodbTableName: "v5-search" }, "999")),
      "target.webiny.json": Buffer.from(`\ufeff${piped.replaceAll("\n", "\r\n")}`, "utf16le"),
      "target.pulumi.json": "",
    },
    "Mon dépôt",
  );

  expect((await run("--segment-count", "8", "--index-prefix", "v6-")).code).toBe(0);

  expect(env()).toEqual({
    SOURCE_REGION: "eu-west-1",
    SOURCE_DDB_TABLE: "v5-main",
    SOURCE_S3_BUCKET: "v5-files",
    SOURCE_ACCOUNT_ID: "111111111111",
    SOURCE_AUDIT_LOGS_TABLE: "",
    SOURCE_OS_TABLE: "v5-search",
    TARGET_REGION: "eu-west-2",
    TARGET_DDB_TABLE: "v6-main",
    TARGET_S3_BUCKET: "v6-files",
    TARGET_ACCOUNT_ID: "111111111111",
    TARGET_AUDIT_LOGS_TABLE: "v6-audit",
    TARGET_OS_TABLE: "v6-search",
    TARGET_OS_ENDPOINT: "https://search.shop.example",
    TARGET_OS_INDEX_PREFIX: "v6-",
    SEGMENTS: "8",
    FLUSH_EVERY: "500",
  });
});

test("filling again keeps the user's lines, and drops an audit table only when the target has moved", async () => {
  const mine = "# Notes\nexport TARGET_PROFILE='my prod' # SSO\nKEY=\"a\nb\"\nSEGMENTS=16\n";
  const { world, run, write, env } = await setUp({
    ...BOTH,
    ".env": `${mine}TARGET_AUDIT_LOGS_TABLE=audit # by hand\n`,
  });

  await run();
  expect(world.read("projects/shop/.env")).toContain(`${mine}TARGET_AUDIT_LOGS_TABLE=audit # by hand\n`);

  write("target.webiny.json", outputs("other"));
  expect((await run()).stdout).toContain("TARGET_DDB_TABLE=other-main  (was v6-main)");
  expect(world.read("projects/shop/.env")).toContain(mine);
  expect(env()).toMatchObject({ TARGET_DDB_TABLE: "other-main", TARGET_AUDIT_LOGS_TABLE: "" });
});

test("a project's own template is used, and account ids are written though it lacks them", async () => {
  const { run, env } = await setUp({ ...BOTH, ".env.example": "FROM=t/{{SOURCE_DDB_TABLE}}\nOWN={{MY_TOKEN}}\n" });
  expect((await run()).stdout).toContain("OWN still holds the placeholder {{MY_TOKEN}}");
  expect(env()).toMatchObject({ FROM: "t/v5-main", OWN: "{{MY_TOKEN}}", SOURCE_ACCOUNT_ID: "111111111111" });
});

test("a template with no tokens gives way to the built-in one, and an exported variable is pointed out", async () => {
  const { world, env } = await setUp({ ...BOTH, ".env.example": "SOURCE_DDB_TABLE=your-table\n" });
  const { stdout } = await world.cli(["setup-env", "projects/shop"], { env: { TARGET_REGION: "us-east-1" } });
  expect(env()).toMatchObject({ SOURCE_DDB_TABLE: "v5-main", FLUSH_EVERY: "500" });
  expect(stdout).toContain("TARGET_REGION is exported with another value");
});

test("OpenSearch on one side needs --no-opensearch", async () => {
  const source = outputs("v5", { opensearchDynamodbTableName: "v5-search" });
  const { world, run, env } = await setUp({ ...BOTH, "source.webiny.json": source });
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining("--no-opensearch") });
  expect(world.exists("projects/shop/.env")).toBe(false);
  await run("--no-opensearch");
  expect(env().SOURCE_OS_TABLE).toBe("");
});

test.each([
  ["a side with no file", { "source.webiny.json": outputs("v5") }, "There is no JSON file for the target."],
  ["one file saved twice", { ...BOTH, "target.webiny.json": outputs("v5") }, "are the same table"],
])("%s is refused", async (_, files, message) => {
  const { run } = await setUp(files);
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test("each kind of bad file has its own message", async () => {
  const world = await createWorld();
  const stackless = { version: 3, checkpoint: { latest: { resources: [] } } };
  const cases = [
    [{ "source.webiny.json": "null" }, /source.webiny.json is not a JSON object/],
    [{ "source.webiny.json": "{}\n{}" }, /source.webiny.json is not valid JSON/],
    [{ "target.webiny.json": outputs("v6", { fileManagerBucketId: " " }) }, /json has no fileManagerBucketId/],
    [{ "source.webiny.json": outputs("v5", { region: 1 }) }, /has a region that is not text/],
    [{ "source.webiny.json": outputs("v5", { region: "a\nB=c" }) }, /has a region with a space/],
    [{ "source.pulumi.json": { ...pulumiState(outputs("v5")), version: "3" } }, /is not a Pulumi state file/],
    [{ "source.pulumi.json": stackless }, /has no resource of type pulumi:pulumi:Stack/],
    [{ "source.pulumi.json": pulumiState(undefined) }, /has a stack with no outputs/],
    [{ "source.pulumi.json": pulumiState({}) }, /source.pulumi.json has no region/],
    [
      { "source.webiny.json": outputs("a"), "source.pulumi.json": pulumiState(outputs("b")) },
      /TableName: a-main in the first, b-main in the second\n {2}fileManagerBucketId: a-files in the first, b-files/,
    ],
  ];
  for (const [n, [files, message]] of cases.entries()) {
    addProject(world, files, `p${n}`);
    expect(() => readOutputs(world.path(`projects/p${n}`))).toThrow(message);
  }
  truncateSync(world.path("projects/p0/source.webiny.json"), 5 * 2 ** 20);
  expect(() => readOutputs(world.path("projects/p0"))).toThrow("larger than the limit of 4 MB");
});

test("an empty file is called empty, and its side does not fall back on .env", async () => {
  const { world, run } = await setUp({ ...BOTH, "source.webiny.json": "", ".env": "SOURCE_DDB_TABLE=old\n" });
  const { code, stderr } = await run();
  expect([code, world.read("projects/shop/.env")]).toEqual([1, "SOURCE_DDB_TABLE=old\n"]);
  expect(stderr).toMatch(/source\.webiny\.json is empty[^]*webiny output core/);
});
