import { afterEach, expect, test, vi } from "vitest";
import { createConfig } from "../../src/config/createConfig.ts";
import { takeConfigWarnings } from "../../src/config/warnings.ts";
import { fromEnv, numberFromEnv } from "../../src/config/env.ts";
import { migrationConfigSchema } from "../../src/config/schema.ts";

const side = name => ({ region: "eu-west-1", dynamodb: { tableName: name }, s3: { bucket: name } });
const config = (source = {}, target = {}) => ({
  source: { ...side("from"), ...source },
  target: { ...side("into"), ...target },
});
const search = tableName => ({ tableName, endpoint: "http://127.0.0.1:1", service: "opensearch", indexPrefix: "" });
const table = (tableName, endpoint) => ({ dynamodb: { tableName, endpoint } });

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["one bucket in two regions", {}, { region: "us-east-1", s3: { bucket: " from " } }, "target.s3.bucket"],
  ["one table", {}, table("from"), "target.dynamodb.tableName"],
  [
    "one table and one known account",
    { accountId: "1" },
    { ...table("from"), accountId: "" },
    "target.dynamodb.tableName",
  ],
  [
    "one endpoint spelled twice",
    table("t", "http://127.0.0.1:1"),
    table("t", "http://127.0.0.1:1/"),
    "target.dynamodb.tableName",
  ],
  ["audit logs in the primary table", {}, { auditLog: table("into") }, "target.auditLog.dynamodb.tableName"],
  ["OpenSearch on the source only", { opensearch: { tableName: "os" } }, {}, "target.opensearch"],
  ["OpenSearch on the target only", {}, { opensearch: search("os") }, "source.opensearch"],
  [
    "one companion table",
    { opensearch: { tableName: "os" } },
    { opensearch: search("os") },
    "target.opensearch.tableName",
  ],
  ["a table and an export", { export: { path: "dump" } }, {}, "source.export"],
  ["a blank name", table("  "), {}, "source.dynamodb.tableName"],
  ["an endpoint with no scheme", table("t", "localhost:8000"), {}, "source.dynamodb.endpoint"],
])("%s is refused at its key", (_, source, target, path) => {
  const { error } = migrationConfigSchema.safeParse(config(source, target));
  expect(error.issues.map(issue => issue.path.join("."))).toEqual([path]);
});

test.each([
  ["region", {}, { region: "us-east-1" }],
  ["account", { accountId: "1" }, { accountId: "2" }],
  ["endpoint", {}, table("from", "http://127.0.0.1:1")],
])("equal table names pass with another %s", (_, source, target) => {
  expect(createConfig(config(source, { ...table("from"), ...target })).target.dynamodb.tableName).toBe("from");
});

test("text is trimmed, stores are optional, and an unknown key is dropped with a suggestion", () => {
  const input = {
    source: { region: " eu-west-1 " },
    target: { region: "x", auditLog: null },
    pipeline: { segmnets: 4 },
  };
  expect(createConfig(input)).toEqual({ ...input, source: { region: "eu-west-1" }, pipeline: {} });
  expect(takeConfigWarnings()).toEqual(['Unknown key pipeline.segmnets is ignored. Did you mean "segments"?']);
});

test("an error lists every wrong key and never a credential", () => {
  const credentials = { accessKeyId: "AKIA-not-to-be-shown" };
  const create = () => createConfig({ ...config({ credentials, region: undefined }), pipeline: { segments: 1.5 } });
  expect(create).toThrow(/source\.region: is missing[^]*source\.credentials[^]*pipeline\.segments: must be a whole/);
  expect(create).not.toThrow(/AKIA/);
});

test("variables: empty is unset, and a wrong one is named", () => {
  vi.stubEnv("EMPTY", "");
  vi.stubEnv("WORD", "four");
  vi.stubEnv("LEFT", "{{LEFT}}");
  expect([fromEnv("EMPTY", "x"), fromEnv("EMPTY", ""), fromEnv("EMPTY", null), numberFromEnv("EMPTY", 0)]).toEqual([
    "x",
    "",
    null,
    0,
  ]);
  expect(() => fromEnv("EMPTY")).toThrow(/EMPTY is not set/);
  expect(() => numberFromEnv("WORD", 1)).toThrow(/WORD must be a number, but is "four"/);
  expect(() => fromEnv("LEFT", "x")).toThrow(/placeholder {{LEFT}}/);
});
