import { inspect } from "node:util";
import { gzipSync } from "node:zlib";
import { NumberValue } from "@aws-sdk/lib-dynamodb";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readItemsReply } from "../../src/stores/dynamodb/replies.ts";
import { decodeItem, encodeItem } from "../../src/values/codec.ts";
import { contentHash } from "../../src/values/contentHash.ts";
import { differences } from "../../src/values/differences.ts";
import { Item } from "../../src/values/Item.ts";
import { skipValue } from "../../src/values/jsonBytes.ts";
import { openItem, toItem } from "../../src/values/lazyRecord.ts";
import { canonicalNumber, decodeNumber } from "../../src/values/numbers.ts";
import { SEEDED, choices, item, spell } from "./arbitraries.js";

/** Sorted, with one spelling for each number. */
function canonical(typed) {
  const members = map =>
    Object.keys(map)
      .sort()
      .map(name => [name, value(map[name])]);
  const value = one => {
    if (one.M) return { M: members(one.M) };
    if (one.L) return { L: one.L.map(value) };
    if (one.NS) return { NS: one.NS.map(canonicalNumber) };
    return one.N ? { N: canonicalNumber(one.N) } : one;
  };
  return JSON.stringify(members(typed));
}

const holds = (...args) => fc.assert(fc.property(...args), SEEDED);

test("decoding and encoding gives back any item", () => {
  holds(item, typed => void expect(canonical(JSON.parse(encodeItem(decodeItem(typed))))).toBe(canonical(typed)));
});

test("an opened item keeps all that is not changed, however it was spelled and whatever was read", () => {
  holds(
    item,
    choices,
    fc.array(fc.constantFrom("read", "delete", "set", "leave"), { minLength: 5 }),
    (typed, how, actions) => {
      const record = openItem(Item.at(Buffer.from(spell(typed, how))));
      const expected = [["added attribute", { N: "1" }]];
      for (const [n, name] of Object.keys(typed).entries()) {
        if (actions[n] === "read") void record[name];
        if (actions[n] === "set") record[name] = "new";
        if (actions[n] === "delete") delete record[name];
        else expected.push([name, actions[n] === "set" ? { S: "new" } : typed[name]]);
      }
      record["added attribute"] = 1;
      const written = toItem(record);
      expect(canonical(written.typed())).toBe(canonical(Object.fromEntries(expected)));
      expect(canonical(Object.fromEntries(written.names.map((name, n) => [name, written.typedAt(n)])))).toBe(
        canonical(written.typed()),
      );
    },
  );
});

test("the byte scanner agrees with JSON.parse on a reply, and refuses every truncation of it", () => {
  holds(fc.array(item, { maxLength: 3 }), item, choices, fc.nat(), (Items, LastEvaluatedKey, how, cut) => {
    const bytes = Buffer.from(spell({ Count: Items.length, Items, LastEvaluatedKey }, how));
    const reply = readItemsReply(bytes);
    expect(reply.items.map(one => canonical(one.typed()))).toEqual(Items.map(canonical));
    expect(reply.items.map(one => canonical(JSON.parse(encodeItem(openItem(one)))))).toEqual(Items.map(canonical));
    expect(canonical(reply.LastEvaluatedKey)).toBe(canonical(LastEvaluatedKey));
    expect(() => readItemsReply(bytes.subarray(0, cut % bytes.length))).toThrow();
  });
});

test("the byte scanner finds the end of any JSON value", () => {
  holds(fc.jsonValue({ stringUnit: "binary" }), choices, (value, how) => {
    const text = spell(value, how);
    expect(skipValue(Buffer.from(`${text},"next"`), 0)).toBe(Buffer.byteLength(text));
  });
});

test.each(["{}", '{"message":"ok"}', '{"Count":2,"Items":[{}]}'])("%s is not taken for the end of a scan", text => {
  expect(() => readItemsReply(Buffer.from(text))).toThrow();
});

test("a number is a number only when that loses nothing", () => {
  const texts = [
    "0.1",
    "1.50",
    "0.0000001",
    "9007199254740991",
    "9007199254740992",
    "1E+30",
    "0.12345678901234567890123",
  ];
  const exact = expect.objectContaining({ value: "0.12345678901234567890123" });
  expect(texts.map(decodeNumber)).toEqual([0.1, 1.5, 1e-7, 9007199254740991, 9007199254740992n, 10n ** 30n, exact]);
  expect(decodeNumber(texts.at(-1))).toBeInstanceOf(NumberValue);
});

test("an opened item passes for a plain object, and a change deep inside it is written", () => {
  const plain = { PK: "a", values: { text: "x".repeat(200), tags: ["one"] } };
  const stored = Item.at(Buffer.from(encodeItem(plain)));
  for (const copy of [
    structuredClone,
    record => ({ ...record }),
    record => JSON.parse(JSON.stringify(record)),
    Object.freeze,
  ]) {
    expect(copy(openItem(stored))).toEqual(plain);
  }
  expect(inspect(openItem(stored))).toBe(inspect(plain));
  expect(toItem(openItem(stored))).toBe(stored);

  const record = openItem(stored);
  record.values.tags.push("two");
  expect(decodeItem(toItem(record).typed()).values.tags).toEqual(["one", "two"]);
  expect(openItem(stored)).toEqual(plain);
});

test("a value that DynamoDB cannot store is named by its path", () => {
  const loop = {};
  loop.again = loop;
  expect(() => toItem({ a: { b: [1, new Date()] } })).toThrow("Attribute a.b.1 is a Date");
  expect(() => toItem({ n: Number.NaN })).toThrow("Attribute n is NaN");
  expect(() => toItem({ s: new Set() })).toThrow("an empty Set");
  expect(() => toItem({ s: new Set([1, "1"]) })).toThrow("not all strings");
  expect(() => toItem({ p: Promise.resolve() })).toThrow("Await it");
  expect(() => toItem(loop)).toThrow("contains itself");
  expect(toItem({ gone: undefined, kept: [undefined, null] }).typed()).toEqual({ kept: { L: [{ NULL: true }] } });
});

test("the content hash ignores the order of attributes, and nothing else", () => {
  const hash = (typed, indent) => contentHash(Item.at(Buffer.from(JSON.stringify(typed, null, indent))));
  holds(item, item, (a, b) => {
    const reversed = Object.fromEntries(Object.entries(a).toReversed());
    expect(hash({ inner: { M: reversed }, ...reversed }, 2)).toBe(hash({ inner: { M: a }, ...a }));
    expect(hash(a) === hash(b)).toBe(canonical(a) === canonical(b));
  });
  expect(hash({ a: { S: "1" }, b: { S: "2" } })).not.toBe(hash({ a: { S: "2" }, b: { S: "1" } }));
  expect(hash({ a: { L: [{ N: "1" }, { N: "2" }] } })).not.toBe(hash({ a: { L: [{ N: "2" }, { N: "1" }] } }));
});

test("differences compare sets as sets and compressed values by content", () => {
  const envelope = (value, level) => ({
    compression: "gzip",
    value: gzipSync(JSON.stringify(value), { level }).toString("base64"),
  });
  const paths = (a, b, ignored) => [...differences(a, b, new Set(ignored))].map(({ path }) => path);
  const before = {
    set: new Set([1, 2]),
    doc: envelope({ a: 1, b: 2 }, 0),
    bytes: gzipSync("abc", { level: 0 }),
    list: [1, { x: 1 }],
  };
  expect(
    paths(before, { ...before, set: new Set([2, 1]), doc: envelope({ b: 2, a: 1 }, 9), bytes: gzipSync("abc") }),
  ).toEqual([]);
  const after = { ...before, set: new Set(["1", "2"]), doc: envelope({ a: 1, b: 3 }), list: [1, { x: 2 }], more: null };
  expect(paths(before, after)).toEqual(["set", "doc.b", "list.1.x", "more"]);
  expect(paths(before, after, ["doc.b", "list"])).toEqual(["set", "more"]);
  holds(item, item, (a, b) => {
    expect(paths(decodeItem(a), decodeItem(a))).toEqual([]);
    expect(paths(decodeItem(a), decodeItem(b)).length === 0).toBe(canonical(a) === canonical(b));
  });
});

test("compressed payloads that are not text differ by their bytes", () => {
  const holding = byte => ({ data: { compression: "gzip", value: gzipSync(Buffer.of(byte)).toString("base64") } });
  expect([...differences(holding(0xfe), holding(0xff))].map(({ path }) => path)).toEqual(["data"]);
});
