import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PRESET, articles, createIndexWorld } from "../dynamosearch/indexWorld.js";
import { createWorld, startOpenSearch, typed } from "../kit/index.js";

const searchIn = (world, ...args) => world.cli(["search", "--config", "config.ts", ...args]);

describe("in a DynamoSearch table", () => {
  let world;
  const found = async (...args) => (await searchIn(world, "--json", ...args)).json;
  const scores = ({ hits }) => hits.map(({ key, score }) => `${key[0]} ${score.toFixed(6)}`);

  beforeAll(async () => {
    const items = [
      { id: "a;1", rev: 7, title: "Red fox, red-hot!", tag: "-x \u001b[2J" },
      { id: "b", rev: 1, title: "Grey fox", body: "wolf" },
    ];
    const fields = [
      { name: "title", shortName: "t", analyzer: "standard" },
      { name: "body", analyzer: "standard" },
      { name: "tag", analyzer: "keyword" },
    ];
    world = await createIndexWorld(items.map(typed), { keys: { id: "S", rev: "N" }, fields, keep: true });
    await world.run(0, PRESET, "--create-target");
  });
  afterAll(() => world.stop());

  test("it prints BM25 scores and keys, and writes nothing", async () => {
    const writes = world.target.writeCalls();
    const { code, stdout } = await searchIn(world, "red fox", "--preset", "anything");
    expect([code, stdout]).toEqual([0, "1.031828  a;1 : 7\n0.211109  b : 1\n2 results in postings\n"]);
    expect(world.target.writeCalls()).toBe(writes);
  });

  test("a boost multiplies, a repeated word counts once, and a limit keeps the total", async () => {
    expect(await found("RED red fox", "--fields", "title^2", "--limit", "1")).toEqual({
      kind: "dynamosearch",
      index: "postings",
      total: 2,
      hits: [{ id: "Sa\\;1;N7", key: ["a;1", "7"], score: expect.closeTo(2.063656, 5) }],
      readUnits: 3,
      warnings: [],
    });
  });

  test("AND needs every word, in any of the fields", async () => {
    expect(scores(await found("red fox", "--operator", "AND"))).toEqual(["a;1 1.031828"]);
    expect((await found("fox wolf", "--operator", "and")).hits.map(hit => hit.id)).toEqual(["Sb;N1"]);
    expect((await found("fox wolf", "--operator", "and", "--fields", "t")).total).toBe(0);
  });

  test("any text is only text", async () => {
    expect((await found("--", "-x \u001b[2J")).hits.map(hit => hit.id)).toEqual(["Sa\\;1;N7"]);
    expect((await found(`:v OR p = "_" 007 ${"x".repeat(3000)}`)).total).toBe(0);
  });

  test("a JSON query and a query string search the same index", async () => {
    const query = { bool: { must: { match: { title: "fox" } }, mustNot: { match: { body: "wolf" } } } };
    expect(scores(await found("--query", JSON.stringify(query)))).toEqual(["a;1 0.160443"]);
    const { stdout, stderr } = await searchIn(world, "--query-string", "fox* -wolf");
    expect(stdout).toBe("0.160443  a;1 : 7\n1 result in postings\n");
    expect(stderr).toContain("a prefix needs a field whose analyzer has the filter edgeNGram");
  });

  test("--tokens shows each field's tokens, and asks DynamoDB nothing", async () => {
    const calls = world.target.calls();
    const { stdout } = await searchIn(world, "--tokens", "Red-hot\u009b", "--fields", "t,tag");
    expect(stdout).toBe('title  0:"red" 1:"hot\\u009b"\ntag    0:"Red-hot\\u009b"\n');
    expect(world.target.calls()).toBe(calls);
  });

  test.for([
    [["--query", "{match}"], "--query is not JSON"],
    [["--query", '{"match":{"titel":"fox"}}'], "--query.match.titel: the index has no field"],
    [["fox", "--query", "{}"], "holds the whole query"],
    [[" "], "no text to search for"],
    [["fox", "--fields", "titel"], 'Did you mean "title"?'],
    [["fox", "--fields", "title^0"], "boost above 0"],
    [["fox", "--limit", "10001"], "at most 10,000"],
    [["fox", "--kind", "opensearch"], "needs target.searchIndex"],
  ])("%j is refused", async ([args, message]) => {
    expect(await searchIn(world, ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });
});

test("every page of a token's rows is scored, and keys cannot act on the terminal", async () => {
  const world = await createIndexWorld([...articles(11), typed({ PK: "\u001b[2J\n", SK: "A", title: "fox" })]);
  expect((await searchIn(world, "fox")).stderr).toContain("The table does not exist.");
  await world.run(0, PRESET, "--create-target");
  const whole = await searchIn(world, "fox", "--limit", "20");
  const paging = world.target.intercept("Query", ({ input, forward }) => forward({ ...input, Limit: 5 }));

  const paged = await searchIn(world, "fox", "--limit", "20");

  expect(paging.fired).toBe(5);
  expect(paged.stdout).toBe(whole.stdout);
  expect(paged.stdout).toMatch(/^[\d.]+ {2}\\u001b\[2J\\n : A\n[^]*\n12 results in postings\n$/);
});

test("OpenSearch gets the text as a value, and its ids come back as keys", async () => {
  const [world, cluster] = await Promise.all([createWorld(), startOpenSearch()]);
  world.onStop(cluster.stop);
  expect((await searchIn(world, "fox")).stderr).toContain("names no index");
  await world.seed([typed({ PK: "a|\\#", SK: "1" }), typed({ PK: "k".repeat(600), SK: "2" })]);
  const dynamoSearch = { tableName: "postings", fields: [{ name: "title", analyzer: "standard" }] };
  world.configure({ target: { searchIndex: { endpoint: cluster.url, index: "rows" }, dynamoSearch } });
  const ask = (...args) => searchIn(world, "--preset", "index-opensearch", ...args);
  expect((await searchIn(world, "fox")).stderr).toContain("names two indexes");
  expect((await ask("fox")).stderr).toContain("has no index rows");
  await world.run(0, "index-opensearch");
  const ids = Object.keys(cluster.documents("rows")).sort();
  const asked = [];
  let failed = 0;
  cluster.intercept("Search", ({ body }) => {
    asked.push(body);
    const hits = { total: { value: 9 }, hits: ids.map((_id, n) => ({ _id, _score: 2 - n })) };
    return { status: 200, body: JSON.stringify({ _shards: { failed }, hits }) };
  });
  const text = 'title:* AND "}';

  const { json } = await ask(text, "--json", "--fields", "title^2.5,body", "--operator", "and", "--limit", "2");

  expect(asked[0]).toMatchObject({
    size: 2,
    query: { multi_match: { query: text, fields: ["title^2.5", "body^1"], operator: "and" } },
  });
  const hits = [
    { id: ids[0], score: 2, key: ["a|\\#", "1"] },
    { id: ids[1], score: 1 },
  ];
  expect(json).toEqual({ kind: "opensearch", index: "rows", total: 9, hits });
  failed = 1;
  expect(await ask("fox")).toMatchObject({ code: 1, stderr: expect.stringContaining("only part of an answer") });
});
