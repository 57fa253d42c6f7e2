export type Counts = Record<string, number>;

/** What happened to some records. Plain JSON, stored in checkpoints; tallies add up. */
export interface Tally {
  /** By pipeline. */
  readonly transferred: Counts;
  readonly blackholed: Counts;
  /** By type. */
  readonly unmatched: Counts;
  /** By cause. */
  readonly failed: Counts;
  /** Numbers that the program reads, such as `bytes`. */
  readonly metrics: Counts;
  /** Counts that people read, by title and label. */
  readonly notes: Record<string, Counts>;
  /** A few examples by topic. */
  readonly samples: Record<string, string[]>;
}

export interface Totals {
  readonly scanned: number;
  readonly transferred: number;
  readonly blackholed: number;
  readonly unmatched: number;
  readonly failed: number;
}

const MAX_LABELS = 200;
const MAX_LABEL_LENGTH = 400;
export const MAX_SAMPLES = 5;
export const OTHER_LABELS = "(others)";
const labelCounts = new WeakMap<Counts, number>();

/** Labels come from users' data, so no name may be inherited. */
function dictionary<T>(): Record<string, T> {
  return Object.create(null);
}

export function emptyTally(): Tally {
  return {
    transferred: dictionary(),
    blackholed: dictionary(),
    unmatched: dictionary(),
    failed: dictionary(),
    metrics: dictionary(),
    notes: dictionary(),
    samples: dictionary(),
  };
}

/** Adds to a label. Past `MAX_LABELS`, new ones share one entry, so a tally's size is bounded. */
export function count(counts: Counts, label: string, amount = 1): void {
  if (label.length > MAX_LABEL_LENGTH) label = `${label.slice(0, MAX_LABEL_LENGTH - 1)}…`;
  if (counts[label] === undefined) {
    const size = labelCounts.get(counts) ?? 0;
    if (size >= MAX_LABELS) label = OTHER_LABELS;
    else labelCounts.set(counts, size + 1);
  }
  counts[label] = (counts[label] ?? 0) + amount;
}

export function addNote(tally: Tally, title: string, label: string, amount: number): void {
  count((tally.notes[title] ??= dictionary()), label, amount);
}

export function addSample(tally: Tally, topic: string, text: string): void {
  const samples = (tally.samples[topic] ??= []);
  if (samples.length < MAX_SAMPLES) samples.push(text);
}

/** `into` must come from `emptyTally`. */
export function addTally(into: Tally, from: Tally): Tally {
  for (const part of ["transferred", "blackholed", "unmatched", "failed", "metrics"] as const) {
    for (const [label, amount] of Object.entries(from[part])) count(into[part], label, amount);
  }
  for (const [title, counts] of Object.entries(from.notes)) {
    for (const [label, amount] of Object.entries(counts)) addNote(into, title, label, amount);
  }
  for (const [topic, texts] of Object.entries(from.samples)) {
    for (const text of texts) addSample(into, topic, text);
  }
  return into;
}

export function sumTallies(tallies: readonly Tally[]): Tally {
  return tallies.reduce(addTally, emptyTally());
}

export function sumCounts(counts: Counts | undefined): number {
  return Object.values(counts ?? {}).reduce((sum, amount) => sum + amount, 0);
}

export function totalsOf(tally: Tally): Totals {
  const [transferred, blackholed, unmatched, failed] = [
    tally.transferred,
    tally.blackholed,
    tally.unmatched,
    tally.failed,
  ].map(sumCounts);
  return { scanned: transferred + blackholed + unmatched + failed, transferred, blackholed, unmatched, failed };
}
