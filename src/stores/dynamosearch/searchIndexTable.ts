import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import type { SearchHit, SearchQuery, SearchResult } from "../SearchQuery.ts";
import type { Analyze } from "./analyzers.ts";
import { MAX_KEY_BYTES, keyValuesOf } from "./format.ts";
import type { Field, IndexTable } from "./IndexTable.ts";

const K1 = 1.2;
const B = 0.75;
const MAX_TOKENS = 1024;
const QUERIES_AT_ONCE = 8;

/** A query's token in one field. Fields with the same analyzer share `word` and `words`. */
interface Term {
  readonly label: string;
  readonly token: string;
  readonly boost: number;
  readonly word: number;
  readonly words: readonly number[];
}

/** BM25 as DynamoSearch computes it, but over every page of a token's rows. */
export async function searchIndexTable(index: IndexTable.Interface, query: SearchQuery): Promise<SearchResult> {
  const terms = await termsOf(index.fields, query);
  const totals = await index.readTotals();
  if (!totals) {
    throw new UserError(
      `The ${index.table.resource} has no metadata row, so its first load has not finished. Run or resume index-dynamosearch.`,
    );
  }

  // Parts are added in the terms' order, so that equal documents tie however the replies arrive.
  const matches = new Map<string, [term: number, score: number][]>();
  await forEachConcurrently(terms.entries(), QUERIES_AT_ONCE, async ([n, { label, token, boost }]) => {
    const p = `${label};${token}`;
    const rows = Buffer.byteLength(p) > MAX_KEY_BYTES ? [] : await index.postings(p);
    // While a load runs, the rows are ahead of the totals.
    const documents = Math.max(totals.dc ?? 0, rows.length);
    const idf = Math.log(1 + (documents - rows.length + 0.5) / (rows.length + 0.5));
    const average = totals[`tc:${label}`] / documents;
    for (const { id, occurrences: f, length } of rows) {
      const score = (boost * idf * f * (K1 + 1)) / (f + K1 * (1 - B + B * (average > 0 ? length / average : 1)));
      if (!matches.has(id)) matches.set(id, []);
      matches.get(id)!.push([n, score]);
    }
  });

  const wordLists = [...new Set(terms.map(term => term.words))];
  const hits: SearchHit[] = [];
  for (const [id, parts] of matches) {
    const found = query.operator === "and" && new Set(parts.map(([n]) => terms[n].word));
    if (found && !wordLists.some(words => words.every(word => found.has(word)))) continue;
    hits.push({ id, score: parts.sort((a, b) => a[0] - b[0]).reduce((sum, [, score]) => sum + score, 0) });
  }
  hits.sort((a, b) => b.score - a.score || (a.id < b.id ? -1 : 1));
  return { total: hits.length, hits: hits.slice(0, query.limit).map(hit => ({ ...hit, key: keyValuesOf(hit.id) })) };
}

async function termsOf(all: readonly Field[], { text, fields }: SearchQuery): Promise<Term[]> {
  const chosen = fields?.map(({ name, boost }) => ({ ...fieldNamed(all, name), boost }));
  const byAnalyzer = new Map<Analyze, { tokens: string[]; words: number[] }>();
  const terms: Term[] = [];
  let wordCount = 0;
  for (const { label, analyze, boost } of chosen ?? all.map(field => ({ ...field, boost: 1 }))) {
    if (!byAnalyzer.has(analyze)) {
      const tokens = [...new Set((await analyze(text)).map(token => token.text))];
      if (tokens.length > MAX_TOKENS)
        throw new UserError(`The text has over ${MAX_TOKENS} different words. Shorten it.`);
      byAnalyzer.set(analyze, { tokens, words: tokens.map(() => wordCount++) });
    }
    const { tokens, words } = byAnalyzer.get(analyze)!;
    terms.push(...tokens.map((token, n) => ({ label, token, boost, word: words[n], words })));
  }
  return terms;
}

function fieldNamed(fields: readonly Field[], name: string): Field {
  const field = fields.find(one => one.name === name) ?? fields.find(one => one.label === name);
  if (field) return field;
  const names = fields.map(one => one.name);
  throw new UserError(`--fields has "${name}", but the index has ${names.join(", ")}.${didYouMean(name, names)}`);
}
