import fc from "fast-check";
import { expect, test } from "vitest";
import { Census, NESTED } from "../../src/stores/files/write/Census.ts";
import { fileContent, lineOf } from "../../src/stores/files/write/fileContent.ts";
import { changesInside } from "../../src/stores/files/write/plainText.ts";
import { Item } from "../../src/values/Item.ts";
import { keyedBy, read } from "./reading.js";

const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(..."a1 ,;|\"'=-@{[\n\r\t\0é😀"), maxLength: 5 }),
  fc.constantFrom("null", "true", "01", '{"S":"x"}'),
);
const number = fc.tuple(fc.bigInt(-(10n ** 20n), 10n ** 20n), fc.nat()).map(([whole, part]) => `${whole}.${part}1`);
const set = member => fc.uniqueArray(member, { minLength: 1, maxLength: 2 });
const binary = fc.uint8Array({ maxLength: 4 }).map(bytes => Buffer.from(bytes).toString("base64"));
const { value, ...ofType } = fc.letrec(tie => {
  const types = {
    S: text,
    N: number,
    BOOL: fc.boolean(),
    NULL: fc.constant(true),
    B: binary,
    SS: set(text),
    NS: set(number),
    BS: set(binary),
    L: fc.array(tie("value"), { maxLength: 2 }),
    M: fc.dictionary(text, tie("value"), { maxKeys: 2, noNullPrototype: true }),
  };
  const values = Object.entries(types).map(([type, inner]) => [type, inner.map(one => ({ [type]: one }))]);
  return { ...Object.fromEntries(values), value: fc.oneof({ maxDepth: 2 }, ...values.map(([, one]) => one)) };
});

/** Most attributes have one type, as in real tables. */
const tables = fc
  .dictionary(
    text.filter(name => name && !name.includes("\0")),
    fc.constantFrom(value, fc.oneof(ofType.N, ofType.NULL), ...Object.values(ofType)),
    {
      maxKeys: 4,
    },
  )
  .chain(columns =>
    fc.array(fc.record(columns, { requiredKeys: [], noNullPrototype: true }), { minLength: 1, maxLength: 4 }),
  )
  .map(items => items.map((item, n) => ({ ...item, id: { S: `-${n}` } })));

/** Writes a file, and reads it back with the types that the writer names. */
async function roundTrip(items, spec) {
  const census = new Census();
  for (const [name, one] of items.flatMap(Object.entries)) {
    census.add(name, Object.keys(one)[0]);
    if (spec.format === "plain" && changesInside(one)) census.add(name, NESTED);
  }
  async function* lines() {
    for (const item of items) yield Buffer.from(`${lineOf(Item.fromTyped(item), spec)}\n`);
  }
  const chunks = [];
  for await (const chunk of fileContent(spec, { lines: lines(), census, keyNames: ["id"] }))
    chunks.push(Buffer.from(chunk));
  const declared = census.names().map(name => [name, census.typeOf(name)]);
  const types = spec.format === "typed" ? {} : Object.fromEntries(declared.filter(([, type]) => type));
  const { items: back, failures } = await read(Buffer.concat(chunks), { types, like: keyedBy({ id: "S" }) });
  expect(failures).toEqual([]);
  const lost = spec.format === "typed" ? [] : census.losses(spec.format).filter(loss => !loss.includes("--types"));
  return { back, lost: lost.join("\n") };
}

test.each([
  ["typed", "a.jsonl"],
  ["typed", "a.json.gz"],
  ["plain", "a.jsonl"],
  ["plain", "a.json"],
  ["csv", "a.csv"],
  ["csv", "a.tsv"],
])("generated tables come back from %s in %s, but for the attributes that are named as lost", async (format, path) => {
  let exact = 0;
  const property = fc.asyncProperty(tables, async items => {
    const { back, lost } = await roundTrip(items, { format, path });
    const kept = item => Object.fromEntries(Object.entries(item).filter(([name]) => !lost.includes(name)));
    expect(back.map(kept)).toEqual(items.map(kept));
    if (lost === "") exact++;
  });
  await fc.assert(property, { seed: 3, numRuns: 150 });
  expect(exact).toBeGreaterThan(100);
});
