import fc from "fast-check";
import { canonicalNumber } from "../../src/values/numbers.ts";

export const SEEDED = { seed: 20_260_101, numRuns: 400 };

const awkward = fc.constantFrom(
  '"',
  "\\",
  '\\"',
  "}",
  "]",
  ",",
  '":"',
  "\n",
  "\u0000",
  "é",
  "🙂",
  "x".repeat(60),
  "\\".repeat(51),
);
export const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: awkward, maxLength: 6 }));
const name = fc.oneof(text, fc.constantFrom("__proto__", "constructor", "toString", "toJSON", "then", "S", "0", "PK"));

/** Up to 38 digits anywhere in DynamoDB's range, spelled as DynamoDB returns them. */
export const number = fc
  .tuple(
    fc.boolean(),
    fc.stringMatching(/^[0-9]{1,38}$/),
    fc.oneof(fc.integer({ min: -20, max: 5 }), fc.integer({ min: -130, max: 87 })),
  )
  .map(([minus, digits, exponent]) => canonicalNumber(`${minus ? "-" : ""}${digits}e${exponent}`));
const binary = fc.uint8Array().map(bytes => Buffer.from(bytes).toString("base64"));
const setOf = member => fc.uniqueArray(member, { minLength: 1, maxLength: 4 });
const tagged = (type, value) => value.map(inner => ({ [type]: inner }));

export const { item } = fc.letrec(tie => ({
  item: fc.array(fc.tuple(name, tie("value")), { maxLength: 5 }).map(entries => Object.fromEntries(entries)),
  value: fc.oneof(
    { maxDepth: 4 },
    tagged("S", text),
    tagged("N", number),
    tagged("B", binary),
    tagged("BOOL", fc.boolean()),
    fc.constant({ NULL: true }),
    tagged("SS", setOf(text)),
    tagged("NS", setOf(number)),
    tagged("BS", setOf(binary)),
    tagged("L", fc.array(tie("value"), { maxLength: 4 })),
    tagged("M", tie("item")),
  ),
}));

/** Writes JSON in one of many equal ways: `choices` picks the whitespace, the key order and the escapes. */
export function spell(value, choices) {
  let turn = 0;
  const pick = options => options[choices[turn++ % choices.length] % options.length];
  const space = () => pick(["", "", " ", "\n\t", "\r\n  "]);
  const escape = character => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const string = inner => pick([JSON.stringify(inner), `"${inner.replace(/[^]/g, escape)}"`, JSON.stringify(inner)]);
  const list = parts => (parts.length === 0 ? space() : parts.map(part => space() + part + space()).join());
  const write = inner => {
    if (typeof inner === "string") return string(inner);
    if (Array.isArray(inner)) return `[${list(inner.map(write))}]`;
    if (typeof inner !== "object" || inner === null) return JSON.stringify(inner);
    const members = Object.entries(inner).map(([key, member]) => `${string(key)}${space()}:${space()}${write(member)}`);
    return `{${list(pick([members, members.toReversed()]))}}`;
  };
  return write(value);
}

export const choices = fc.array(fc.nat(29), { minLength: 1, maxLength: 12 });
