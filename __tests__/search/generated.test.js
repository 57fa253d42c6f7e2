import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fieldsOf } from "../../src/dynamosearch/fields.ts";
import { Input } from "../../src/dynamosearch/Input.ts";
import { compile } from "../../src/dynamosearch/query/compile.ts";
import { runQuery } from "../../src/dynamosearch/query/runQuery.ts";
import { typed } from "../kit/index.js";
import { startIndex } from "./library.js";
import { FIELDS, naiveScorer } from "./naiveScorer.js";

const seed = 18;
const bm25 = { k1: 1.4, b: 0.6 };
const word = fc.constantFrom("red", "fox", "dog", "old", "sun", "the");
const text = maxLength => fc.array(word, { minLength: 1, maxLength }).map(words => words.join(" "));
const some = (required, optional) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required), noNullPrototype: true });

const item = some({}, { title: text(3), body: fc.oneof(text(9), fc.array(text(3), { maxLength: 3 })), note: text(5) });
const items = fc.sample(item, { seed, numRuns: 24 }).map((one, n) => ({ ...one, id: `d${n}` }));
const expected = naiveScorer(items, bm25);

const boost = fc.constantFrom(0.5, 3);
const fraction = fc.constantFrom(0, 0.3, 1);
const slop = fc.nat(3);
const minimumShouldMatch = fc.constantFrom(0, 1, 2, -1, "50%", "-50%", "2<-1");
const operator = fc.constantFrom("AND", "OR");
const words = { boost, operator, minimumShouldMatch };
const fields = fc.subarray(["title^2", "body", "note^0.5"], { minLength: 1 });
const type = fc.constantFrom("best_fields", "most_fields", "cross_fields", "phrase");
const inField = options =>
  fc.tuple(fc.constantFrom("title", "body", "note"), options).map(([name, given]) => ({ [name]: given }));

const { query } = fc.letrec(tie => {
  const list = fc.array(tie("query"), { maxLength: 3 });
  const leaves = {
    match: inField(some({ query: text(4) }, words)),
    matchPhrase: inField(some({ query: text(3) }, { slop, boost })),
    multiMatch: some({ query: text(3), fields }, { ...words, type, slop, tieBreaker: fraction }),
    combinedFields: some({ query: text(3), fields }, words),
  };
  const compounds = {
    bool: some({ should: list }, { must: list, filter: list, mustNot: list, minimumShouldMatch, boost }),
    disMax: some({ queries: list }, { tieBreaker: fraction, boost }),
    constantScore: some({ filter: tie("query") }, { boost }),
    boosting: some({ positive: tie("query"), negative: tie("query"), negativeBoost: fraction }),
  };
  const anyOf = kinds => fc.oneof(...Object.entries(kinds).map(([kind, options]) => some({ [kind]: options })));
  return { query: fc.oneof({ maxDepth: 2, depthSize: "xlarge" }, anyOf(leaves), anyOf(compounds)) };
});

let server, searched;
beforeAll(async () => {
  server = await startIndex({ fields: FIELDS, bm25Params: bm25 }, { keep: true });
  await server.index.index(items.map(typed));
  const stored = await server.db.items("postings");
  // The stored rows in pages of three, without the cost of a request.
  const reader = {
    async query({ ExpressionAttributeValues, ExclusiveStartKey: from = 0 }) {
      const rows = stored.filter(({ p }) => p.S === ExpressionAttributeValues[":v"].S);
      return { rows: rows.slice(from, from + 3), cursor: from + 3 < rows.length ? from + 3 : undefined };
    },
  };
  searched = { reader, fields: fieldsOf(FIELDS), bm25 };
});
afterAll(() => server.db.stop());

async function hitsFor(query) {
  const input = new Input(query, "query");
  const page = { from: 0, size: 100, minScore: 0 };
  const { hits } = await runQuery(searched, { input, clauseOf: plan => compile(input, plan), ...page });
  return hits.map(({ id, score }) => [id.slice(1), score]);
}

function expectScores(hits, wanted) {
  expect(hits.map(([id]) => id).sort()).toEqual([...wanted.keys()].sort());
  for (const [id, score] of hits) expect(score).toBeCloseTo(wanted.get(id), 9);
  expect(hits).toEqual(hits.toSorted(([a, x], [b, y]) => y - x || (a < b ? -1 : 1)));
}

test("generated queries match and score as a naive scorer says", async () => {
  let withHits = 0;
  const property = fc.asyncProperty(query, async one => {
    const hits = await hitsFor(one);
    expectScores(hits, expected(one));
    if (hits.length > 0) withHits++;
  });
  await fc.assert(property, { seed, numRuns: 1000 });
  expect(withHits).toBeGreaterThan(500);
});

test("they do so through the class and DynamoDB too", async () => {
  for (const one of fc.sample(query, { seed, numRuns: 20 })) {
    const { items, total } = await server.index.query({ query: one, size: 100 });
    expectScores(
      items.map(({ keys, score }) => [keys.id.S, score]),
      expected(one),
    );
    expect(total).toBe(items.length);
  }
});

test("a query string is the bool that the manual describes", async () => {
  const fields = ["title^2", "body"];
  const leaf = fc.oneof(
    word.map(query => ({ text: query, as: () => ({ multiMatch: { query, fields, type: "most_fields" } }) })),
    fc.tuple(text(3), slop).map(([query, slop]) => ({
      text: `"${query}"~${slop}`,
      as: () => ({ multiMatch: { query, fields, slop, type: "phrase", tieBreaker: 1 } }),
    })),
  );
  const { group } = fc.letrec(tie => {
    const bracketed = tie("group").map(one => ({ ...one, text: `(${one.text})` }));
    const operand = fc.oneof({ maxDepth: 2 }, leaf, leaf, bracketed);
    const upTo = (maxLength, minLength = 0) => fc.array(operand, { minLength, maxLength });
    const runs = fc.array(fc.record({ must: upTo(2), should: upTo(2, 1) }), { minLength: 1, maxLength: 2 });
    const signed = (sign, operands) => operands.map(one => sign + one.text);
    const textOf = ({ must, should }) => [...signed("+", must), ...signed("", should)].join(" ");
    return {
      group: fc.tuple(runs, upTo(1)).map(([alternatives, excluded]) => ({
        text: [alternatives.map(textOf).join(" | "), ...signed("-", excluded)].join(" "),
        as(operator) {
          const each = operands => operands.map(one => one.as(operator));
          const should = alternatives.map(({ must, should }) => ({
            bool:
              operator === "AND" ? { must: each([...must, ...should]) } : { must: each(must), should: each(should) },
          }));
          return { bool: { should, mustNot: each(excluded) } };
        },
      })),
    };
  });
  const property = fc.asyncProperty(group, operator, async ({ text, as }, defaultOperator) => {
    const hits = await hitsFor({ simpleQueryString: { query: text, fields, defaultOperator } });
    expectScores(hits, expected(as(defaultOperator)));
  });
  await fc.assert(property, { seed, numRuns: 150 });
});

test("no text is a syntax error", async () => {
  const unit = fc.constantFrom(...'+-|"()\\~*:^ 1\n\0😀', "fox", "\ud83d");
  const property = fc.asyncProperty(fc.string({ unit, maxLength: 30 }), operator, async (query, defaultOperator) => {
    for (const [, score] of await hitsFor({ simpleQueryString: { query, defaultOperator } })) {
      expect(score).toBeGreaterThan(0);
    }
  });
  await fc.assert(property, { seed, numRuns: 1000 });
  const fox = await hitsFor({ simpleQueryString: { query: "fox" } });
  for (const sign of '("+|)') {
    expect(await hitsFor({ simpleQueryString: { query: `${sign.repeat(sign === '"' ? 99 : 9000)}fox` } })).toEqual(fox);
  }
});
