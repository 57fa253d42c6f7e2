import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { dropAttributes, pseudonymizeAttributes, replaceAttributes } from "../../src/masking/transformers.ts";
import { decodeValue, encodeMember } from "../../src/values/codec.ts";
import { NumberValue } from "../../src/values/numbers.ts";

const secret = "a secret for the tests only";

function masked(transformer, record) {
  transformer({ record, account: { note() {} } });
  return record;
}
const pseudonym = (v, options) => masked(pseudonymizeAttributes(["v"], { secret, ...options }), { v }).v;

describe("a path", () => {
  const X = "hidden";
  test.each([
    ["a.b", { a: { b: 1, c: 2 }, b: 3 }, { a: { b: X, c: 2 }, b: 3 }],
    ["a.b", { a: [{ b: 1 }, [{ b: null }], 3, {}] }, { a: [{ b: X }, [{ b: X }], 3, {}] }],
    ["a[1]", { a: [1, 2, 3] }, { a: [1, X, 3] }],
    ["a.1", { a: [1, 2] }, { a: [1, X] }],
    ["a[*].b", { a: [{ b: 1 }] }, { a: [{ b: X }] }],
    ["a[*].b", { a: { b: 1 } }, { a: { b: X } }],
    ["a[*]", { a: "alone" }, { a: X }],
    ["a[*]", { a: new Set(["p", "q"]) }, { a: new Set([X]) }],
    ["a.*.b", { a: { p: { b: 1 }, b: 2 } }, { a: { p: { b: X }, b: 2 } }],
    ["**.b", { b: 1, a: [{ c: new Map([["b", 2]]) }] }, { b: X, a: [{ c: { b: X } }] }],
    ["a*b*a", { aba: 1, "a\nb.a": 2, ab: 3, a: 4 }, { aba: X, "a\nb.a": X, ab: 3, a: 4 }],
    ['["a.b"]["*"]', { "a.b": { "*": 1, c: 2 } }, { "a.b": { "*": X, c: 2 } }],
    ["a.constructor", { a: {} }, { a: {} }],
    ["__proto__.b", JSON.parse('{"__proto__":{"b":1}}'), JSON.parse(`{"__proto__":{"b":"${X}"}}`)],
  ])("%s reaches its values (%#)", (path, record, expected) => {
    expect(masked(replaceAttributes({ [path]: X }), record)).toEqual(expected);
  });

  test.each(["", "a.", ".a", "a..b", "a[", "a[x]", "a[0]b", "[0]", "a.**", '["a\\x"]', 5, "a".repeat(301)])(
    "is refused when malformed (%#)",
    path => expect(() => dropAttributes([path])).toThrow(/The masking path/),
  );

  test.each(["profile.*", "profile.*mail", "profile.**.email"])("%s fails a profile of JSON text too", path => {
    const drop = dropAttributes([path]);
    expect(() => masked(drop, { profile: '{"email":"ada@example.org"}' })).toThrow(/leads into JSON text/);
    expect(() => masked(drop, { profile: new Uint8Array(2) })).toThrow(/binary/);
  });

  test.each(["**.email", "*.*.email", "a.**.email"])("%s passes over what only a wildcard reaches", path => {
    const record = () => ({ photo: new Uint8Array(2), a: { photo: new Uint8Array(2), b: { c: '{"d":1}' } } });
    expect(masked(dropAttributes([path]), record())).toEqual(record());
  });

  test("fails the record rather than stop at JSON text or binary", () => {
    const drop = dropAttributes(["profile.email"]);
    expect(() => masked(drop, { profile: '{"email":"ada@example.org"}' })).toThrow(
      /^profile\.email leads into JSON text[^@]*$/,
    );
    expect(() => masked(drop, { profile: new Uint8Array(2) })).toThrow(/binary/);
    expect(masked(drop, { profile: "none" })).toEqual({ profile: "none" });
    expect(masked(dropAttributes(["profile", "profile.email"]), { profile: '{"a":1}' })).toEqual({});
  });
});

test("dropping removes members, elements by their old index, and a set that is left empty", () => {
  const record = { a: { b: 1, c: 2 }, list: [0, 1, 2], set: new Set([1]) };
  expect(masked(dropAttributes(["a.b", "list[0]", "list[1]", "set[*]"]), record)).toStrictEqual({
    a: { c: 2 },
    list: [2],
  });
});

test("a replacement can be computed, and a constant is copied for each record", () => {
  const replace = replaceAttributes({ born: date => date.slice(0, 4), home: { city: "Anytown" } });
  masked(replace, { home: 1 }).home.city = "changed";
  expect(masked(replace, { born: "1990-05-17", home: 1 })).toEqual({ born: "1990", home: { city: "Anytown" } });
});

test("bad arguments are refused when the preset is configured", () => {
  expect(() => dropAttributes("email")).toThrow(/list of paths/);
  expect(() => replaceAttributes({ a: undefined })).toThrow(/no value for a/);
  expect(() => replaceAttributes(["a"])).toThrow(/values by path/);
  for (const options of [undefined, {}, { secret: "short" }])
    expect(() => pseudonymizeAttributes(["a"], options)).toThrow(/secret/);
});

describe("a pseudonym", () => {
  test("stays the same from release to release", () => {
    const values = ["Ada", "ada@example.org", "123e4567-e89b-12d3-a456-426614174000", 42, 1.5];
    expect(pseudonym(values)).toMatchInlineSnapshot(`
      [
        "976f85f070dd8e0212ec2bee",
        "d4ddf4de324ebaa6e36f5e00@example.com",
        "7816c1ea-6295-436e-8ec8-ef3bc8334052",
        674979698865826,
        6412487533500.93,
      ]
    `);
  });

  test("keeps the type, differs from the value and depends on the secret", () => {
    const text = fc.string({ minLength: 1 });
    const scalar = fc.oneof(text, fc.float({ noNaN: true, noDefaultInfinity: true }), fc.bigInt(), fc.uint8Array());
    const stored = value => JSON.parse(encodeMember("v", value));
    const property = fc.property(
      fc.oneof(
        scalar,
        scalar.map(one => new Set([one])),
      ),
      value => {
        const result = pseudonym(value);
        expect(result.constructor).toBe(value.constructor);
        expect(Object.keys(stored(result))).toEqual(Object.keys(stored(value)));
        expect(Number.isInteger(result)).toBe(Number.isInteger(value));
        expect(result).not.toEqual(value);
        expect(result).not.toEqual(pseudonym(value, { secret: `${secret}!` }));
        expect(stored(pseudonym(decodeValue(stored(value))))).toEqual(stored(result));
      },
    );
    fc.assert(property, { seed: 3, numRuns: 300 });
    expect(pseudonym(new NumberValue("1.50")).toString()).toBe(String(pseudonym(1.5)));
    expect(pseudonym({ a: [null, true, ""] })).toEqual({ a: [null, false, ""] });
    expect(() => pseudonym(new Date())).toThrow(/no pseudonym/);
  });

  test("of an e-mail address is one, and is the same inside a key", () => {
    fc.assert(
      fc.property(fc.emailAddress(), address => /^[0-9a-f]{24}@example\.com$/.test(pseudonym(address))),
      { seed: 4 },
    );
    const keep = /^([A-Z]+#)?/;
    expect(pseudonym("USER#ada@example.org", { keep })).toBe(`USER#${pseudonym("ada@example.org")}`);
    expect(pseudonym("no prefix", { keep: /#*/ })).toBe(pseudonym("no prefix"));
  });

  test("is taken once, however many paths or references lead to the value", () => {
    const user = { email: "ada@example.org" };
    const record = masked(pseudonymizeAttributes(["a", "a.email", "**.email"], { secret }), { a: user, b: user });
    const expected = { email: pseudonym("ada@example.org") };
    expect(record).toEqual({ a: expected, b: expected });
    expect(user.email).toBe("ada@example.org");
  });
});
