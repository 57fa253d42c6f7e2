import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { InputError } from "../../src/dynamosearch/index.ts";
import { posting } from "../dynamosearch/indexWorld.js";
import { typed } from "../kit/index.js";
import { idsOf, startIndex } from "./library.js";

const fields = [
  { name: "title", shortName: "t", analyzer: "standard" },
  { name: "body", analyzer: "english" },
  {
    name: "name",
    analyzer: { tokenizer: "standard", filters: ["lowerCase", { edgeNGram: { minGram: 2, maxGram: 5 } }] },
  },
];
const items = [
  { id: "a", title: "Green tea", body: "Kettles of the north", name: "Margaret Oak" },
  { id: "b", title: "Black tea at 16:00", body: "A kettle boiling", name: "Mario Oakley" },
  { id: "c", title: "Green wi-fi", body: ["cold milk", "warm honey"], name: "Tamara" },
  { id: "d", title: "C++ coffee" },
  { id: "f", title: "twin" },
  { id: "e", title: "twin" },
];

let db, index, open;
beforeAll(async () => {
  ({ db, index, open } = await startIndex({ fields }, { keep: true }));
  await index.index(items.map(typed));
});
afterAll(() => db.stop());

test.for([
  ["tea -green", "b"],
  ["+green tea", "a c"],
  ["black + tea | coffee", "b d"],
  ["green | coffee -tea", "c d"],
  ["green (-tea)", "c"],
  ["wi-fi", "c"],
  ["16:00", "b"],
  ["c++ black", "b d"],
  ['"black tea', "b"],
  ['"black at"~1', "b"],
  ["(green + (tea", "a"],
  ["\\-tea \\(", "a b"],
  ["", ""],
  ["black | coffee", "b d", { defaultOperator: "AND" }],
  ["green kettles", "a", { defaultOperator: "and" }],
  ["the kettle", "a b", { defaultOperator: "AND", fields: ["body"] }],
  ["green tea black", "a b", { minimumShouldMatch: "-1", fields: ["t*e"] }],
  ["mar*", "a b"],
  ["marg* + oa*", "a"],
  ["green kettles", "", { operator: "AND" }],
  ["-tea", "a b", { attributes: ["title"] }],
])("the text %j finds %j", async ([text, ids, options]) => {
  const result = await index.search(text, options);
  expect([idsOf(result).sort().join(" "), result.warnings]).toEqual([ids, []]);
});

test.for([
  ["-tea", [], "only excludes"],
  ["tea*", ["a", "b"], "a prefix needs a field whose analyzer has the filter edgeNGram", { fields: ["title"] }],
  ["margarita*", ["a"], 'prefixes of 2 to 5 characters, so "margarita" was cut'],
  ["m*", [], "has a shorter one"],
  ["tea~1", ["a", "b"], "cannot look up similar words"],
])("the text %j gives a warning", async ([text, ids, warning, options]) => {
  const result = await index.search(text, options);
  expect([idsOf(result), result.warnings]).toEqual([ids, [expect.stringContaining(warning)]]);
});

test("a prefix, a pattern that fits no field, and a phrase across a list's members", async () => {
  const ask = query => index.query({ query });
  expect(idsOf(await ask({ prefix: { name: "OAKL mar" } }))).toEqual(["b"]);
  expect(await ask({ multiMatch: { query: "coffee", fields: ["titel", "*"] } })).toMatchObject({
    total: 1,
    warnings: [expect.stringMatching(/^query.multiMatch.fields.0: .*Did you mean "title"/)],
  });
  expect(idsOf(await ask({ matchPhrase: { body: "cold honey" } }))).toEqual(["c"]);
});

test("ties are in the order of their keys, and pages and minScore keep the total right", async () => {
  expect(idsOf(await index.search("twin"))).toEqual(["e", "f"]);
  const all = await index.search("twin tea green");
  const page = await index.search("twin tea green", { from: 1, maxItems: 2 });
  expect([page.items, page.total]).toEqual([all.items.slice(1, 3), 5]);
  expect((await index.search("twin tea green", { minScore: all.items[2].score, maxItems: 0 })).total).toBe(3);
});

test("each token is read once, to its last page and beside the others, and every unit is counted", async () => {
  const asked = [];
  let units = 0;
  let release;
  const together = new Promise(resolve => (release = resolve));
  const paging = db.intercept("Query", async ({ input, forward }) => {
    if (!input.ExclusiveStartKey && asked.push(input.ExpressionAttributeValues[":v"].S) === 4) release();
    await together;
    const reply = await forward({ ...input, Limit: 1 });
    units += reply.body.ConsumedCapacity.CapacityUnits;
    return reply;
  });
  onTestFinished(paging.remove);
  const should = [{ match: { title: "tea green" } }, { matchPhrase: { title: "green tea" } }];

  const result = await index.query({ query: { bool: { should, mustNot: { match: { title: "black" } } } } });

  expect(idsOf(result)).toEqual(["a", "c"]);
  expect(asked.sort()).toEqual(["_", "t;black", "t;green", "t;tea"]);
  expect(paging.fired).toBe(10);
  expect(result.consumedCapacity).toEqual({ capacityUnits: units, tableName: "postings" });
  expect(units).toBeGreaterThanOrEqual(3);
});

const tea = { match: { title: "tea" } };
const nested = depth => (depth === 0 ? tea : { constantScore: { filter: nested(depth - 1) } });
const numbers = (count, from = 0) => Array.from({ length: count }, (_, n) => from + n).join(" ");

test.for([
  [undefined, "query: is missing"],
  [{ mach: {} }, 'query: there is no query "mach". Did you mean "match"?'],
  [{ constructor: {} }, "query: there is no query"],
  [{ match: { title: "a", body: "b" } }, "query.match: must have exactly one key"],
  [{ bool: { must: [tea, { match: { titel: "a" } }] } }, "query.bool.must.1.match.titel: the index has no field"],
  [{ bool: { must_not: [] } }, "query.bool.must_not: is not a known key"],
  [{ match: { title: 5 } }, "query.match.title: must be a string"],
  [{ match: { title: { query: "a", operator: "xor" } } }, "query.match.title.operator: must be one of OR, AND"],
  [{ match: { title: { query: "a", minimumShouldMatch: 0.5 } } }, "minimumShouldMatch: must be a whole number"],
  [{ matchPhrase: { title: { query: "a", slop: -1 } } }, "slop: must be a whole number, 0 or more"],
  [{ multiMatch: { query: "a", fields: ["title^x"] } }, "query.multiMatch.fields.0: must be a name"],
  [{ boosting: { positive: tea, negative: tea, negativeBoost: 2 } }, "negativeBoost: must be a number from 0 to 1"],
  [{ prefix: { title: "te" } }, "query.prefix.title: a prefix query needs a field whose analyzer has the filter edgeN"],
  [nested(32), "nested more than 32 queries deep"],
  [{ disMax: { queries: Array(1024).fill(tea) } }, "queries.1023: takes the query past 1024 clauses"],
  [{ match: { title: "x".repeat(10_001) } }, "has over 10000 characters"],
  [{ match: { title: numbers(1025) } }, "has over 1024 different tokens"],
  [
    { bool: { should: Array.from({ length: 17 }, (_, n) => ({ match: { title: numbers(1000, n * 1000) } })) } },
    "past 16384 tokens",
  ],
])("malformed query %# is refused before any request", async ([query, message]) => {
  const calls = db.calls();
  const error = await index.query({ query }).catch(thrown => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
  expect(db.calls()).toBe(calls);
});

test("options that cannot work are refused", async () => {
  await expect(index.search("tea", { fields: ["titel"] })).rejects.toThrow("options.fields.0: the index has no field");
  await expect(index.search(undefined)).rejects.toThrow("text: is missing");
  expect(() => open({ keySchema: [{ name: "id", type: "RANGE" }] })).toThrow("must have one HASH key");
  expect(() => open({ attributes: [] })).toThrow("options.attributes: is not a known key");
  expect(() => open({ fields: [fields[0], { name: "t", analyzer: "stop" }] })).toThrow("fields.1: its label is also");
  await expect(open({ indexTableName: "absent" }).search("tea")).rejects.toThrow("absent does not exist");
});

test("a phrase that every combination of positions nearly fits still ends", async () => {
  const own = await startIndex({ fields });
  await own.index.index([typed({ id: "a", title: `end ${"la ".repeat(2000)}` })]);
  const total = async text => (await own.index.search(`"${"la ".repeat(200)}${text}"~2000`)).total;
  expect([await total("end"), await total("la")]).toEqual([0, 1]);
});

test("rows ahead of the first load's end, a document's two rows, and rows without positions", async () => {
  const own = await startIndex({ fields });
  expect((await own.index.search("tea")).total).toBe(0);
  const { z: _, ...old } = posting("t;tea", "Sold", [0], 1);
  await own.db.put("postings", [old]);
  await expect(own.index.search("tea")).rejects.toThrow("first load has not finished");
  await own.index.index([typed({ id: "a", title: "tea" })]);
  await own.db.put("postings", [posting("t;tea", "Sa", [0], 0)]);
  const [first, second] = (await own.index.search("tea")).items;
  expect(first.score).toBe(second.score);
  await expect(own.index.search('"tea tea"')).rejects.toThrow("A phrase needs positions");
});
