import type { Input } from "../Input.ts";

/** How many of so many optional clauses have to match. */
export type Minimum = (clauses: number) => number;

const AMOUNT = /^-?\d+((\.\d+)?%)?$/;
const MAX_LENGTH = 200;

/** Reads a `minimumShouldMatch` as Elasticsearch does. Absent, it is 0. */
export function minimumIn(input: Input): Minimum {
  if (input.isAbsent) return () => 0;
  const refuse = (): never => input.fail('must be a whole number, or such as "75%", "-25%" or "3<90%".');
  const text = ["number", "string"].includes(typeof input.value) ? String(input.value).trim() : refuse();
  if (text.length > MAX_LENGTH) refuse();
  if (!text.includes("<")) return amountOf(text) ?? refuse();
  const rules = text
    .replace(/\s*<\s*/g, "<")
    .split(/\s+/)
    .map(rule => {
      const [, above, amount] = /^(\d+)<(.+)$/.exec(rule) ?? refuse();
      return { above: Number(above), minimum: amountOf(amount) ?? refuse() };
    })
    .sort((a, b) => b.above - a.above);
  return clauses => rules.find(({ above }) => clauses > above)?.minimum(clauses) ?? clauses;
}

function amountOf(text: string): Minimum | undefined {
  if (!AMOUNT.test(text)) return undefined;
  const size = Math.abs(Number.parseFloat(text));
  return clauses => {
    const amount = text.endsWith("%") ? Math.floor((clauses * size) / 100) : size;
    return text.startsWith("-") ? Math.max(0, clauses - amount) : amount;
  };
}
