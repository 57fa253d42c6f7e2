import { expect, test } from "vitest";
import { expectSameItems, typed } from "../kit/index.js";
import { PRESET, article, binary, createIndexWorld, metadata, posting } from "./indexWorld.js";

test("rows have the library's bytes, in a table made as the library makes it", async () => {
  const world = await createIndexWorld([typed({ id: 101, title: "New item!" })], {
    keys: { id: "N" },
    fields: [{ name: "title", analyzer: "standard" }],
  });
  expect((await world.call(1, PRESET)).output).toContain("--create-target");

  await world.call(0, PRESET, { createTarget: true });

  const shared = { s: { B: "AAEAAAAC6PSxuqNYWZ8=" }, h: { B: "6A==" }, k: { S: "N101" } };
  expectSameItems(await world.index(), [
    { ...shared, ...typed({ p: "title;new", z: [0] }) },
    { ...shared, ...typed({ p: "title;item!", z: [1] }) },
    metadata({ dc: 1, "tc:title": 2 }),
  ]);
  const { Table } = await world.target.call("DescribeTable", { TableName: "postings" });
  const indexes = Table.GlobalSecondaryIndexes.map(({ IndexName, KeySchema, Projection }) =>
    [IndexName, ...KeySchema.map(key => key.AttributeName), Projection.ProjectionType].join(" "),
  );
  expect(indexes.sort()).toEqual(["hash-index p h KEYS_ONLY", "keys-index k KEYS_ONLY"]);
  expect(Table.BillingModeSummary.BillingMode).toBe("PAY_PER_REQUEST");
});

test("every kind of value, key and analyzer gives the tokens that the library would", async () => {
  const item = {
    id: { S: "a\\;b" },
    part: binary("ff00"),
    text: { S: `Dog's\u00a0É-a,a. ${"X".repeat(254)}😀` },
    list: { L: [{ S: "b a" }, { N: "1" }, { L: [{ SS: ["b"] }, { M: { m: { S: "no" } } }] }] },
    tag: { SS: ["Red Fox"] },
    own: { S: "the fox" },
    number: { N: "5" },
  };
  const fields = [
    ...["text", "list", "number"].map(name => ({ name, analyzer: "standard" })),
    { name: "tag", analyzer: "keyword" },
    { name: "own", analyzer: "custom" },
  ];
  const empty = { id: { S: "empty" }, part: binary("00"), text: { S: " - " }, tag: { S: "" } };
  const world = await createIndexWorld([item, empty], { keys: { id: "S", part: "B" }, fields });
  world.useAnalyzer(`new (class {
    stop = "the";
    async analyze(text) {
      return text.split(" ").map((token, position) => ({ token, position })).filter(one => one.token !== this.stop);
    }
  })()`);

  await world.call(0, PRESET, { createTarget: true });

  const k = "Sa\\\\\\;b;B/wA=";
  expectSameItems(await world.index(), [
    posting("text;dog's", k, [0], 6),
    posting("text;é", k, [1], 6),
    posting("text;a", k, [2, 3], 6),
    posting(`text;${"x".repeat(254)}\uFFFD`, k, [4], 6),
    posting("text;\uFFFD", k, [5], 6),
    posting("list;b", k, [0, 0], 3),
    posting("list;a", k, [1], 3),
    posting("tag;Red Fox", k, [0], 1),
    posting("own;fox", k, [1], 1),
    metadata({ dc: 1, "tc:text": 6, "tc:list": 3, "tc:number": 0, "tc:tag": 1, "tc:own": 1 }),
  ]);
});

test("a count is capped in its row and whole in the totals", async () => {
  const world = await createIndexWorld([article(0, "a ".repeat(65_540))]);
  await world.call(0, PRESET, { createTarget: true });

  expectSameItems(await world.index(), [
    posting("t;a", "SA#0;SA", [...Array(65_540).keys()], 65_540),
    metadata({ dc: 1, "tc:t": 65_540, "tc:body": 0 }),
  ]);
});

test("a bad label, table or analyzer is refused with its fix", async () => {
  const world = await createIndexWorld([article(0, "a")]);
  const refusal = async () => (await world.call(1, PRESET, { createTarget: true })).output;

  const field = name => ({ name, analyzer: "standard" });
  world.configureIndex({ fields: [field("a;b"), field("t"), { ...field("title"), shortName: "t" }] });
  expect(await refusal()).toMatch(/fields\.0: its label has a semicolon.*\n.*fields\.2: its label is also/);

  await world.target.createTable("orders");
  world.configureIndex({ tableName: "orders" });
  expect(await refusal()).toContain("is no DynamoSearch index: its key is PK (S), SK (S)");

  await world.target.createTable("bare", { p: "S", s: "B" });
  world.configureIndex({ tableName: "bare" });
  expect(await refusal()).toContain("no global index keys-index");
  expect(world.target.writeCalls()).toBe(0);

  world.configureIndex({ fields: [{ name: "title", analyzer: "custom" }] });
  world.useAnalyzer("{ analyze: text => text }");
  expect(await refusal()).toContain("must return a list of { token, position }");
});
