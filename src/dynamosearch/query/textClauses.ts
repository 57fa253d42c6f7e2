// The clauses that a text becomes. Each is undefined where the text gives no token.
import type { EdgeNGramTokenFilter } from "../analysis/gramFilters.ts";
import type { GramLengths } from "../analysis/spans.ts";
import type { Field } from "../fields.ts";
import { quoted } from "../Input.ts";
import type { BoostedField } from "./chooseFields.ts";
import { bool, boosted, type Clause } from "./clauses.ts";
import type { Minimum } from "./minimum.ts";
import { hasPhrase } from "./phrase.ts";
import { tokensOf, type Plan, type Text } from "./Plan.ts";

export const ALL: Minimum = clauses => clauses;
export const ANY: Minimum = () => 0;

export const NEEDS_EDGE_N_GRAMS =
  "needs a field whose analyzer has the filter edgeNGram, since the index can only look up whole tokens";

function inField(plan: Plan, field: Field, token: string): Clause {
  return plan.token(token, [{ field, boost: 1 }]);
}

function enoughOf(should: readonly Clause[], minimum: Minimum): Clause | undefined {
  return should.length === 0 ? undefined : bool({ should, minimum: minimum(should.length) });
}

export async function match(plan: Plan, field: Field, text: Text, minimum: Minimum): Promise<Clause | undefined> {
  const tokens = tokensOf(await plan.words(field, text)).map(token => inField(plan, field, token));
  return enoughOf(tokens, minimum);
}

/** Scores as `match` does: neither closeness nor the number of occurrences counts. */
export async function phrase(plan: Plan, field: Field, text: Text, slop: number): Promise<Clause | undefined> {
  const words = (await plan.words(field, text)).toSorted((a, b) => a.position - b.position);
  const tokens = tokensOf(words).map(token => inField(plan, field, token));
  const withAll = enoughOf(tokens, ALL);
  if (!withAll || words.length === 1) return withAll;
  const steps = words.map((word, n) => ({
    term: plan.terms.of(field, word.text),
    distance: word.position - (words[n - 1] ?? word).position,
  }));
  for (const { term } of steps) term.needsPositions = true;
  return () => {
    const scores = withAll();
    for (const id of scores.keys()) {
      const found = steps.map(({ term, distance }) => ({ positions: term.documents.get(id)!.positions!, distance }));
      if (!hasPhrase(found, slop)) scores.delete(id);
    }
    return scores;
  };
}

/** Which prefixes the field's rows hold. Undefined if it has no edge n-grams. */
export function prefixLengthsOf({ analyzer }: Field): GramLengths | undefined {
  const { filters } = analyzer as { filters?: Partial<EdgeNGramTokenFilter>[] };
  return Array.isArray(filters) ? filters.find(filter => filter.prefixLengths)?.prefixLengths : undefined;
}

/** Each word must start a word of the field, which has edge n-grams. Only the longest gram of each is looked up. */
export async function prefix(plan: Plan, field: Field, text: Text): Promise<Clause | undefined> {
  const { min, max } = prefixLengthsOf(field)!;
  const lengths = text.value.match(/[\p{L}\p{N}]+/gu)?.map(word => word.length) ?? [];
  const held = `The field ${field.name} holds prefixes of ${min} to ${max} characters`;
  if (lengths.some(length => length > max)) plan.warnings.add(`${held}, so ${quoted(text.value)} was cut to that.`);
  if (lengths.some(length => length < min)) plan.warnings.add(`${held}, and ${quoted(text.value)} has a shorter one.`);
  const grams = (await plan.words(field, text)).filter(word => word.text.length <= max);
  const longest = new Map(grams.sort((a, b) => a.text.length - b.text.length).map(word => [word.position, word]));
  const tokens = tokensOf([...longest.values()]).map(token => inField(plan, field, token));
  return enoughOf(tokens, ALL);
}

/** One boosted clause for each field that gives one. */
export async function forEachField(
  fields: readonly BoostedField[],
  clauseFor: (field: Field) => Promise<Clause | undefined>,
): Promise<Clause[]> {
  const clauses: Clause[] = [];
  for (const { field, boost } of fields) {
    const clause = await clauseFor(field);
    if (clause) clauses.push(boosted(clause, boost));
  }
  return clauses;
}

/** One clause for each group of fields that share an analyzer. Within a group, each token may lie in any field. */
export async function forEachAnalyzer(
  plan: Plan,
  fields: readonly BoostedField[],
  { text, minimum }: { text: Text; minimum: Minimum },
  clauseFor: (token: string, group: readonly BoostedField[]) => Clause,
): Promise<Clause[]> {
  const clauses: Clause[] = [];
  for (const analyzer of new Set(fields.map(({ field }) => field.analyzer))) {
    const group = fields.filter(({ field }) => field.analyzer === analyzer);
    const tokens = tokensOf(await plan.words(group[0].field, text)).map(token => clauseFor(token, group));
    const clause = enoughOf(tokens, minimum);
    if (clause) clauses.push(clause);
  }
  return clauses;
}

/** A token's boosted score in each field by itself. */
export function inEachField(plan: Plan, token: string, fields: readonly BoostedField[]): Clause[] {
  return fields.map(({ field, boost }) => boosted(inField(plan, field, token), boost));
}
