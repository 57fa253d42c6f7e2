import fc from "fast-check";
import { expect, test } from "vitest";
import { documentIdOf, documentText, parseExactly } from "../../src/stores/opensearch/documents.ts";

test("ids have a fixed form, and one spelling for a number", () => {
  expect(documentIdOf([{ S: "a|b\\" }, { N: "1.50e1" }])).toBe("a\\|b\\\\|15");
  expect(documentIdOf([{ B: "AAE=" }])).toBe("AAE=");
  expect(documentIdOf([{ S: "k".repeat(512) }])).toBe("k".repeat(512));
  expect(documentIdOf([{ S: "k".repeat(513) }])).toMatch(/^k{400}\\#[0-9a-f]{64}$/);
});

test("different keys have different ids, which are valid text within 512 bytes", () => {
  const tail = fc.string({ unit: fc.constantFrom("|", "\\", "#", "a", "😀"), minLength: 1, maxLength: 3 });
  const part = fc
    .tuple(fc.constantFrom("", "a" + "😀".repeat(200), "\\".repeat(300)), tail)
    .map(texts => texts.join(""));
  const keys = fc.uniqueArray(fc.tuple(part, part), { selector: JSON.stringify, minLength: 50, maxLength: 200 });
  const property = fc.property(keys, all => {
    const ids = all.map(key => documentIdOf(key.map(S => ({ S }))));
    expect(new Set(ids).size).toBe(all.length);
    expect(ids.filter(id => Buffer.byteLength(id) > 512 || !id.isWellFormed() || id.includes("\uFFFD"))).toEqual([]);
  });
  fc.assert(property, { seed: 7, numRuns: 30 });
});

test("a document does not depend on the order of a set or the spelling of a number", () => {
  const text = documentText({ ns: { NS: ["10", "9.0", "-0"] }, ss: { SS: ["b", "a"] }, n: { N: ".5E1" } });
  expect(text).toBe('{"ns":[0,9,10],"ss":["a","b"],"n":5}');
});

test("comparing tells long numbers apart, and leaves digits in text alone", () => {
  const parse = number => parseExactly(`{"text":"\\"12345678901234567890","n":${number}}`);
  expect(parse("12345678901234567890")).not.toEqual(parse("12345678901234567891"));
  expect(parse("12345678901234567890")).toEqual(parse("1.234567890123456789e19"));
  expect(parse("1e300")).toEqual({ text: '"12345678901234567890', n: 1e300 });
});
