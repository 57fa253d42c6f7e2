import type { MigrationPreset } from "../pipeline/preset.ts";
import type { Processor } from "../pipeline/Processor.ts";
import type { SourceRecord } from "../pipeline/Scanner.ts";
import type { PlainItem } from "../values/codec.ts";
import type { Entry } from "./Entry.ts";

/** The most keys in one `read` or guarded `remove`, which bounds the values held at once. */
export const KEYS_AT_ONCE = 500;

export type Ignore = NonNullable<MigrationPreset["verify"]>["ignore"];

/**
 * A place that holds values under keys. It knows nothing of commands: the run's `Delivery` decides whether a write is
 * made, priced, compared or taken back. `Stored` is what reading a key gives.
 */
export interface Target<Value = PlainItem, Stored = Value> extends TargetTuning<Value, Stored> {
  /** Its name in messages and in the key ledger, such as `table orders`. */
  readonly place: string;
  /** One spelling for each key. A throw fails the record. */
  keyOf(value: Value): string;
  /** Keys are distinct. Resolves once each entry is durable or has had `fail` called. A throw stops the segment. */
  put(entries: readonly Entry<Value>[]): Promise<void>;
  /** Like `put`. A key that is absent is no fault. `follow` and `verify --delete-extra` need it. */
  remove?(entries: readonly Entry<Value | undefined>[]): Promise<void>;
  /** What those of the keys that exist hold now. `verify` needs it. */
  read?(keys: readonly string[]): Promise<ReadonlyMap<string, Stored>>;
  /** One shard of all keys, in batches. If they cannot be split, shard 0 gives all. `verify` needs it to find extras. */
  keys?(shard: Processor.AfterShardContext): AsyncIterable<readonly string[]>;
}

/** What a target may add for speed, or because its values are not plain records. */
export interface TargetTuning<Value, Stored> {
  /** For refusals: the setting that names the target, and what to do instead. */
  readonly setting?: { readonly name: string; readonly advice: string };
  /** It keeps each record's write to a key, not the last of all, and takes values for which `keyOf` throws. */
  readonly appends?: boolean;
  /** Part of the source would pass for the whole in it. */
  readonly needsWholeSource?: boolean;
  /** Keys that the store keeps for itself, which are never extra. */
  readonly ownKeys?: readonly string[];
  /** For a value that is kept as many rows: their target. `verify` compares those. */
  readonly rows?: { readonly target: Target<unknown>; of(value: Value): readonly unknown[] };
  /** Called before any other member, on every flush. */
  open?(): Promise<void>;
  /** Where `put` is not called: fails the entries that it would surely refuse, and gives those that it would write. */
  inspect?(entries: readonly Entry<Value>[]): Promise<readonly Entry<Value>[]>;
  /** The paths that differ. Default: the two are compared as plain records. */
  compare?(entry: Entry<Value>, stored: Stored, ignore: Ignore): readonly string[] | Promise<readonly string[]>;
  /** If the store deletes values by itself once they expire: tells those that have. `verify` counts them apart. */
  expiry?(): Promise<{ hasExpired(value: Value | Stored): boolean } | undefined>;
  /** Adds to a plan's metrics. */
  cost?(value: Value): Readonly<Record<string, number>>;
  /** True if this is the record's own key, which no other record has. Without `key`, answer only if that is free. */
  keepsKey?(value: Value, source: SourceRecord, key?: string): boolean;
  /** Hashes, one word each. Two values that share a word are equal. `isAsScanned`: a cheap one will do. */
  hashOf?(value: Value, isAsScanned: boolean): string;
  /** Changes when the stored value does. Default: all of it. `versions` gives it for each key, faster than `read`. */
  versionOf?(stored: Stored): string;
  versions?(shard: Processor.AfterShardContext): AsyncIterable<readonly (readonly [key: string, version: string])[]>;
  /** One line of JSON that keeps a stored value whole. What does not fit in a line goes in a file in `folder`. */
  backUp?(key: string, stored: Stored, folder: string): string | Promise<string>;
  /** A value as one line of JSON, and back. */
  serialize?(value: Value): string;
  deserialize?(text: string): Value | Promise<Value>;
}

export type AnyTarget = Target<unknown, unknown>;
