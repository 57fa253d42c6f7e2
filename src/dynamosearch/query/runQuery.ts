import type { Field } from "../fields.ts";
import type { IndexReader } from "../IndexReader.ts";
import type { Input } from "../Input.ts";
import type { BM25Params } from "./bm25.ts";
import type { Clause } from "./clauses.ts";
import { Plan } from "./Plan.ts";

export interface SearchedIndex {
  readonly reader: IndexReader;
  readonly fields: readonly Field[];
  readonly bm25: BM25Params;
  readonly consistentRead: boolean;
}

export interface QueryRequest {
  /** Where the query lies, for errors. */
  readonly input: Input;
  clauseOf(plan: Plan): Promise<Clause | undefined>;
  readonly from: number;
  readonly size: number;
  readonly minScore: number;
}

export interface Ranking {
  /** Best first, and ties in the order of their ids. */
  readonly hits: { readonly id: string; readonly score: number }[];
  /** All documents that match with at least `minScore`. */
  readonly total: number;
  readonly readUnits: number;
  readonly warnings: string[];
  readonly hasMetadata: boolean;
}

/** Builds the clauses, reads their terms, and ranks every match in memory. */
export async function runQuery(index: SearchedIndex, request: QueryRequest): Promise<Ranking> {
  const { from, size, minScore } = request;
  const plan = new Plan(index.fields, index.bm25);
  const clause = await request.clauseOf(plan);
  plan.checkSize(request.input);
  await plan.terms.read(index.reader, index);
  const hits = Array.from(clause?.() ?? [], ([id, score]) => ({ id, score }))
    .filter(({ score }) => score >= minScore)
    .sort((a, b) => b.score - a.score || (a.id < b.id ? -1 : 1));
  return {
    hits: hits.slice(from, from + size),
    total: hits.length,
    readUnits: plan.terms.readUnits,
    warnings: [...plan.warnings],
    hasMetadata: plan.terms.totals !== undefined,
  };
}
