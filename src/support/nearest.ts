import { distance } from "fastest-levenshtein";

/** ` Did you mean "x"?` for the candidate that `word` is likely a slip for, else an empty string. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  const [best] = candidates
    .map(candidate => ({ candidate, steps: distance(word.toLowerCase(), candidate.toLowerCase()) }))
    .sort((a, b) => a.steps - b.steps);
  return best && best.steps <= Math.max(2, word.length * 0.8) ? ` Did you mean "${best.candidate}"?` : "";
}
