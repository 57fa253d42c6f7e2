// A shard can be read as several ranges at once, so that its writes reach many partitions of the target.

/** How the shards of one scan are divided. It is stored with a run, and the same for all of them. */
export interface RangeLayout {
  /** Ranges in each shard. */
  readonly count: number;
  /** A shard's ranges lie all over the source, between those of the others. If not, they are parts of its own stretch. */
  readonly interleaved: boolean;
}

/** Of a page that may be written, and committed, before earlier pages of other ranges. */
export interface PageRange {
  readonly id: number;
  /** Keeps back the range's next page until `written` resolves. A rejection ends the pages. */
  hold(written: Promise<void>): void;
  /** Call it as the page is committed. It gives the position past every page committed so far. */
  commit(): unknown;
}
