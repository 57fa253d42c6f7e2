import { gzipSync } from "node:zlib";
import { stringify } from "csv-stringify/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { typed } from "../kit/index.js";
import { keyedBy, read } from "./reading.js";

const CLEAN = 'id,name,note\n1,Müller,"a, ""b""\nc"\n2,€uro,\n';
const ITEMS = [typed({ id: "1", name: "Müller", note: 'a, "b"\nc' }), typed({ id: "2", name: "€uro" })];
const separatedBy = mark => CLEAN.replace(/,(?! )/g, mark);
const like = keyedBy({ id: "S" });

test.each(
  Object.entries({
    clean: CLEAN,
    "a mark and CRLF": `\ufeff${CLEAN.replace(/\n(?!c)/g, "\r\n")}`,
    "CR alone": CLEAN.replace(/\n(?!c)/g, "\r"),
    "no last line break": CLEAN.trim(),
    semicolons: separatedBy(";"),
    bars: separatedBy("|"),
    "UTF-16 with tabs": Buffer.from(`\ufeff${separatedBy("\t")}`, "utf16le"),
    "a sep line": `sep=:\r\n${separatedBy(":")}`,
    "a space after each comma": separatedBy(", "),
    "empty rows": `\n,,\n${CLEAN.replace("\n2", '\n\n , ,\n"","",""\n2')},,\n`,
    "a title": `Customers\n\n${CLEAN}`,
    "a padded title": `Customers;;\n;;\n${separatedBy(";")}`,
    "columns left over": CLEAN.replace(/\n(?!c)/g, ",,\n"),
    "every cell quoted": '"id","name","note"\n"1","Müller","a, ""b""\nc"\n"2","€uro",""\n',
    gzip: gzipSync(CLEAN),
  }),
)("a file with %s gives the same items", async (_, content) => {
  for (const options of [{ chunkBytes: 1 }, { like }]) {
    const { items, failures } = await read(content, options);
    expect({ items, failures }).toEqual({ items: ITEMS, failures: [] });
  }
});

test("any cells come back as another writer quoted them", async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a1 ,;"\n\r\té😀'), minLength: 1, maxLength: 6 });
  const rows = fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(rows, fc.constantFrom(",", ";", "\t"), async (cells, delimiter) => {
    const all = cells.map((row, n) => [`k${n}`, ...row]);
    const file = stringify([["id", "a", "b"], ...all], { delimiter, quoted_match: /[\r\n]/ });
    expect((await read(file, { like, chunkBytes: 5 })).items).toEqual(all.map(([id, a, b]) => typed({ id, a, b })));
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test("the key tells the header from a title, and settles the delimiter", async () => {
  const titled = `Exported by,ops,today\n${CLEAN}`;
  expect(await read(titled, { like })).toMatchObject({ items: ITEMS, lines: [3, 5], format: /header at line 2/ });
  expect((await read(titled, { headerLine: 2 })).items).toEqual(ITEMS);
  expect((await read("id;a,b\n1;2,3\n", { like })).items).toEqual([typed({ id: "1", "a,b": "2,3" })]);
  expect((await read("id\n1\n2\n")).items).toEqual([typed({ id: "1" }), typed({ id: "2" })]);
});

test("a legacy code page is refused by line, and read once it is named", async () => {
  const bytes = Buffer.from(CLEAN.replace("€", "\x80"), "latin1");
  await expect(read(bytes)).rejects.toThrow(/not UTF-8 text at line 2.*--encoding windows-1252/);
  expect((await read(bytes, { encoding: "windows-1252" })).items).toEqual(ITEMS);
  expect((await read(`\ufeff${CLEAN}`, { encoding: "windows-1252" })).items).toEqual(ITEMS);
});

test.each([
  ["a;b,c\n1;2,3\n", /separated by "," or ";".*--delimiter/],
  ["a,b,a\n1,2,3\n", /two columns named "a"/],
  [",a,b\n0,1,2\n", /no name for column 1/],
  ["Orders, March\na,b,c\n1,2,3\n", /2 cells at line 1.*--header-line/],
  ['a,b\n1,2\n3,"open\n4,5\n', /quote in the row at line 3 is not closed/],
  ['a,b\n1,"open\n2,"x"\n3,4\n', /quote in the row at line 2 is not closed/],
  [`a,b\n1,2\n3,"${"x".repeat(9 << 20)}`, /more than 8 MB at line 3/],
  ["PAR1\x15\x04\x15\x00", /Parquet/],
])("unclear or broken file %# is refused", (content, problem) => expect(read(content)).rejects.toThrow(problem));

test("a bad row fails alone, with its line", async () => {
  const rows = ["id,n,t", '1,1,"x\r\ny"', "2,2", "3,3,x,", "4,four,x", '5,5,"x"y', "id,n,t", '6,6,5" disk'];
  const { items, lines, failures } = await read(rows.join("\r\n"), { types: { n: "N" } });
  expect(items).toEqual([typed({ id: "1", n: 1, t: "x\r\ny" }), typed({ id: "6", n: 6, t: '5" disk' })]);
  expect(lines).toEqual([2, 9]);
  expect(failures.join("\n")).toMatch(
    /^4: it has 2 cells.*\n5: it has 4.*\n6: in n \(N\).*\n7: text follows.*\n8: it repeats/,
  );
});

test("cells are strings, but for the table's keys and declared types", async () => {
  const cells = {
    id: ["N", "007", { N: "007" }],
    zip: [undefined, "01234", { S: "01234" }],
    word: [undefined, "true", { S: "true" }],
    big: ["N", "12345678901234567890.123456789012345678", { N: "12345678901234567890.123456789012345678" }],
    none: ["N", "null", { NULL: true }],
    flag: ["BOOL", "TRUE", { BOOL: true }],
    bytes: ["B", "AP8=", { B: "AP8=" }],
    console: ["L", '[{"M":{"qty":{"N":"2"}}}]', { L: [{ M: { qty: { N: "2" } } }] }],
    plain: ["M", '{"qty":2.50}', { M: { qty: { N: "2.50" } } }],
    braces: ["SS", '{"a","b"}', { SS: ["a", "b"] }],
    numbers: ["NS", "[1,2e2]", { NS: ["1", "200"] }],
  };
  const column = n => Object.entries(cells).map(([name, parts]) => [name, parts[n]]);
  const types = Object.fromEntries(column(0).filter(([name, type]) => type && name !== "id"));
  const file = stringify([Object.fromEntries(column(1))], { header: true });
  expect((await read(file, { types, like: keyedBy({ id: "N" }) })).items).toEqual([Object.fromEntries(column(2))]);
  expect((await read("id (S),n (N)\na,1\n")).items).toEqual([typed({ id: "a", n: 1 })]);
});

test("a number that could be read in two ways needs the decimal mark", async () => {
  const numbers = async decimalMark => {
    const { items, failures } = await read("id;n\na;1,5\nb;1.234\nc;2.5\n", { types: { n: "N" }, decimalMark });
    return [items.map(({ n }) => n.N), failures.filter(text => text.includes("--decimal-mark")).length];
  };
  expect(await numbers()).toEqual([["2.5"], 2]);
  expect(await numbers(",")).toEqual([["1.5", "1234"], 0]);
  expect(await numbers(".")).toEqual([["1.234", "2.5"], 0]);
});

test("a row of sums gets a warning, and thousands need the decimal mark", async () => {
  const { items, warnings } = await read('id,name,n\na,x,"1,234.5"\nTotal,,1\n', {
    types: { n: "N" },
    decimalMark: ".",
  });
  expect([items[0].n.N, warnings]).toEqual(["1234.5", [expect.stringContaining('begins with "Total"')]]);
});

test("a formula's apostrophe is dropped with a warning, unless that is turned off", async () => {
  const file = "id,a\n1,'=1+1\n2,'tis\n";
  const guarded = await read(file);
  expect(guarded.items.map(({ a }) => a.S)).toEqual(["=1+1", "'tis"]);
  expect(guarded.warnings).toEqual([expect.stringContaining("--no-formula-guard")]);
  expect((await read(file, { formulaGuard: false })).items[0].a.S).toBe("'=1+1");
});
