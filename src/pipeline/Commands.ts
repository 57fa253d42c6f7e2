import type { Account } from "./Account.ts";
import { withGivenObjects } from "./fixCommand.ts";

export interface Command {
  readonly key: string;
  /** A second command with the same `key` and `dedupKey` in one flush is dropped. */
  readonly dedupKey?: string;
}

export interface CommandEntry<T = Command> {
  readonly command: T;
  /** The record that queued it. Call `account.fail` when this command alone cannot be carried out. */
  readonly account?: Account;
  /** Undo what the command once did: its record has since been changed or removed. Only under `follow`. */
  readonly retract: boolean;
}

/** The commands of one flush, by key and in order. Reading claims a key and removes nothing. */
export class Commands {
  readonly #entries = new Map<string, CommandEntry[]>();
  readonly #claimed = new Set<string>();
  readonly #deduplicated = new Map<string, CommandEntry>();
  readonly #dropped: { account: Account; kept: CommandEntry }[] = [];

  /** Queues the undoing of what `command` once did. */
  addRetraction(command: Command, account: Account): void {
    this.add(command, account, true);
  }

  add<T extends Command>(command: T, account?: Account, retract = false): void {
    const entry = { command, account, retract };
    if (command.dedupKey !== undefined) {
      const id = JSON.stringify([command.key, command.dedupKey]);
      const kept = this.#deduplicated.get(id);
      if (kept?.retract === retract) return void (account && this.#dropped.push({ account, kept }));
      this.#deduplicated.set(id, entry);
    }
    const entries = this.#entries.get(command.key);
    if (entries) entries.push(entry);
    else this.#entries.set(command.key, [entry]);
  }

  /** The commands to carry out under `key`. */
  get<T = Command>(key: string): T[] {
    return this.entries<T>(key).flatMap(entry => (entry.retract ? [] : [entry.command]));
  }

  /** Like `get`, but with each command's record, and with retractions in their place. */
  entries<T = Command>(key: string): readonly CommandEntry<T>[] {
    this.#claimed.add(key);
    return (this.#entries.get(key) ?? []) as CommandEntry<T>[];
  }

  all(): Command[] {
    return [...this.#entries.values()].flat().flatMap(entry => (entry.retract ? [] : [entry.command]));
  }

  size(): number {
    return this.all().length;
  }

  keys(): string[] {
    return [...this.#entries.keys()];
  }

  unclaimedKeys(): string[] {
    return this.keys().filter(key => !this.#claimed.has(key));
  }

  /** Before a flush during which no transformer runs: users get their own objects back, where those are unchanged. */
  restoreGivenObjects(): void {
    for (const entries of this.#entries.values()) {
      for (const entry of entries) Object.assign(entry, { command: withGivenObjects(entry.command) });
    }
  }

  /** After the flush: a record whose command was dropped as a duplicate fails if the one that stood in for it did. */
  shareFailures(): void {
    for (const { account, kept } of this.#dropped) {
      if (kept.account?.outcome === "failed") account.fail(kept.account.cause);
    }
  }
}
