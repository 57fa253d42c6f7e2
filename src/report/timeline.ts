import { endOf, type Mark, type Stint } from "../state/history.ts";

const MAX_COLUMNS = 90;
const LEAST_COLUMN_MS = 200;
/** A time with no worker is left out of the axis if it is longer than this, and than a tenth of the time worked. */
const LEAST_PAUSE_MS = 5000;

export interface TaskHistory {
  readonly name: string;
  readonly done: boolean;
  readonly stints: readonly Stint[];
}

export interface Column {
  readonly records: number;
  readonly throttled: number;
  readonly lagMs?: number;
}

/** Every `at`, `from` and `to` is in milliseconds along the axis, which leaves the pauses out. */
export interface Timeline {
  readonly lengthMs: number;
  readonly endedAt: number;
  /** Of equal length. */
  readonly columns: readonly Column[];
  readonly pauses: readonly { readonly at: number; readonly ms: number }[];
  readonly tasks: readonly {
    readonly name: string;
    readonly done: boolean;
    readonly bars: readonly { readonly from: number; readonly to: number; readonly records: number }[];
  }[];
}

type Span = { from: number; to: number };

/** Undefined if no task has a history. */
export function timelineOf(tasks: readonly TaskHistory[]): Timeline | undefined {
  const stints = tasks.flatMap(task => task.stints);
  if (stints.length === 0) return undefined;
  const busy = joined(
    stints.map(stint => ({ from: stint.startedAt, to: endOf(stint) })),
    0,
  );
  const spans = joined(busy, Math.max(LEAST_PAUSE_MS, lengthOf(busy) / 10));
  const along = (time: number): number =>
    spans.reduce((sum, { from, to }) => sum + Math.max(0, Math.min(time, to) - from), 0);
  const lengthMs = Math.max(1, lengthOf(spans));
  return {
    lengthMs,
    endedAt: spans.at(-1)!.to,
    columns: columnsOf(
      stints.map(stint => ({ ...stint, startedAt: along(stint.startedAt) })),
      lengthMs,
    ),
    pauses: spans.slice(1).map(({ from }, n) => ({ at: along(from), ms: from - spans[n].to })),
    tasks: tasks.map(({ name, done, stints: own }) => ({
      name,
      done,
      bars: own.map(stint => ({
        from: along(stint.startedAt),
        to: along(endOf(stint)),
        records: stint.marks.at(-1)?.[1] ?? 0,
      })),
    })),
  };
}

function lengthOf(spans: readonly Span[]): number {
  return spans.reduce((sum, { from, to }) => sum + to - from, 0);
}

/** In order, with those that are at most `gapMs` apart as one. */
function joined(spans: readonly Span[], gapMs: number): Span[] {
  const result: Span[] = [];
  for (const { from, to } of spans.toSorted((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (last && from - last.to <= gapMs) last.to = Math.max(last.to, to);
    else result.push({ from, to });
  }
  return result;
}

/** What happened between two marks is spread evenly over that time, so the columns add up to the run's counts. */
function columnsOf(stints: readonly Stint[], lengthMs: number): Column[] {
  const count = Math.min(MAX_COLUMNS, Math.ceil(lengthMs / LEAST_COLUMN_MS));
  const columns = Array.from({ length: count }, () => ({
    records: 0,
    throttled: 0,
    lagMs: undefined as number | undefined,
  }));
  for (const { startedAt, marks } of stints) {
    let last: Mark = [0, 0, 0];
    for (const mark of marks) {
      const [from, to] = [last, mark].map(([ms]) => ((startedAt + ms) * count) / lengthMs);
      const first = Math.min(count - 1, Math.floor(from));
      for (let n = first; n === first || n < Math.min(to, count); n++) {
        const share = to > from ? (Math.min(to, n + 1) - Math.max(from, n)) / (to - from) : 1;
        columns[n].records += (mark[1] - last[1]) * share;
        columns[n].throttled += (mark[2] - last[2]) * share;
        if (mark[3] !== undefined) columns[n].lagMs = Math.max(columns[n].lagMs ?? 0, mark[3]);
      }
      last = mark;
    }
  }
  return columns;
}
