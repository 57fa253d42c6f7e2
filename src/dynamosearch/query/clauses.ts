// How matches combine. Scores are added in the clauses' order, so equal documents tie however the replies arrive.

/** The documents that match, by id. */
export type Scores = Map<string, number>;

/** A part of a query. It is called once its terms are read, and its result is the caller's to change. */
export type Clause = () => Scores;

export interface BoolClauses {
  readonly must?: readonly Clause[];
  readonly filter?: readonly Clause[];
  readonly should?: readonly Clause[];
  readonly mustNot?: readonly Clause[];
  /** How many of `should` have to match. With neither `must` nor `filter`, one always has to. */
  readonly minimum?: number;
}

export function bool({ must = [], filter = [], should = [], mustNot = [], minimum = 0 }: BoolClauses): Clause {
  const required = [...must, ...filter.map(clause => constant(clause, 0))];
  return () => {
    const scores = allOf(required);
    const counts = new Map<string, number>();
    for (const clause of should) {
      for (const [id, score] of clause()) {
        if (required.length > 0 && !scores.has(id)) continue;
        scores.set(id, (scores.get(id) ?? 0) + score);
        if (minimum > 0) counts.set(id, (counts.get(id) ?? 0) + 1);
      }
    }
    for (const id of scores.keys()) if ((counts.get(id) ?? 0) < minimum) scores.delete(id);
    for (const clause of mustNot) for (const id of clause().keys()) scores.delete(id);
    return scores;
  };
}

function allOf([first, ...others]: readonly Clause[]): Scores {
  const scores = first?.() ?? new Map<string, number>();
  for (const clause of others) {
    const more = clause();
    for (const [id, score] of scores) {
      if (more.has(id)) scores.set(id, score + more.get(id)!);
      else scores.delete(id);
    }
  }
  return scores;
}

/** The best score, plus `tieBreaker` times the others. */
export function bestOf(clauses: readonly Clause[], tieBreaker: number): Clause {
  return () => {
    const [best, others]: Scores[] = [new Map(), new Map()];
    for (const clause of clauses) {
      for (const [id, score] of clause()) {
        const before = best.get(id) ?? 0;
        best.set(id, Math.max(before, score));
        others.set(id, (others.get(id) ?? 0) + Math.min(before, score));
      }
    }
    return rescore(best, (score, id) => score + tieBreaker * others.get(id)!);
  };
}

export function boosted(clause: Clause, boost: number): Clause {
  return boost === 1 ? clause : () => rescore(clause(), score => score * boost);
}

export function constant(clause: Clause, score: number): Clause {
  return () => rescore(clause(), () => score);
}

/** The matches of `positive`. Those that also match `negative` are multiplied by the factor. */
export function demoted(positive: Clause, negative: Clause, factor: number): Clause {
  return () => {
    const unwanted = negative();
    return rescore(positive(), (score, id) => (unwanted.has(id) ? score * factor : score));
  };
}

function rescore(scores: Scores, change: (score: number, id: string) => number): Scores {
  for (const [id, score] of scores) scores.set(id, change(score, id));
  return scores;
}
