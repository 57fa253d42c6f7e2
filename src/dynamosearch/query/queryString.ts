import { quoted } from "../Input.ts";
import type { BoostedField } from "./chooseFields.ts";
import { bool, type Clause } from "./clauses.ts";
import type { Minimum } from "./minimum.ts";
import { parseQueryString, type Group, type Leaf } from "./parseQueryString.ts";
import type { Plan, Text } from "./Plan.ts";
import { ALL, ANY, NEEDS_EDGE_N_GRAMS, forEachField, match, phrase, prefix, prefixLengthsOf } from "./textClauses.ts";

export interface QueryStringOptions {
  readonly text: Text;
  readonly fields: readonly BoostedField[];
  readonly operator: "OR" | "AND";
  /** Of the optional operands outside all brackets. */
  readonly minimum: Minimum;
}

/** A group without operands of its own has no clause, and hands on what it excludes. */
interface Compiled {
  readonly clause?: Clause;
  readonly excluded: readonly Clause[];
}

/** An operand's score is the sum of its fields'. One that gives no token, such as a stop word, is left out. */
export async function queryString(plan: Plan, options: QueryStringOptions): Promise<Clause | undefined> {
  const { clause, excluded } = await groupOf(plan, parseQueryString(options.text.value), options);
  if (excluded.length > 0) plan.warnings.add("The text only excludes, so it matches nothing. Add a word to look for.");
  return clause;
}

async function groupOf(plan: Plan, { alternatives }: Group, options: QueryStringOptions): Promise<Compiled> {
  const mustNot: Clause[] = [];
  const runs: { must: Clause[]; should: Clause[] }[] = [];
  for (const operands of alternatives) {
    const run: (typeof runs)[number] = { must: [], should: [] };
    for (const { node, sign } of operands) {
      plan.countClause(options.text.input);
      const { clause, excluded } =
        node.kind === "group"
          ? await groupOf(plan, node, { ...options, minimum: ANY })
          : { clause: await leafOf(plan, node, options), excluded: [] };
      const wanted = sign === "+" || options.operator === "AND" ? run.must : run.should;
      if (clause) (sign === "-" ? mustNot : wanted).push(clause);
      else if (sign !== "-") mustNot.push(...excluded);
      else if (excluded.length > 0) wanted.push(bool({ should: excluded }));
    }
    if (run.must.length + run.should.length > 0) runs.push(run);
  }
  if (runs.length === 0) return { excluded: mustNot };
  const either = runs.flatMap(run => (run.must.length > 0 ? bool(run) : run.should));
  const { must, should } = runs.length === 1 ? runs[0] : { must: [], should: either };
  const minimum = options.operator === "OR" && should.length > 0 ? options.minimum(should.length) : 0;
  return { clause: bool({ must, should, mustNot, minimum }), excluded: [] };
}

async function leafOf(plan: Plan, leaf: Leaf, options: QueryStringOptions): Promise<Clause | undefined> {
  const text = { ...options.text, value: leaf.text };
  const plainly = `${quoted(leaf.text)} was searched as a whole word`;
  const isServed = leaf.kind === "prefix" && options.fields.some(({ field }) => prefixLengthsOf(field));
  if (leaf.kind === "prefix" && !isServed) plan.warnings.add(`${plainly}: a prefix ${NEEDS_EDGE_N_GRAMS}.`);
  if (leaf.kind === "fuzzy") plan.warnings.add(`${plainly}: the index cannot look up similar words.`);
  const should = await forEachField(options.fields, field => {
    if (leaf.kind === "phrase") return phrase(plan, field, text, leaf.slop);
    if (leaf.kind === "prefix" && prefixLengthsOf(field)) return prefix(plan, field, text);
    return match(plan, field, text, options.operator === "AND" ? ALL : ANY);
  });
  return should.length === 0 ? undefined : bool({ should });
}
