import { expect, test } from "vitest";
import { createConfig } from "../../src/index.ts";
import { fingerprintOf } from "../../src/state/fingerprint.ts";
import { PRESET, article, createIndexWorld } from "../dynamosearch/indexWorld.js";

const configWith = field =>
  createConfig({
    source: { region: "eu-west-1", dynamodb: { tableName: "articles" } },
    target: { region: "eu-west-1", dynamoSearch: { tableName: "postings", fields: [{ name: "title", ...field }] } },
  });

test("a wrong analyzer is refused with its place in the config", () => {
  expect(() => configWith({ analyzer: { tokenizer: "standard", filters: ["lowercas"] } })).toThrow(
    /target.dynamoSearch.fields.0.analyzer.filters.0: there is no filter "lowercas". Did you mean "lowerCase"\?.*[^.]\.$/,
  );
  expect(() => configWith({})).toThrow("target.dynamoSearch.fields.0.analyzer: ");
});

test("a run cannot be resumed with other parts, or with a mapper that it did not have", () => {
  const fields = [
    { analyzer: "standard" },
    { analyzer: "standard", mapper: () => [] },
    { analyzer: { analyze() {} } },
    { analyzer: { tokenizer: "letter" } },
    { analyzer: { tokenizer: "letter", filters: ["trim"] } },
  ].map(field => fingerprintOf(configWith(field), PRESET, [])["target.dynamoSearch.fields"]);
  expect(new Set(fields).size).toBe(5);
  expect([fields[0], fields[2]]).toEqual(["title as title (standard)", "title as title (custom)"]);
});

test("a config imports the library's classes, and an analyzer's exception fails one record by the field's name", async () => {
  const fields = [{ name: "title", analyzer: "custom" }];
  const world = await createIndexWorld([article(0, "Les chevaux"), article(1, "poison")], { fields });
  world.useAnalyzer(`{
    charFilters: [{ apply: text => (text === "poison" ? JSON.parse("") : text) }],
    tokenizer: new LowerCaseTokenizer(),
    filters: [{ stop: { stopWords: "_french_" } }, { snowball: { language: "French" } }],
  }`);
  world.write(
    "config.ts",
    `import { LowerCaseTokenizer } from "ddb-transfer/dynamosearch";\n${world.read("config.ts")}`,
  );

  const { failedByCause } = await world.run(2, PRESET, "--create-target");

  expect(Object.keys(failedByCause)).toEqual([expect.stringContaining("The analyzer of the field title failed")]);
  expect((await world.index()).map(({ p }) => p.S).sort()).toEqual(["_", "title;cheval"]);
});
