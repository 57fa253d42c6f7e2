export interface PhraseStep {
  /** Where the document has this token, ascending. */
  readonly positions: readonly number[];
  /** How far the query has it behind the token before. */
  readonly distance: number;
}

/**
 * Whether each token can lie at its distance from the one before, or up to `slop` further. Only the positions where
 * the phrase so far can end are carried on, so the time is linear in the number of positions.
 */
export function hasPhrase([first, ...others]: readonly PhraseStep[], slop: number): boolean {
  let ends = first.positions;
  for (const { positions, distance } of others) {
    const before = ends;
    let n = 0;
    ends = positions.filter(position => {
      while (n < before.length && before[n] + distance + slop < position) n++;
      return n < before.length && before[n] + distance <= position;
    });
    if (ends.length === 0) return false;
  }
  return true;
}
