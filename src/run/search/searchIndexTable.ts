import { wordsOf, type Field } from "../../dynamosearch/fields.ts";
import { keyOf } from "../../dynamosearch/format.ts";
import type { IndexReader } from "../../dynamosearch/IndexReader.ts";
import { Input } from "../../dynamosearch/Input.ts";
import { DEFAULT_BM25 } from "../../dynamosearch/query/bm25.ts";
import type { BoostedField } from "../../dynamosearch/query/chooseFields.ts";
import { bool, type Clause } from "../../dynamosearch/query/clauses.ts";
import { compile } from "../../dynamosearch/query/compile.ts";
import { textIn, type Plan } from "../../dynamosearch/query/Plan.ts";
import { queryString } from "../../dynamosearch/query/queryString.ts";
import { runQuery } from "../../dynamosearch/query/runQuery.ts";
import { unfinishedLoad } from "../../dynamosearch/query/Terms.ts";
import { ALL, ANY, forEachAnalyzer, inEachField } from "../../dynamosearch/query/textClauses.ts";
import type { SearchQuery, SearchResult } from "../../stores/SearchQuery.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";

export interface IndexTableQuery extends SearchQuery {
  /** What to make of `text`. All but the first are named as their flags are. */
  readonly mode: "text" | "query-string" | "query" | "tokens";
}

export interface FieldTokens {
  readonly name: string;
  readonly tokens: readonly { readonly token: string; readonly position: number }[];
}

/** Runs the library's search through the CLI's own client, so that its retries and read cap hold. */
export async function searchIndexTable(
  reader: IndexReader,
  fields: readonly Field[],
  query: IndexTableQuery,
): Promise<SearchResult & { readUnits: number; warnings: string[] }> {
  const input = query.mode === "query" ? new Input(parsed(query.text), "--query") : new Input(query.text, "The text");
  const { hits, total, readUnits, warnings, hasMetadata } = await runQuery(
    { reader, fields, bm25: DEFAULT_BM25, consistentRead: true },
    { input, clauseOf: plan => clauseOf(plan, input, query), from: 0, size: query.limit, minScore: 0 },
  );
  if (!hasMetadata) throw unfinishedLoad(reader.tableName);
  const withKeys = hits.map(hit => ({ ...hit, key: keyOf(hit.id).flatMap(value => Object.values(value)) }));
  return { total, hits: withKeys, readUnits, warnings };
}

export async function tokensOfText(fields: readonly Field[], query: SearchQuery): Promise<FieldTokens[]> {
  const tokensIn = async ({ field }: BoostedField): Promise<FieldTokens> => ({
    name: field.name,
    tokens: (await wordsOf(field, query.text)).map(({ text, position }) => ({ token: text, position })),
  });
  return Promise.all(chosenOf(fields, query).map(tokensIn));
}

async function clauseOf(plan: Plan, input: Input, query: IndexTableQuery): Promise<Clause | undefined> {
  if (query.mode === "query") return compile(input, plan);
  const [text, fields] = [textIn(input), chosenOf(plan.fields, query)];
  const operator = query.operator === "and" ? "AND" : "OR";
  if (query.mode === "query-string") return queryString(plan, { text, fields, operator, minimum: ANY });
  const withWords = (minimum: typeof ANY): Promise<Clause[]> =>
    forEachAnalyzer(plan, fields, { text, minimum }, (token, group) =>
      bool({ should: inEachField(plan, token, group) }),
    );
  // One group of fields must have every word, but all fields add to the score.
  const filter = operator === "AND" ? [bool({ should: await withWords(ALL) })] : [];
  return bool({ filter, should: await withWords(ANY) });
}

function chosenOf(all: readonly Field[], { fields }: SearchQuery): BoostedField[] {
  const named = (name: string): Field => {
    const field = all.find(one => one.name === name) ?? all.find(one => one.label === name);
    if (field) return field;
    const names = all.map(one => one.name);
    throw new UserError(`--fields has "${name}", but the index has ${names.join(", ")}.${didYouMean(name, names)}`);
  };
  return fields?.map(({ name, boost }) => ({ field: named(name), boost })) ?? all.map(field => ({ field, boost: 1 }));
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw new UserError(`--query is not JSON (${messageOf(error)}). Quote it whole: '{"match":{"title":"fox"}}'`);
  }
}
