import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { CheckedFile } from "../../src/stores/export/CheckedFile.ts";
import { findExport } from "../../src/stores/export/findExport.ts";
import { openFolder } from "../../src/stores/export/Folder.ts";
import { MalformedItem, strictItem } from "../../src/stores/export/strictItem.ts";
import { decodeItem } from "../../src/values/codec.ts";
import { Item } from "../../src/values/Item.ts";
import { rows } from "../kit/index.js";
import { ROOT, awsExport, linesOf } from "./exports.js";

const ITEMS = rows(3, n => ({ text: `é😀 "${n}" ]}\\\n`, Items: [n], bytes: new Uint8Array([n]) }));
const parse = (text, mayBeBare = true) => strictItem(Buffer.from(text), 0, Buffer.byteLength(text), { mayBeBare });

describe("the item check", () => {
  const { item } = fc.letrec(tie => ({
    item: fc.dictionary(fc.string({ unit: "binary", maxLength: 4 }), tie("value"), { minKeys: 1, maxKeys: 3 }),
    value: fc.oneof(
      { depthSize: "small" },
      fc.record({ S: fc.string({ unit: "binary" }) }),
      fc.record({ N: fc.float({ noNaN: true, noDefaultInfinity: true }).map(String) }),
      fc.record({ N: fc.integer().map(n => String(n / 100)) }),
      fc.record({ BS: fc.array(fc.base64String(), { minLength: 1, maxLength: 2 }) }),
      fc.constantFrom({ BOOL: true }, { BOOL: false }, { NULL: true }, { M: {} }),
      fc.record({ L: fc.array(tie("value"), { maxLength: 2 }) }),
      fc.record({ M: tie("item") }),
    ),
  }));

  test("passes any item, with the bounds of its attributes", () => {
    const property = fc.property(item, fc.constantFrom(0, 2), (typed, indent) => {
      const read = parse(JSON.stringify({ Item: typed }, null, indent), false);
      expect(read.typed()).toEqual(typed);
      expect(read).toEqual(Item.at(read.buffer, read.start));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("passes a garbled line only if it still is an item", () => {
    let refused = 0;
    const edit = fc.constantFrom("", '"', "\\", "{", "}", "[", "]", ",", ":", "\0", "\t", "x", "1", " ");
    const property = fc.property(item, fc.nat(), fc.nat(2), edit, (typed, where, cut, insert) => {
      const line = JSON.stringify({ Item: typed });
      const text = line.slice(0, where % line.length) + insert + line.slice((where % line.length) + cut);
      let read;
      try {
        read = parse(text, false);
      } catch (error) {
        refused++;
        return error instanceof MalformedItem;
      }
      expect({ Item: read.typed() }).toEqual(JSON.parse(Buffer.from(text).toString()));
      return Boolean(decodeItem(read.typed()));
    });
    fc.assert(property, { seed: 2, numRuns: 3000 });
    expect(refused).toBeGreaterThan(1000);
  });

  test.each([
    ['{"Item":{"a":"plain"}}', /typed form/],
    ['{"a":{"s":"x"}}', /typed form/],
    ['{"a":{"N":5}}', /typed form/],
    ['{"a":{"S":"x","N":"1"}}', /typed form/],
    ['{"a":{"NULL":false}}', /typed form/],
    ['{"a":{"N":"1,5"}}', /not a number/],
    ['{"a":{"B":"a b="}}', /base64/],
    ['{"a":{"SS":[]}}', /set is empty/],
    ['{"a":{"S":"x"},"a":{"S":"y"}}', /twice/],
    ['{"Item":{}}', /no attributes/],
    ['{"Item":{"a":{"S":"x"}}}{"Item":{"a":{"S":"y"}}}', /more follows/],
    ['{"Item":{"a":{"S":"x', /cut short/],
    [`{"a":${'{"L":['.repeat(100_000)}`, /too deeply/],
  ])("refuses line %#", (text, problem) => expect(() => parse(text)).toThrow(problem));

  test("checks values at every depth, and in items too large for the short cut", () => {
    const nested = (depth, leaf) => `{"a":${'{"L":[{"M":{"b":'.repeat(depth)}${leaf}${"}}]}".repeat(depth)}}`;
    for (let depth = 0; depth <= 32; depth++) {
      expect(parse(nested(depth, '{"N":"-1.5"}')).names).toEqual(["a"]);
      for (const leaf of ['{"N":"1.5.1"}', '{"L":[{"NULL":true},]}', '{"M":{"c":{"S":""},}}', '{"S":"\\u12"}']) {
        expect(() => parse(nested(depth, leaf))).toThrow(MalformedItem);
      }
    }
    expect(() => parse(nested(32, '{"L":[{"S":""}]}'))).toThrow(/too deeply/);
    for (const bytes of [1_040_000, 4_000_000]) {
      const escapes = "\\n".repeat(bytes / 2);
      const elements = '{"S":""},'.repeat(bytes / 9);
      expect(parse(nested(1, `{"S":"${escapes}"}`)).names).toEqual(["a"]);
      expect(parse(nested(1, `{"L":[${elements}{"S":""}]}`)).names).toEqual(["a"]);
      expect(() => parse(nested(1, `{"S":"${escapes}\t"}`))).toThrow(/not valid JSON/);
      expect(() => parse(nested(1, `{"L":[${elements}]}`))).toThrow(/typed form/);
    }
  });

  test("tells an attribute named Item from the wrapper", () => {
    expect(parse('{"Item":{"S":"x"},"id":{"N":"1"}}').names).toEqual(["Item", "id"]);
    expect(parse('{"Item":{"S":{"S":"x"}}}').names).toEqual(["S"]);
  });
});

describe("a loose file", () => {
  async function read(content, chunkBytes = 7) {
    const bytes = Buffer.from(content);
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
    }
    const file = await CheckedFile.open({ locate: name => name, read: chunks }, { name: "items.json" });
    const entries = [];
    for await (const batch of file.entries()) entries.push(...batch);
    const items = file.itemsOf(entries).map(item => item.typed());
    return { items, lines: entries.map(entry => entry.line), isPartial: file.isPartialScan };
  }
  const scan = (Items, more) =>
    JSON.stringify({ Items, Count: Items.length, ConsumedCapacity: null, ...more }, null, 4);

  test.each(
    Object.entries({
      "a mark, CRLF and blank lines": `\ufeff\r\n${linesOf(ITEMS).replaceAll("\n", "\r\n \r\n")}`,
      "no last line feed": linesOf(ITEMS).trim(),
      "items with no wrapper": ITEMS.map(item => JSON.stringify(item)).join("\n"),
      "indented items": ITEMS.map(item => JSON.stringify(item, null, 2)).join("\n"),
      "an array": JSON.stringify(ITEMS),
      "a scan's output": scan(ITEMS),
      "a scan's output with Count first": JSON.stringify({ Count: 3, Items: ITEMS, ScannedCount: 3 }),
      "pages of a scan": scan(ITEMS.slice(0, 1), { NextToken: "x" }) + scan([]) + scan(ITEMS.slice(1)),
      "UTF-16 from PowerShell": Buffer.from(`\ufeff${scan(ITEMS).replaceAll("\n", "\r\n")}`, "utf16le"),
      "gzip in two members": Buffer.concat([gzipSync(linesOf(ITEMS.slice(0, 1))), gzipSync(linesOf(ITEMS.slice(1)))]),
    }),
  )("is read with %s", async (_, content) => {
    for (const size of [1, 7, 100_000])
      expect(await read(content, size)).toMatchObject({ items: ITEMS, isPartial: false });
  });

  test("knows each item's line, and a scan that stopped early", async () => {
    expect((await read(`\n${linesOf(ITEMS).replaceAll("\n", "\n\n")}`)).lines).toEqual([2, 4, 6]);
    const partial = await read(
      `{"Items": [\n${ITEMS.map(item => JSON.stringify(item)).join(",\n")}], "NextToken": "x"}`,
    );
    expect(partial).toMatchObject({ lines: [2, 3, 4], isPartial: true });
  });

  test.each([
    ["a cut gzip", gzipSync(linesOf(ITEMS)).subarray(0, -3), /items\.json is damaged/],
    ["a cut scan", scan(ITEMS).slice(0, -2), /items\.json is damaged.*line \d+/],
    ["a count", '{"Count": 3, "ScannedCount": 3}', /no "Items"/],
    ["Ion", "$ion_1_0 {Item:{id:1.}}\n", /Ion/],
    ["changes", '{"Metadata":{"WriteTimestampMicros":{"N":"1"}},"Keys":{}}\n', /incremental/],
    ["a zip", Buffer.from("PK\x03\x04\x14\0\0\0"), /neither text nor gzip/],
    ["a huge line", gzipSync(`\n{"${"x".repeat(9 << 20)}`), /more than 8 MB at line 2/],
    ["a huge element", gzipSync(`[\n{"a":{"S":"${"x".repeat(9 << 20)}`), /more than 8 MB at line 2/],
  ])("is refused when it is %s", (_, content, problem) => expect(read(content, 65_536)).rejects.toThrow(problem));
});

describe("a path", () => {
  function find(files, path = "") {
    const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    for (const [name, content] of Object.entries(files).filter(([, one]) => one !== undefined)) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    }
    return findExport(openFolder(join(dir, path)));
  }
  const under = (root, files) =>
    Object.fromEntries(Object.entries(files).map(([name, one]) => [`${root}/${name}`, one]));
  const whole = awsExport([ITEMS, []]);

  test.each([ROOT, "backups", "backups/AWSDynamoDB", `${ROOT}/data`, `${ROOT}/manifest-summary.json`])(
    "finds the export from %s",
    async path => {
      const found = await find(under(ROOT, whole), path);
      expect(found.files).toMatchObject([{ name: "data/part0.json.gz", itemCount: 3 }, { itemCount: 0 }]);
    },
  );

  test("names the choice when there are two exports", () =>
    expect(find({ ...under("AWSDynamoDB/one", whole), ...under("AWSDynamoDB/two", whole) })).rejects.toThrow(
      "one, two",
    ));

  test("finds loose files or one file, and lists what it leaves", async () => {
    const files = { "b.JSON.gz": "", "a.jsonl": "", "._a.json": "", "notes.txt": "", "old/c.json": "" };
    expect(await find(files)).toMatchObject({
      files: [{ name: "a.jsonl" }, { name: "b.JSON.gz" }],
      ignored: ["notes.txt", "old/"],
    });
    expect((await find(files, "notes.txt")).files).toEqual([{ name: "notes.txt" }]);
    expect(await find(files, "absent")).toBeUndefined();
  });

  const naming = dataFileS3Key => awsExport([ITEMS], { entry: () => ({ dataFileS3Key }) });
  test.each([
    ["Ion", awsExport([], { summary: { outputFormat: "ION" } }), /Ion.*DYNAMODB_JSON/],
    ["incremental", awsExport([], { summary: { exportType: "INCREMENTAL_EXPORT" } }), /incremental/],
    ["unfinished", { ...whole, "manifest-summary.json": undefined }, /not whole/],
    ["short of a listed file", { ...whole, "manifest-files.json": "" }, /0 items.*says 3/],
    ["at odds with a checksum", { ...whole, "manifest-files.md5": "0".repeat(32) }, /manifest-files\.json is damaged/],
    ["listing a file twice", awsExport([[], []], { entry: () => ({ dataFileS3Key: `${ROOT}/a` }) }), /second time/],
    ["from a newer version", awsExport([], { summary: { ddbTransfer: { formatVersion: 2 } } }), /newer/],
    ["beside a wrong definition", { ...whole, "table-definition.json": "{}" }, /describe-table/],
    ...[`${ROOT}/data/../../x`, `${ROOT}//x`, `${ROOT}/..\\x`, "other/x.json.gz"].map(key => [
      `naming ${key}`,
      naming(key),
      /leaves the export/,
    ]),
  ])("refuses an export that is %s", (_, files, problem) => expect(find(files)).rejects.toThrow(problem));
});
