import { Abstraction } from "../di/index.ts";
import type { Item } from "../values/Item.ts";
import type { RecordLabel } from "../values/labels.ts";
import type { AccessCheck } from "./AccessCheck.ts";
import type { PageRange } from "./ranges.ts";

export type { RecordLabel };

/** A scanned record in the form it arrived in. Nothing is decoded until it is opened. */
export interface SourceRecord<TRecord = any> {
  /** About how much memory it holds. */
  readonly bytes: number;
  /** A fresh, mutable copy on every call. */
  open(): TRecord;
  label(): RecordLabel;
  /** The whole record as one line of JSON, for the scanner's `revive`. */
  serialize(): string;
  /** The stored item, when the record is one. */
  readonly item?: Item;
  /** The key attributes under which no other record of this scan has the same key, as `KeySchema.id`. */
  readonly uniqueUnder?: string;
  /** No other record of the run has an equal item, though the key that tells them apart may be unknown. */
  readonly isDistinct?: boolean;
  /** Where it was read, such as `orders.csv:7`, if its key would not find it. A failure names it. */
  readonly origin?: string;
  /** Which of its shard's ranges it is from. Writes are paced by it. */
  range?: number;
  /** Set when the record could not be read. It then fails with this error. */
  readonly error?: Error;
  /** Set when the scanner offers the record to no pipeline. It is then unmatched, under this type. */
  readonly unmatchedAs?: string;
  /** For a change: the key of the item that changed, as `KeySchema.keyOf` spells it. */
  readonly changeOf?: string;
  /** The change carries the item as it is now, in place of its own new image. */
  readonly isReread?: boolean;
  /** For a change to a record: its earlier image, whose writes are retracted first. */
  readonly previous?: SourceRecord<TRecord>;
  /** For a removal: this is the last image, and its writes are retracted. */
  readonly removed?: boolean;
}

export interface Page<TRecord = any> {
  readonly records: readonly SourceRecord<TRecord>[];
  /** JSON from which `pages` continues after this page. Without it, no checkpoint is made here. */
  readonly position?: unknown;
  readonly range?: PageRange;
  /** Flush now, since the next page may be long in coming. */
  readonly flush?: boolean;
  /** An earlier attempt has accounted for these records. They are written again, but not counted. */
  readonly isRepeat?: boolean;
  /** Added to the summary's `metrics`, such as what reading the page cost. */
  readonly metrics?: Readonly<Record<string, number>>;
}

export interface SourceEstimate {
  readonly records?: number;
  readonly bytes?: number;
}

export namespace Scanner {
  export interface Interface<TRecord = any, TShard = any> {
    /** Must give the same list in every process. */
    listShards(): Promise<TShard[]>;
    scan(shard: TShard): AsyncIterable<TRecord>;
    /** Used instead of `scan` when present. It lets a run resume inside a shard. */
    pages?(shard: TShard, position?: unknown): AsyncIterable<Page<TRecord>>;
    /** Rebuilds one of `pages`' records from its parsed `serialize()`. */
    revive?(saved: any): SourceRecord<TRecord> | Promise<SourceRecord<TRecord>>;
    checkAccess?(): Promise<AccessCheck.Entry[]>;
    /** Why the scan leaves out some of the source, if it does. `verify` then calls nothing extra. */
    whyPartial?(): string | undefined | Promise<string | undefined>;
    /** Those of its records that the source no longer holds as they were scanned. `verify --repair` skips them. */
    changed?(records: readonly SourceRecord<TRecord>[]): Promise<readonly SourceRecord<TRecord>[]>;
    /** `pages` divides a shard by the `RangeLayout` that it is given as the shard's `ranges`. */
    readonly readsRanges?: boolean;
    /** For the progress display and for sizing: it may be stale or zero. With `probes` it may read a little to tell. */
    estimate?(options?: { probes?: boolean }): Promise<SourceEstimate>;
  }
}

/** A source of records, in shards that are scanned by one worker each. */
export const Scanner = new Abstraction<Scanner.Interface>("Scanner");
