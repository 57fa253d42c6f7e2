import type { Account } from "../pipeline/Account.ts";
import { revived } from "../pipeline/PlainRecord.ts";
import type { ActivePreset } from "../pipeline/preset.ts";
import type { TransferContext } from "../pipeline/TransferContext.ts";
import type { RunStore } from "../state/RunStore.ts";
import { chunked, forEachConcurrently } from "../support/concurrency.ts";
import { stopsRun } from "../support/errors.ts";
import { BaseDelivery, DIRECT_WRITE, type DeliveredTask } from "./Delivery.ts";
import { MISSING_NEW_KEYS, VARYING_KEYS } from "./doubts.ts";
import type { Entry, Write } from "./Entry.ts";
import { reportChecked } from "./findings.ts";
import { ledgerKey } from "./KeyLedger.ts";
import { repair } from "./repair.ts";
import { KEYS_AT_ONCE, type AnyTarget } from "./Target.ts";
import { differencesIn } from "./values.ts";
import { VaryingKeys } from "./VaryingKeys.ts";

/** Compares the writes with what the target holds. Under `--repair`, it then makes those that are wrong. */
export class VerifyDelivery extends BaseDelivery {
  readonly #preset: ActivePreset;
  readonly #varying = new VaryingKeys();
  readonly #suspected = new WeakSet<Account>();

  constructor(run: TransferContext.Interface, store: RunStore, preset: ActivePreset) {
    super(run, store);
    this.#preset = preset;
  }

  /** Extras are the keys that the ledger lacks, so it must have them all. */
  override async beginTask(task: DeliveredTask): Promise<void> {
    await super.beginTask(task);
    this.ledger.scope = "all";
  }

  override async endTask(): Promise<void> {
    const { scanner, replay } = this.task!;
    const count = await this.#varying.count(saved => revived(scanner, saved), replay);
    if (count > 0) this.measure(VARYING_KEYS, count);
  }

  override async unlessPlanning(work: () => Promise<void>): Promise<void> {
    if (!this.run.partial || this.run.repair) await work();
  }

  protected refusalOf(target: AnyTarget, name: string): string | undefined {
    const { read, remove, keys } = target.rows?.target ?? target;
    if (!read) return `verify cannot compare with ${name}, because it cannot be read by key`;
    if (this.run.deleteExtra && !(keys && remove)) {
      return `verify cannot delete extras from ${name}, because it cannot list and remove its keys`;
    }
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    await target.open?.();
    const entries = this.entriesOf(this.byKey(target, writes));
    const { rows } = target;
    if (rows) {
      const rowWrites = entries.flatMap(({ value, account }) => rows.of(value).map(row => ({ value: row, account })));
      await this.deliver(rows.target, rowWrites);
    } else if (this.#varying.isReplaying) {
      for (const { key, writes } of entries) {
        for (const { account } of writes) this.#varying.noteReplayed(account!.source, target.place + key);
      }
    } else {
      for (const batch of chunked((await target.inspect?.(entries)) ?? entries, KEYS_AT_ONCE)) {
        const stored = await target.read!(batch.map(entry => entry.key));
        const wrong = await this.#compare(target, batch, stored);
        if (this.run.repair && wrong.length > 0) await repair(target, wrong, stored, this.guard, this.task?.scanner);
      }
    }
    if (!this.#varying.isReplaying) this.ledger.record(target, entries);
  }

  /** Reports on every entry, and gives those that the target lacks or holds differently. */
  async #compare(
    target: AnyTarget,
    entries: readonly Entry<unknown>[],
    stored: ReadonlyMap<string, unknown>,
  ): Promise<Entry<unknown>[]> {
    const wrong: Entry<unknown>[] = [];
    await forEachConcurrently(entries, KEYS_AT_ONCE, async entry => {
      try {
        const paths = stored.has(entry.key) ? await this.#pathsOf(target, entry, stored.get(entry.key)) : undefined;
        if (paths?.length === 0) return reportChecked(entry.account);
        if (!paths && (await target.expiry?.())?.hasExpired(entry.value)) {
          entry.account?.measure("expired");
          return reportChecked(entry.account);
        }
        const where = { place: target.place, key: ledgerKey(entry.key), paths };
        reportChecked(entry.account, { kind: paths ? "different" : "missing", ...where });
        if (!paths && this.run.deleteExtra) this.#suspect(target, entry);
        wrong.push(entry);
      } catch (error) {
        if (stopsRun(error)) throw error;
        entry.fail(error);
      }
    });
    return wrong;
  }

  #suspect(target: AnyTarget, { key, value, account }: Entry<unknown>): void {
    if (!account || target.keepsKey?.(value, account.source, key)) return;
    // A direct write has no record to replay.
    if (account.source === DIRECT_WRITE) return account.measure(VARYING_KEYS);
    this.#varying.noteMissing(account.source, target.place + key);
    if (!this.#suspected.has(account)) account.measure(MISSING_NEW_KEYS);
    this.#suspected.add(account);
  }

  async #pathsOf(target: AnyTarget, entry: Entry<unknown>, stored: unknown): Promise<readonly string[]> {
    const ignore = this.#preset.current?.verify?.ignore;
    return (
      target.compare?.(entry, stored, ignore) ?? differencesIn(entry.value, stored, ignore).map(({ path }) => path)
    );
  }
}
