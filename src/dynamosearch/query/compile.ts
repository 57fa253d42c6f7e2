// Checks a query and turns it into clauses, a function for each kind.
import type { Field } from "../fields.ts";
import { Input } from "../Input.ts";
import { MAX_BOOST, chooseFields, noSuchField, type BoostedField } from "./chooseFields.ts";
import { bestOf, bool, boosted, constant, demoted, type Clause } from "./clauses.ts";
import { minimumIn, type Minimum } from "./minimum.ts";
import { LIMITS, textIn, type Plan } from "./Plan.ts";
import { queryString } from "./queryString.ts";
import { ALL, NEEDS_EDGE_N_GRAMS, forEachAnalyzer, forEachField, inEachField } from "./textClauses.ts";
import { match, phrase, prefix, prefixLengthsOf } from "./textClauses.ts";

type Compile = (input: Input, plan: Plan, depth: number) => Promise<Clause>;

const WORD_KEYS = ["query", "boost", "operator", "minimumShouldMatch"] as const;
const NOTHING: Clause = () => new Map();

const KINDS: Record<string, Compile> = {
  async match(input, plan) {
    const { fields, given } = inOneField(input, plan, ...WORD_KEYS);
    const [text, minimum] = [textIn(given.query), wordsNeeded(given)];
    return bool({ should: await forEachField(fields, field => match(plan, field, text, minimum)) });
  },

  async matchPhrase(input, plan) {
    const { fields, given } = inOneField(input, plan, "slop");
    const [text, slop] = [textIn(given.query), given.slop.integer({ fallback: 0 })];
    return bool({ should: await forEachField(fields, field => phrase(plan, field, text, slop)) });
  },

  async prefix(input, plan) {
    const { fields, given } = inOneField(input, plan);
    const serving = fields.filter(({ field }) => prefixLengthsOf(field));
    if (serving.length === 0) input.only("a field")[1].fail(`a prefix query ${NEEDS_EDGE_N_GRAMS}.`);
    return bool({ should: await forEachField(serving, field => prefix(plan, field, textIn(given.query))) });
  },

  async multiMatch(input, plan) {
    const given = input.members(...WORD_KEYS, "fields", "type", "tieBreaker", "slop");
    const [text, minimum, fields] = [textIn(given.query), wordsNeeded(given), fieldsIn(given.fields, plan)];
    const type = given.type.choice("best_fields", "most_fields", "cross_fields", "phrase");
    const tieBreaker = given.tieBreaker.number({ max: 1, fallback: type === "most_fields" ? 1 : 0 });
    const slop = given.slop.integer({ fallback: 0 });
    const inField = (field: Field): Promise<Clause | undefined> =>
      type === "phrase" ? phrase(plan, field, text, slop) : match(plan, field, text, minimum);
    const inBestField = (token: string, group: readonly BoostedField[]): Clause =>
      bestOf(inEachField(plan, token, group), tieBreaker);
    const clauses =
      type === "cross_fields"
        ? await forEachAnalyzer(plan, fields, { text, minimum }, inBestField)
        : await forEachField(fields, inField);
    return boosted(bestOf(clauses, tieBreaker), boostIn(given));
  },

  async combinedFields(input, plan) {
    const given = input.members(...WORD_KEYS, "fields");
    const [text, minimum, fields] = [textIn(given.query), wordsNeeded(given), fieldsIn(given.fields, plan)];
    const clauses = await forEachAnalyzer(plan, fields, { text, minimum }, (token, group) => plan.token(token, group));
    return boosted(bestOf(clauses, 0), boostIn(given));
  },

  async simpleQueryString(input, plan) {
    const given = input.members("query", "boost", "fields", "defaultOperator", "minimumShouldMatch");
    const clause = await queryString(plan, {
      text: textIn(given.query),
      fields: fieldsIn(given.fields, plan),
      operator: given.defaultOperator.choice("OR", "AND"),
      minimum: minimumIn(given.minimumShouldMatch),
    });
    return boosted(clause ?? NOTHING, boostIn(given));
  },

  async bool(input, plan, depth) {
    const given = input.members("must", "filter", "should", "mustNot", "minimumShouldMatch", "boost");
    const must = await compileEach(given.must, plan, depth);
    const filter = await compileEach(given.filter, plan, depth);
    const should = await compileEach(given.should, plan, depth);
    const mustNot = await compileEach(given.mustNot, plan, depth);
    if (mustNot.length > 0 && must.length + filter.length + should.length === 0) {
      plan.warnings.add(`${input.path.join(".")} only excludes, so it matches nothing. Add must, filter or should.`);
    }
    const minimum = minimumIn(given.minimumShouldMatch)(should.length);
    return boosted(bool({ must, filter, should, mustNot, minimum }), boostIn(given));
  },

  async disMax(input, plan, depth) {
    const given = input.members("queries", "tieBreaker", "boost");
    if (given.queries.isAbsent) given.queries.fail("is missing. It must be a list of queries.");
    const tieBreaker = given.tieBreaker.number({ max: 1, fallback: 0 });
    return boosted(bestOf(await compileEach(given.queries, plan, depth), tieBreaker), boostIn(given));
  },

  async constantScore(input, plan, depth) {
    const given = input.members("filter", "boost");
    return constant(await compile(given.filter, plan, depth), boostIn(given));
  },

  async boosting(input, plan, depth) {
    const { positive, negative, negativeBoost } = input.members("positive", "negative", "negativeBoost");
    const factor = negativeBoost.number({ max: 1 });
    return demoted(await compile(positive, plan, depth), await compile(negative, plan, depth), factor);
  },
};

/** Throws an `InputError` for anything that is no `Query`. `depth` counts the queries around it. */
export async function compile(input: Input, plan: Plan, depth = 0): Promise<Clause> {
  if (depth >= LIMITS.depth) input.fail(`is nested more than ${LIMITS.depth} queries deep.`);
  plan.countClause(input);
  const [kind, options] = input.only("the kind of query");
  return input.lookUp(kind, KINDS, "query")(options, plan, depth + 1);
}

/** A list of queries, or one. */
async function compileEach(input: Input, plan: Plan, depth: number): Promise<Clause[]> {
  const clauses: Clause[] = [];
  const queries = input.isAbsent || Array.isArray(input.value) ? input.list([]) : [input];
  for (const query of queries) clauses.push(await compile(query, plan, depth));
  return clauses;
}

/** Reads `{ field: text }` or `{ field: { query, … } }`. An attribute can be indexed under several labels. */
function inOneField<Key extends string>(
  input: Input,
  plan: Plan,
  ...keys: Key[]
): { fields: BoostedField[]; given: Record<Key | "query", Input> } {
  const [name, value] = input.only("a field's name");
  if (!["string", "object"].includes(typeof value.value)) value.fail("must be a string, or an object with query.");
  const options = typeof value.value === "string" ? new Input({ query: value.value }, ...value.path) : value;
  const given = options.members(...new Set(["query" as const, "boost" as const, ...keys]));
  const fields = plan.fields.filter(field => field.name === name).map(field => ({ field, boost: boostIn(given) }));
  return fields.length > 0 ? { fields, given } : value.fail(noSuchField(name, plan.fields));
}

/** A pattern that fits no field is left out, as in the library. */
function fieldsIn(input: Input, plan: Plan): BoostedField[] {
  const warn = (pattern: Input, problem: string): unknown => plan.warnings.add(`${pattern.path.join(".")}: ${problem}`);
  return chooseFields(input, plan.fields, warn);
}

export function wordsNeeded(given: Record<"operator" | "minimumShouldMatch", Input>): Minimum {
  const minimum = minimumIn(given.minimumShouldMatch);
  return given.operator.choice("OR", "AND") === "AND" ? ALL : minimum;
}

function boostIn({ boost }: Record<"boost", Input>): number {
  return boost.number({ max: MAX_BOOST, fallback: 1 });
}
