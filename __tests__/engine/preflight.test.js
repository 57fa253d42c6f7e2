import { expect, test } from "vitest";
import { awsError, createWorld, expectSameItems, rows, typed, until } from "../kit/index.js";

test.each([
  [
    "AccessDeniedException",
    /denied +DynamoDB target table: target\n.*\n +Allow dynamodb:DescribeTable, BatchWriteItem/,
    1,
  ],
  ["ExpiredTokenException", /denied +DynamoDB target table: target\n +The target credentials are expired/, 2],
])("%s stops the run before it scans, with the cause and the fix", async (name, message, attempts) => {
  const world = await createWorld();
  await world.seed(rows(5));
  const fault = world.target.intercept("*", awsError(name));
  expect((await world.run(1, "copy-ddb")).stderr).toMatch(message);
  expect(fault.fired).toBe(attempts);
  expect(world.source.calls("Scan")).toBe(0);
  expect(world.exists(".transfer")).toBe(false);
});

test("--create-target copies keys, indexes, billing and TTL, but not in a dry run", async () => {
  const world = await createWorld({ dynalite: true });
  const keys = (hash, range) => [
    { AttributeName: hash, KeyType: "HASH" },
    { AttributeName: range, KeyType: "RANGE" },
  ];
  const units = n => ({ ProvisionedThroughput: { ReadCapacityUnits: n, WriteCapacityUnits: n + 1 } });
  const definition = {
    KeySchema: keys("id", "blob"),
    AttributeDefinitions: Object.entries({ id: "N", blob: "B", at: "S" }).map(([AttributeName, AttributeType]) => ({
      AttributeName,
      AttributeType,
    })),
    LocalSecondaryIndexes: [
      { IndexName: "local", KeySchema: keys("id", "at"), Projection: { ProjectionType: "KEYS_ONLY" } },
    ],
    GlobalSecondaryIndexes: [
      {
        IndexName: "global",
        KeySchema: keys("at", "id"),
        Projection: { ProjectionType: "INCLUDE", NonKeyAttributes: ["x"] },
        ...units(3),
      },
    ],
    ...units(7),
  };
  await world.source.call("CreateTable", { TableName: "source", ...definition });
  await until(
    "it is active",
    async () => (await world.source.call("DescribeTable", { TableName: "source" })).Table.TableStatus === "ACTIVE",
  );
  await world.source.call("UpdateTimeToLive", {
    TableName: "source",
    TimeToLiveSpecification: { Enabled: true, AttributeName: "until" },
  });
  const items = [1, 2.5].map(id => typed({ id, blob: Buffer.from([id]), at: "now" }));
  await world.source.put("source", items);
  expect((await world.run(1, "copy-ddb")).stderr).toMatch(/missing +DynamoDB target table[^]*--create-target/);

  expect(await world.run(0, "copy-ddb", "--create-target", "--dry-run")).toMatchObject({ transferred: 2 });
  expect(world.target.writeCalls()).toBe(0);
  await world.run(0, "copy-ddb", "--create-target");
  expect((await world.target.call("DescribeTable", { TableName: "target" })).Table).toMatchObject(definition);
  expect(
    (await world.target.call("DescribeTimeToLive", { TableName: "target" })).TimeToLiveDescription.AttributeName,
  ).toBe("until");
  expectSameItems(await world.target.items("target"), items);
  expect(await world.run(0, "copy-ddb", "verify")).toMatchObject({ checked: 2 });
});

test("a target whose keys cannot take a plain copy is refused, unless a transformer sets them", async () => {
  const world = await createWorld();
  await Promise.all([world.source.createTable("source"), world.target.createTable("target", { id: "N" })]);
  await world.source.put("source", rows(3));
  expect((await world.run(1, "copy-ddb")).stderr).toMatch(/is id \(N\), but the source's is PK \(S\), SK \(S\)/);
  expect(world.source.calls("Scan")).toBe(0);

  world.preset(
    "rekey",
    `runner.register(pipeline("all").use(ctx => ctx.replace({ id: ctx.record.n || "zero" })).build());`,
  );
  expect((await world.run(2, "rekey")).failedByCause).toEqual({
    "The key attribute id has type S, but the table needs N.": 1,
  });
  expectSameItems(await world.target.items("target"), [{ id: 1 }, { id: 2 }].map(typed));
});

test("a guard warning needs --yes when there is no terminal", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  world.preset(
    "guarded",
    `class Wary { async checkAccess() { return []; } async execute() {} async getGuardWarning() { return "This is production."; } }
    container.register(api.Processor.createImplementation({ implementation: Wary, dependencies: [] }));
    runner.register(pipeline("all", [api.DdbProcessor, Wary]).build());`,
  );
  expect((await world.run(1, "guarded")).stderr).toMatch(/This is production[^]*Pass --yes/);
  expect(world.target.writeCalls()).toBe(0);
  await world.run(0, "guarded", "--yes");
  expectSameItems(await world.target.items("target"), rows(3));
});

const preset = body => world => world.preset("mine", body);
const config = text => world => world.write("config.ts", text);

test.each([
  [
    "a wrong key",
    world => world.configure({ tuning: { flushEvery: 0 } }),
    [],
    /config\.ts: Invalid config:\n +tuning\.flushEvery: must be 1 or more/,
  ],
  ["no default export", config("export const config = {};"), [], /config\.ts has no default export/],
  ["a syntax error", config("export default {;"), [], /Unexpected token[^]*config\.ts:1/],
  [
    "an unset variable",
    config(`import * as api from "ddb-transfer"; api.loadEnv(import.meta.url); api.fromEnv("TABLE");`),
    [],
    /TABLE is not set\. Add TABLE=<value> to .*\.env/,
  ],
  [
    "a store that the preset needs",
    world => world.configure({ target: { dynamodb: undefined } }),
    [],
    /Set target\.dynamodb in the config/,
  ],
  [
    "an unknown preset",
    () => {},
    ["--preset", "copy-dbb"],
    /no preset "copy-dbb"\. Did you mean "copy-ddb"\?\nAvailable: /,
  ],
  [
    "a file that is no preset",
    world => world.write("presets/mine.ts", "export const x = 1;"),
    [],
    /mine\.ts exports no preset/,
  ],
  ["an unbuilt pipeline", preset(`runner.register(pipeline("a"));`), [], /mine\.ts: .*End each with \.build\(\)/],
  [
    "a repeated name",
    preset(`runner.register(pipeline("a").build(), pipeline("a").build());`),
    [],
    /Two pipelines are named "a"/,
  ],
  [
    "an unregistered processor",
    preset(`pipeline("a", [class Mine {}]);`),
    [],
    /container\.register\(Mine\) in setup\.ts/,
  ],
  ["a segment out of range", () => {}, ["--segments", "0,2"], /--segments has 2.*from 0 to 1/],
  ["a fractional segment", () => {}, ["--segments", "0.5"], /--segments takes segment numbers/],
  ["an unknown flag", () => {}, ["--dryrun"], /Unknown argument: dryrun/],
])("%s gives one message with no stack, and nothing is written", async (_, arrange, args, message) => {
  const world = await createWorld({ dynalite: true });
  world.preset("mine", `runner.register(pipeline("all").build());`);
  arrange(world);
  const { code, stderr } = await world.cli(["--config", "config.ts", "--preset", "mine", ...args]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect({ code, calls: world.target.calls(), hasState: world.exists(".transfer") }).toEqual({
    code: 1,
    calls: 0,
    hasState: false,
  });
});

test("--log-level debug adds the stack, and unknown keys and hidden presets get a warning", async () => {
  const world = await createWorld();
  world.configure({ tunning: {} });
  world.preset("copy-ddb", "");
  const { stderr } = await world.run(1, "copy-ddb", "--log-level", "debug");
  expect(stderr).toMatch(/Unknown key tunning is ignored\. Did you mean "tuning"\?/);
  expect(stderr).toMatch(/built-in preset copy-ddb runs, not .*presets\/copy-ddb\.ts/);
  expect(stderr).toMatch(/^\s+at /m);
});

test("--create-target reports an account's quota instead of waiting for it", async () => {
  const world = await createWorld();
  await world.source.createTable("source");
  const message = "Subscriber limit exceeded";
  const quota = world.target.intercept("CreateTable", awsError("LimitExceededException", { message }), { times: 3 });
  expect((await world.run(1, "copy-ddb", "--create-target")).stderr).toContain(message);
  expect(quota.fired).toBe(1);
});
