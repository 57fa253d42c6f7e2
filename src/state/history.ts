// When a task did its work, for the report's charts. It is part of the checkpoint, so it costs no write of its own.

/** Milliseconds into a stint, the records and throttled requests of that stint so far, and under `follow` the lag. */
export type Mark = readonly [ms: number, records: number, throttled: number, lagMs?: number];

/** One worker's time on a task. Before its first mark, both counts are 0. */
export interface Stint {
  /** In epoch milliseconds. */
  readonly startedAt: number;
  readonly marks: readonly Mark[];
}

export const MAX_MARKS = 120;
export const MAX_STINTS = 30;

export function endOf({ startedAt, marks }: Stint): number {
  return startedAt + (marks.at(-1)?.[0] ?? 0);
}

/** Adds a stint to a task's history. Marks are cumulative, so thinning them as the run grows loses no count. */
export class HistoryRecorder {
  readonly #startedAt: number;
  #earlier: Stint[];
  #marks: Mark[] = [];
  #spacingMs = 150;

  constructor(earlier: readonly Stint[] = [], now = Date.now()) {
    this.#startedAt = now;
    this.#earlier = [...earlier];
    while (this.#earlier.length >= MAX_STINTS) joinClosest(this.#earlier);
  }

  get stints(): Stint[] {
    return [...this.#earlier, { startedAt: this.#startedAt, marks: this.#marks }];
  }

  mark(records: number, throttled: number, lagMs?: number, now = Date.now()): void {
    const [lastMs, lastRecords] = this.#marks.at(-1) ?? [0, 0];
    // A clock can be set back, and records that were counted ahead of their page can fail to be committed.
    const counts = [Math.max(lastMs, now - this.#startedAt), Math.max(lastRecords, records), throttled] as const;
    append(this.#marks, lagMs === undefined ? counts : [...counts, Math.round(lagMs)], this.#spacingMs);
    while (this.stints.reduce((sum, { marks }) => sum + marks.length, 0) > MAX_MARKS) {
      this.#spacingMs *= 1.5;
      this.#earlier = this.#earlier.map(stint => ({ ...stint, marks: this.#thinned(stint.marks) }));
      this.#marks = this.#thinned(this.#marks);
    }
  }

  #thinned(marks: readonly Mark[]): Mark[] {
    const kept: Mark[] = [];
    for (const mark of marks) append(kept, mark, this.#spacingMs);
    return kept;
  }
}

/** The last mark gives way until it is `spacingMs` past the one before. The higher lag of the two stays. */
function append(marks: Mark[], mark: Mark, spacingMs: number): void {
  const givesWay = marks.length > 0 && marks.at(-1)![0] - (marks.at(-2)?.[0] ?? 0) < spacingMs;
  const lagMs = givesWay ? marks.pop()![3] : undefined;
  marks.push(lagMs === undefined ? mark : [mark[0], mark[1], mark[2], Math.max(lagMs, mark[3] ?? 0)]);
}

/** Makes one stint of the two with the shortest pause between them. */
function joinClosest(stints: Stint[]): void {
  const pauses = stints.slice(1).map((stint, n) => stint.startedAt - endOf(stints[n]));
  const at = pauses.indexOf(Math.min(...pauses));
  const [first, second] = stints.slice(at, at + 2);
  const [ms, records, throttled] = first.marks.at(-1) ?? [0, 0, 0];
  const offset = Math.max(ms, second.startedAt - first.startedAt);
  const later = [[0, 0, 0] as Mark, ...second.marks].map((mark): Mark => {
    const counts = [offset + mark[0], records + mark[1], throttled + mark[2]] as const;
    return mark[3] === undefined ? counts : [...counts, mark[3]];
  });
  stints.splice(at, 2, { startedAt: first.startedAt, marks: [...first.marks, ...later] });
}
