import { UserError } from "../support/errors.ts";
import { areWritesScarce } from "../support/limits.ts";
import { spreadOrder } from "../support/spread.ts";
import type { RangeLayout } from "./ranges.ts";
import type { Page } from "./Scanner.ts";

/** What a page of every range together may hold. Pages are sized to fit. */
const BUDGET = { bytes: 16 * 1024 * 1024, records: 8000 };
/** Records can be larger than those before them, so reading also pauses at this much that is not yet written. */
const MAX_HELD_BYTES = 1.5 * BUDGET.bytes;
const READS_AT_ONCE = 8;
/** A page is the unit of checkpoints and of stopping, so it is sized to be written in about this time. */
const PAGE_MS = 1500;
const PAGE_RECORDS = { least: 8, first: 25, most: 500 };
/** Where pages share flushes, small ones put many ranges in each. Large ones cost fewer requests. */
const SHARED_PAGE_RECORDS = { spread: 25, cheap: 500 };
/** Pages of a multiple of this leave no half-empty batch. */
const BATCH_RECORDS = 25;

/** One range's pages, from its own position. `pageRecords` says how many the next page should have, at most. */
export type ReadRange = (range: number, position: unknown, pageRecords: () => number) => AsyncIterable<Page>;

export interface MixOptions {
  readonly count: number;
  /** That of one of the mixed pages. */
  readonly position: unknown;
  readonly read: ReadRange;
  readonly readsAtOnce?: number;
}

interface Range {
  readonly id: number;
  pages?: AsyncIterator<Page>;
  /** What it can have written in `PAGE_MS`. Unknown at first. */
  pace?: number;
  isHeld: boolean;
}

interface Arrival {
  readonly range: Range;
  readonly page: Page;
  readonly bytes: number;
}

/**
 * The layout to go on in. `process-segment` keeps no manifest, so its checkpoint may be from a release that read each
 * segment in one piece.
 */
export function layoutAt(layout: RangeLayout | undefined, position: unknown): RangeLayout | undefined {
  const isInOnePiece = position !== undefined && !Array.isArray((position as { ranges?: unknown } | null)?.ranges);
  return isInOnePiece && !layout?.interleaved ? undefined : layout;
}

/** Reads `count` ranges in turn, distant ones after each other. A position holds one for each range. */
export function mixRanges(options: MixOptions): AsyncIterable<Page> {
  return new RangeMixer(options).pages();
}

class RangeMixer {
  readonly #read: ReadRange;
  readonly #readsAtOnce: number;
  readonly #ranges: readonly Range[];
  /** Each range's position after the pages that were handed out, and after those that were committed out of turn. */
  readonly #given: unknown[];
  readonly #committed: unknown[];
  readonly #due: Range[];
  readonly #arrivals: Arrival[] = [];
  #open: number;
  #reading = 0;
  #bytes = 0;
  #recordBytes = 0;
  #latestPace = PAGE_RECORDS.first;
  #failure?: { error: unknown };
  #sharesFlushes = false;
  #isClosed = false;
  #wake = (): void => {};

  constructor({ count, position, read, readsAtOnce = READS_AT_ONCE }: MixOptions) {
    this.#read = read;
    this.#readsAtOnce = readsAtOnce;
    this.#given = positionsIn(position, count);
    this.#committed = [...this.#given];
    this.#ranges = spreadOrder(count).map(id => ({ id, isHeld: false }));
    this.#due = [...this.#ranges];
    this.#open = count;
  }

  async *pages(): AsyncGenerator<Page> {
    try {
      for (let arrival; (arrival = await this.#nextArrival());) {
        const { range, bytes } = arrival;
        // Among many ranges, the others cover the gap between one's pages.
        const readsAhead = this.#open <= READS_AT_ONCE;
        if (readsAhead) this.#due.push(range);
        this.#readMore();
        const release = (): void => {
          this.#bytes -= bytes;
          if (!readsAhead) this.#due.push(range);
          this.#readMore();
        };
        let wasHeld = false;
        let isPast = false;
        yield this.#mixed(arrival, written => {
          if (isPast) return;
          wasHeld = true;
          this.#hold(arrival, written, release);
        });
        isPast = true;
        this.#sharesFlushes = !wasHeld;
        if (!wasHeld) release();
      }
    } finally {
      this.#isClosed = true;
      for (const { pages } of this.#ranges) pages?.return?.().catch(() => {});
    }
  }

  async #nextArrival(): Promise<Arrival | undefined> {
    for (this.#readMore(); ; await new Promise<void>(resolve => (this.#wake = resolve))) {
      if (this.#failure) throw this.#failure.error;
      if (this.#open === 0) return undefined;
      const at = this.#arrivals.findIndex(({ range }) => !range.isHeld);
      if (at >= 0) return this.#arrivals.splice(at, 1)[0];
    }
  }

  #mixed({ range: { id }, page }: Arrival, hold: (written: Promise<void>) => void): Page {
    for (const record of page.records) record.range = id;
    const advance = (positions: unknown[]): unknown => {
      positions[id] = page.position;
      return { ranges: [...positions] };
    };
    return { ...page, position: advance(this.#given), range: { id, hold, commit: () => advance(this.#committed) } };
  }

  #hold({ range, page }: Arrival, written: Promise<void>, release: () => void): void {
    const since = performance.now();
    range.isHeld = true;
    const resume = (): void => {
      const { length } = page.records;
      const before = range.pace ?? this.#latestPace;
      const possible = (length * PAGE_MS) / (performance.now() - since);
      // A page that was quick because it was short, as a range's last is, is no reason to slow down.
      const pace = possible < length ? possible : Math.max(before, Math.min(possible, 4 * length));
      if (length > 0) range.pace = this.#latestPace = pace;
      range.isHeld = false;
      release();
      this.#wake();
    };
    written.then(resume, error => this.#fail(error));
  }

  #readMore(): void {
    while (this.#due.length > 0 && !this.#isClosed && !this.#failure) {
      const ahead = this.#reading + this.#arrivals.filter(({ range }) => !range.isHeld).length;
      if (ahead >= this.#readsAtOnce || this.#bytes > MAX_HELD_BYTES) return;
      this.#reading++;
      this.#readPage(this.#due.shift()!).catch(error => this.#fail(error));
    }
  }

  async #readPage(range: Range): Promise<void> {
    const position = this.#given[range.id] ?? undefined;
    range.pages ??= this.#read(range.id, position, () => this.#pageRecords(range))[Symbol.asyncIterator]();
    const next = await range.pages.next();
    this.#reading--;
    if (next.done) this.#open--;
    else {
      const { records } = next.value;
      const bytes = records.reduce((sum, record) => sum + record.bytes, 0);
      // It rises at once and falls slowly, since too large a page costs more than too small a one.
      if (records.length > 0) this.#recordBytes = Math.max(bytes / records.length, 0.9 * this.#recordBytes);
      this.#bytes += bytes;
      this.#arrivals.push({ range, page: next.value, bytes });
    }
    this.#readMore();
    this.#wake();
  }

  #pageRecords(range: Range): number {
    const fitting = Math.min(BUDGET.records, BUDGET.bytes / this.#recordBytes);
    const shared = Math.min(fitting / (2 * READS_AT_ONCE), SHARED_PAGE_RECORDS[areWritesScarce() ? "spread" : "cheap"]);
    const paced = Math.max(PAGE_RECORDS.least, range.pace ?? this.#latestPace);
    const records = Math.ceil(this.#sharesFlushes ? shared : Math.min(fitting / this.#open, paced, PAGE_RECORDS.most));
    return records < BATCH_RECORDS ? records : BATCH_RECORDS * Math.floor(records / BATCH_RECORDS);
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake();
  }
}

/** A range that has not begun is null, as JSON stores it. */
function positionsIn(position: unknown, count: number): unknown[] {
  if (position === undefined) return Array.from({ length: count }, () => null);
  const ranges = (position as { ranges?: unknown } | null)?.ranges;
  if (Array.isArray(ranges) && ranges.length === count) return [...ranges];
  throw new UserError(`The checkpoint does not have the ${count} ranges that its segment is read in. Start a new run.`);
}
