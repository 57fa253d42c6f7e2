import type { Account } from "../pipeline/Account.ts";
import { stopsRun } from "../support/errors.ts";

export interface Write<Value> {
  readonly value: Value;
  /** The source record that this write is for. */
  readonly account?: Account;
  /** Take the write back: its record has since been changed or removed. */
  readonly retract?: boolean;
}

interface KeyMaker {
  keyOf(value: unknown): string;
}

/** What one key is to hold: the last of a flush's writes to it. */
export class Entry<Value> {
  readonly value: Value;
  /** Every write that it stands for, in order. */
  readonly writes: readonly Write<Value>[];
  #key: string | KeyMaker;

  /** A plain copy never needs its keys, so `key` may be the target, which gives one. */
  constructor(key: string | KeyMaker, writes: readonly Write<Value>[]) {
    this.#key = key;
    this.value = writes[writes.length - 1].value;
    this.writes = writes;
  }

  get key(): string {
    return typeof this.#key === "string" ? this.#key : (this.#key = this.#key.keyOf(this.value));
  }

  /** That of the last write. Counts and notes about the entry go here. */
  get account(): Account | undefined {
    return this.writes[this.writes.length - 1].account;
  }

  get hasFailed(): boolean {
    return this.writes.some(({ account }) => account?.outcome === "failed");
  }

  /** Sets its records aside with the cause. With no record to blame, it throws. */
  fail(error: unknown): void {
    for (const { account } of this.writes) failOrThrow(account, error);
  }
}

export function failOrThrow(account: Account | undefined, error: unknown): void {
  if (!account) throw error instanceof Error ? error : new Error(String(error));
  account.fail(error);
}

/** Entries for `Target.remove` that belong to no record. */
export function removalsOf(keys: readonly string[]): Entry<undefined>[] {
  return keys.map(key => new Entry(key, [{ value: undefined }]));
}

/** Each command as a write. One that `valueOf` refuses fails its record and is left out. */
export function writesOf<Command, Value>(
  commands: readonly (Omit<Write<Value>, "value"> & { readonly command: Command })[],
  valueOf: (command: Command) => Value,
): Write<Value>[] {
  const writes: Write<Value>[] = [];
  for (const { command, account, retract } of commands) {
    try {
      writes.push({ value: valueOf(command), account, retract });
    } catch (error) {
      // What gives no value was never written, so there is nothing to take back.
      if (!retract) failOrThrow(stopsRun(error) ? undefined : account, error);
    }
  }
  return writes;
}

/** The puts that no later retraction cancels. A retraction cancels only those of its own source record. */
export function standing<Value>(writes: readonly Write<Value>[]): readonly Write<Value>[] {
  if (!writes.some(write => write.retract)) return writes;
  let puts: Write<Value>[] = [];
  for (const write of writes) {
    if (write.retract) puts = puts.filter(earlier => ownerOf(earlier) !== ownerOf(write));
    else puts.push(write);
  }
  return puts;
}

/** The source record's key, which all of its changes share. */
export function ownerOf({ account }: Write<unknown>): string {
  return account?.source.label().key ?? "";
}
