import { wordsOf, type Field, type Word } from "../fields.ts";
import type { Input } from "../Input.ts";
import { bm25, type BM25Params } from "./bm25.ts";
import type { BoostedField } from "./chooseFields.ts";
import type { Clause } from "./clauses.ts";
import { Terms } from "./Terms.ts";

export const LIMITS = {
  /** Queries within queries, and groups within groups. */
  depth: 32,
  /** Queries, and the operands of query strings. */
  clauses: 1024,
  textLength: 10_000,
  /** Different tokens of one text in one field. */
  tokens: 1024,
  /** Different tokens in all fields together. Each costs a request. */
  terms: 16_384,
};

/** A user's text, and where the query has it. */
export interface Text {
  readonly value: string;
  readonly input: Input;
}

export function textIn(input: Input): Text {
  const value = input.text();
  if (value.length > LIMITS.textLength) input.fail(`has over ${LIMITS.textLength} characters. Shorten it.`);
  return { value, input };
}

/** What one query's clauses share while they are built. It holds the query to its limits before anything is read. */
export class Plan {
  readonly fields: readonly Field[];
  readonly terms = new Terms();
  /** Where the search is not quite what the query asked for. */
  readonly warnings = new Set<string>();
  readonly #params: BM25Params;
  #clauses = 0;

  constructor(fields: readonly Field[], params: BM25Params) {
    this.fields = fields;
    this.#params = params;
  }

  countClause(input: Input): void {
    if (++this.#clauses > LIMITS.clauses) input.fail(`takes the query past ${LIMITS.clauses} clauses. Shorten it.`);
    this.checkSize(input);
  }

  checkSize(input: Input): void {
    if (this.terms.size <= LIMITS.terms) return;
    input.fail(`takes the query past ${LIMITS.terms} tokens over all fields. Shorten it, or name fewer fields.`);
  }

  async words(field: Field, { value, input }: Text): Promise<Word[]> {
    const words = await wordsOf(field, value);
    if (tokensOf(words).length > LIMITS.tokens) input.fail(`has over ${LIMITS.tokens} different tokens. Shorten it.`);
    return words;
  }

  /** A token's score in these fields taken as one, each weighted by its boost. */
  token(token: string, fields: readonly BoostedField[]): Clause {
    const terms = fields.map(({ field, boost }) => ({ term: this.terms.of(field, token), weight: boost }));
    return () => bm25(terms, this.terms.totals ?? {}, this.#params);
  }
}

export function tokensOf(words: readonly Word[]): string[] {
  return [...new Set(words.map(word => word.text))];
}
