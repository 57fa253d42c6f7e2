import type { ActivePreset } from "../pipeline/preset.ts";
import type { TransferContext } from "../pipeline/TransferContext.ts";
import { chunked, forEachConcurrently } from "../support/concurrency.ts";
import { stopsRun } from "../support/errors.ts";
import { BaseDelivery } from "./Delivery.ts";
import type { Entry, Write } from "./Entry.ts";
import { reportChecked } from "./findings.ts";
import { ledgerKey } from "./KeyLedger.ts";
import type { AnyTarget } from "./Target.ts";
import { differencesIn } from "./values.ts";

/** Bounds the values held at once, whatever their size in the target. */
const KEYS_AT_ONCE = 500;

/** Compares the writes with what the target holds. Under `--repair`, it then makes those that are wrong. */
export class VerifyDelivery extends BaseDelivery {
  readonly #run: TransferContext.Interface;
  readonly #preset: ActivePreset;

  constructor(run: TransferContext.Interface, preset: ActivePreset) {
    super();
    this.#run = run;
    this.#preset = preset;
  }

  override async unlessPlanning(work: () => Promise<void>): Promise<void> {
    if (!this.#run.partial || this.#run.repair) await work();
  }

  protected refusalOf(target: AnyTarget, name: string): string | undefined {
    if ((target.rows?.target ?? target).read) return undefined;
    return `verify cannot compare with ${name}, because it cannot be read by key`;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    await target.open?.();
    const entries = this.entriesOf(this.byKey(target, writes));
    const { rows } = target;
    if (rows) {
      const rowWrites = entries.flatMap(({ value, account }) => rows.of(value).map(row => ({ value: row, account })));
      await this.deliver(rows.target, rowWrites);
    } else {
      for (const batch of chunked((await target.inspect?.(entries)) ?? entries, KEYS_AT_ONCE)) {
        const wrong = await this.#compare(target, batch);
        if (!this.#run.repair || wrong.length === 0) continue;
        await target.put(wrong);
        for (const { account, hasFailed } of wrong) if (!hasFailed) account?.measure("repaired");
      }
    }
    this.ledger.record(target, entries);
  }

  /** Reports on every entry, and gives those that the target lacks or holds differently. */
  async #compare(target: AnyTarget, entries: readonly Entry<unknown>[]): Promise<Entry<unknown>[]> {
    const stored = await target.read!(entries.map(entry => entry.key));
    const wrong: Entry<unknown>[] = [];
    await forEachConcurrently(entries, KEYS_AT_ONCE, async entry => {
      try {
        const paths = stored.has(entry.key) ? await this.#pathsOf(target, entry, stored.get(entry.key)) : undefined;
        if (paths?.length === 0) return reportChecked(entry.account);
        const where = { place: target.place, key: ledgerKey(entry.key), paths };
        reportChecked(entry.account, { kind: paths ? "different" : "missing", ...where });
        wrong.push(entry);
      } catch (error) {
        if (stopsRun(error)) throw error;
        entry.fail(error);
      }
    });
    return wrong;
  }

  async #pathsOf(target: AnyTarget, entry: Entry<unknown>, stored: unknown): Promise<readonly string[]> {
    const ignore = this.#preset.current?.verify?.ignore;
    return (
      target.compare?.(entry, stored, ignore) ?? differencesIn(entry.value, stored, ignore).map(({ path }) => path)
    );
  }
}
