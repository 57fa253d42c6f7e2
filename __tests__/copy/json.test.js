import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { findExport } from "../../src/stores/export/findExport.ts";
import { openFolder } from "../../src/stores/export/Folder.ts";
import { typed } from "../kit/index.js";
import { keyedBy, read } from "./reading.js";

const PLAIN = [
  { Count: 1, id: "a", lines: [{ n: 1.5 }] },
  { Count: 2, id: "b", lines: [] },
];
const ITEMS = PLAIN.map(typed);
const indented = value => JSON.stringify(value, null, 2);
const lines = values => values.map(value => `${JSON.stringify(value)}\n`).join("");
const puts = items => items.map(Item => ({ PutRequest: { Item } }));
const pipelineLine = item =>
  JSON.stringify(item).replace(/\{"([SNLM])":(?=["[{])/g, (_, tag) => `{"${tag.toLowerCase()}":`);

test.each([
  ["plain JSON, an array", indented(PLAIN)],
  ["plain JSON, an item on each line", gzipSync(lines(PLAIN))],
  ["plain JSON, an item on each line", lines(PLAIN.map(Item => ({ Item })))],
  ["plain JSON, indented items", PLAIN.map(indented).join("\n")],
  ["plain JSON, indented items", lines(PLAIN).replaceAll("\n", "\r")],
  ["plain JSON, the output of a scan", JSON.stringify({ $metadata: {}, Count: 2, Items: PLAIN })],
  ["plain JSON, a list for each table", indented({ orders: PLAIN })],
  ["typed JSON, batch-write-item requests", JSON.stringify({ orders: puts(ITEMS) })],
  [
    "typed JSON, batch-write-item requests",
    indented({ RequestItems: { orders: puts(ITEMS) }, ReturnConsumedCapacity: "NONE" }),
  ],
  ["a Data Pipeline backup, an item on each line", ITEMS.map(pipelineLine).join("\r\n")],
  [
    "a Data Pipeline backup, an item on each line",
    ITEMS.map(item =>
      Object.entries(item)
        .map(([name, value]) => `${name}\x03${pipelineLine(value)}`)
        .join("\x02"),
    ).join("\n"),
  ],
])("%s is detected (%#)", async (format, content) => {
  const result = await read(content, { chunkBytes: 9 });
  expect([result.format, result.items, result.failures]).toEqual([format, ITEMS, []]);
});

test("plain JSON keeps every digit and every name, and takes the types of keys and of the flag", async () => {
  const text =
    '{"id":7,"sk":"8","big":123456789012345678901234567890.12345678,"__proto__":{"constructor":null},' +
    '"bytes":{"type":"Buffer","data":[0,255]},"tags":["a"],"none":[],"raw":"AP8=","typed":{"S":"x"}}';
  const { items } = await read(text, {
    like: keyedBy({ id: "S", sk: "N" }),
    types: { tags: "SS", none: "SS", raw: "B" },
  });
  expect(JSON.stringify(items)).toBe(
    '[{"id":{"S":"7"},"sk":{"N":"8"},"big":{"N":"123456789012345678901234567890.12345678"},' +
      '"__proto__":{"M":{"constructor":{"NULL":true}}},"bytes":{"B":"AP8="},"tags":{"SS":["a"]},"raw":{"B":"AP8="},' +
      '"typed":{"M":{"S":{"S":"x"}}}}]',
  );
});

test("a file has one style, so an odd line fails alone, and the flag overrides the style", async () => {
  const mixed = await read(lines([{ id: "plain" }, ...ITEMS, { Item: ITEMS[0], ConditionExpression: "x" }]));
  expect(mixed).toMatchObject({
    items: ITEMS,
    failures: [/^1: .*typed form/, /^4: .*more than "Item"/].map(one => expect.stringMatching(one)),
  });
  expect((await read('{"a":{"S":"x"}}', { format: "plain" })).items).toEqual([typed({ a: { S: "x" } })]);

  const bad = ['{"id":"a","id":"b"}', `{"n":${"1".repeat(39)}}`, "[1]", '{"id":', `{"a":${"[".repeat(50_000)}`];
  const { items, failures } = await read(lines(PLAIN) + bad.join("\n"));
  expect(items).toEqual(ITEMS);
  expect(failures.join("\n")).toMatch(
    /^3: .*twice\n4: in n, .*38 digits\n5: .*object\n6: .*not valid JSON\n7: .*deeply$/,
  );
});

test("typed JSON may hold Node's Buffers, and dynein's lost binary gets a warning", async () => {
  const buffer = Buffer.of(0, 255);
  const { items } = await read(JSON.stringify([{ id: { B: buffer }, m: { M: { set: { BS: [buffer] } } } }]));
  expect(items).toEqual([{ id: { B: "AP8=" }, m: { M: { set: { BS: ["AP8="] } } } }]);
  expect((await read('{"id":"a","b":"<<<JSON output doesn\'t support Binary>>>"}')).warnings).toHaveLength(1);
});

test("an item with a list named Items is not taken for a scan, however long it is", async () => {
  const order = { Items: [{ id: "inner" }], id: "outer" };
  expect((await read(lines([order]))).items).toEqual([typed(order)]);
  const long = { Items: [{ id: "inner", text: " ".repeat(1 << 20) }], id: "outer" };
  await expect(read(lines([long]))).rejects.toThrow(/"id" beside "Items"/);
});

test("tables of one file are never merged, and deletes are failed records", async () => {
  const file = indented({ a: [...puts(ITEMS), { DeleteRequest: { Key: {} } }], b: puts([ITEMS[1]]) });
  await expect(read(file)).rejects.toThrow(/2 tables: a, b.*--table/);
  expect(await read(file, { table: "a" })).toMatchObject({
    items: ITEMS,
    failures: [expect.stringMatching(/DeleteRequest/)],
  });
  expect((await read(file, { table: "b" })).items).toEqual([ITEMS[1]]);
  expect((await read(JSON.stringify({ total: 2, data: PLAIN }), { table: "data" })).items).toEqual(ITEMS);
});

test("a Workbench model gives a table's definition, its items and its facets'", async () => {
  const keys = (...names) => {
    const [PartitionKey, SortKey] = names.map(AttributeName => ({ AttributeName, AttributeType: "S" }));
    return { KeyAttributes: { PartitionKey, SortKey } };
  };
  const orders = {
    TableFacets: [{ FacetName: "none" }, { TableData: [ITEMS[0]] }],
    TableData: [ITEMS[1]],
    TableName: "orders",
    ...keys("id"),
    GlobalSecondaryIndexes: [{ IndexName: "byDay", ...keys("day", "id"), Projection: { ProjectionType: "KEYS_ONLY" } }],
  };
  const model = indented({ ModelName: "Shop", DataModel: [{ TableName: "users", ...keys("u") }, orders] });
  const { items, definition } = await read(model, { table: "orders" });
  expect(items).toEqual(ITEMS);
  expect(definition).toEqual({
    KeySchema: keyedBy({ id: "S" }).KeySchema,
    AttributeDefinitions: keyedBy({ day: "S", id: "S" }).AttributeDefinitions,
    GlobalSecondaryIndexes: [
      {
        IndexName: "byDay",
        KeySchema: keyedBy({ day: "S", id: "S" }).KeySchema,
        Projection: { ProjectionType: "KEYS_ONLY" },
      },
    ],
  });
  await expect(read(model.slice(0, -3), { table: "orders" })).rejects.toThrow(/not a whole NoSQL Workbench model/);
});

describe("a folder", () => {
  function find(files, path = "", options = {}) {
    const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    }
    return findExport(openFolder(join(dir, path)), options);
  }
  const definition = keyedBy({ id: "S" });
  const schema = JSON.stringify({ Table: definition });

  test("of numbered pages has its schema, is partial only by its last page, and may lack none", async () => {
    const dump = { "a/schema.json": schema, "b/schema.json": schema, "b/data/0001.json": "", "b/data/0002.json": "" };
    const files = [{ name: "0001.json", isContinued: true }, { name: "0002.json" }];
    for (const path of ["b", "b/data"]) expect(await find(dump, path)).toMatchObject({ files, definition });
    expect(await find(dump, "", { table: "b" })).toMatchObject({ files, tables: ["a", "b"] });
    expect((await find(dump, "a")).files).toEqual([]);
    expect((await find({ "data/2024.json": "", "data/2026.json": "" }, "data")).files).toHaveLength(2);
    await expect(find({ ...dump, "b/data/0004.json": "" }, "b")).rejects.toThrow(/0003\.json is missing/);
  });

  test("of paired files gives the table that is asked for", async () => {
    const dump = { "a.dynamodata": "", "b.dynamodata": "", "b.dynamoschema": JSON.stringify(definition) };
    const found = { files: [{ name: "b.dynamodata" }], definition };
    expect(await find(dump, "b.dynamodata")).toMatchObject(found);
    expect(await find(dump, "", { table: "b" })).toMatchObject({ ...found, tables: ["a", "b"] });
  });

  test("from Data Pipeline is read by its manifest", async () => {
    const manifest = JSON.stringify({ name: "DynamoDB-export", entries: [{ url: "s3://b/day/one" }] });
    const backup = { one: "", two: "", _SUCCESS: "" };
    expect((await find(backup)).files).toEqual([{ name: "one" }, { name: "two" }]);
    expect(await find({ ...backup, manifest })).toMatchObject({ files: [{ name: "one" }], ignored: ["two"] });
    await expect(find({ two: "", manifest })).rejects.toThrow(/lacks files.*: one/);
  });

  test("of CSV files is read if it has no JSON, or by the flag", async () => {
    expect((await find({ "a.csv": "", "b.TSV.gz": "" })).files).toHaveLength(2);
    expect(await find({ "a.csv": "", "b.json": "" })).toMatchObject({ ignored: ["a.csv"] });
    expect(await find({ "a.csv": "", "b.json": "" }, "", { format: "csv" })).toMatchObject({ ignored: ["b.json"] });
  });
});
