import type { Totals } from "../format.ts";
import type { Scores } from "./clauses.ts";
import type { Term } from "./Terms.ts";

export interface BM25Params {
  /** How slowly repeats of a token stop adding to its score. Default: 1.2. */
  readonly k1: number;
  /** How much a long field lowers the score, from 0 to 1. Default: 0.75. */
  readonly b: number;
}

export const DEFAULT_BM25: BM25Params = { k1: 1.2, b: 0.75 };

/**
 * One token's scores over several fields taken as one (BM25F). Each field's count is weighted and scaled by that
 * field's own length, since a row tells no other. For one field of weight 1 this is DynamoSearch's BM25.
 */
export function bm25(terms: readonly { term: Term; weight: number }[], totals: Totals, { k1, b }: BM25Params): Scores {
  const scores: Scores = new Map();
  for (const { term, weight } of terms) {
    // While a load runs, the rows are ahead of the totals.
    const average = totals[`tc:${term.label}`] / Math.max(totals.dc ?? 0, term.documents.size);
    for (const [id, { count, length }] of term.documents) {
      const scaled = count / (1 - b + b * (average > 0 ? length / average : 1));
      scores.set(id, (scores.get(id) ?? 0) + weight * scaled);
    }
  }
  const documents = Math.max(totals.dc ?? 0, scores.size);
  const idf = Math.log(1 + (documents - scores.size + 0.5) / (scores.size + 0.5));
  for (const [id, count] of scores) scores.set(id, count === 0 ? 0 : (idf * count * (k1 + 1)) / (count + k1));
  return scores;
}
