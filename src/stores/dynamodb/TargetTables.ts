import { MigrationConfig, settingsOf } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { Account, PageResult } from "../../pipeline/Account.ts";
import { LooseFindings, reportRepaired } from "../../delivery/findings.ts";
import { KeyLedger } from "../../delivery/KeyLedger.ts";
import { PlainRecord } from "../../pipeline/PlainRecord.ts";
import { ActivePreset } from "../../pipeline/preset.ts";
import type { Inventory } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { StoreError } from "../../support/errors.ts";
import { Item } from "../../values/Item.ts";
import { writeUnitsOf } from "../../values/itemSize.ts";
import { KeyClaims } from "../../delivery/KeyClaims.ts";
import { RateGate } from "../aws/RateGate.ts";
import { Retrier } from "../aws/retry.ts";
import { BatchWriter, type KeyedEntry } from "./BatchWriter.ts";
import { CatchUpWrites } from "./CatchUpWrites.ts";
import { compareWithTable } from "./compareWithTable.ts";
import { enterInLedger } from "./enterInLedger.ts";
import type { KeySchema } from "./KeySchema.ts";
import type { Table } from "./Table.ts";
import { encodeWrites, failOrThrow, type EncodedWrite, type TableWrite } from "./writes.ts";

/**
 * Where all writes to target tables go. A transfer writes them, a dry run prices them, and `verify` compares them,
 * so a processor that writes through here supports all three, with rate caps and collision checks.
 */
export class TargetTablesImpl {
  readonly #writers = new Map<Table, BatchWriter>();
  readonly #catchUps = new Map<Table, CatchUpWrites>();
  readonly #inFlight = new Set<Promise<void>>();
  readonly #claims = new KeyClaims();
  readonly #absent = new Set<Table>();

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly ledger: KeyLedger.Interface,
    private readonly gate: RateGate,
    private readonly retrier: Retrier.Interface,
    private readonly preset: ActivePreset,
    private readonly looseFindings: PageResult[],
  ) {}

  /** Of several writes to one key the last wins. A write that cannot be made fails its record, or throws without one. */
  async write(table: Table, writes: readonly TableWrite[]): Promise<void> {
    if (writes.length === 0) return;
    const work = this.#write(table, encodeWrites(writes));
    this.#inFlight.add(work);
    try {
      await work;
    } finally {
      this.#inFlight.delete(work);
    }
  }

  /** Puts that belong to no record. `verify` still has to report on them, and to know that they are no extras. */
  async put(table: Table, records: readonly object[]): Promise<void> {
    const book = new PageResult();
    const account = this.run.command === "verify" ? new Account(new PlainRecord("batchPut"), book) : undefined;
    await this.write(
      table,
      records.map(record => ({ record, account })),
    );
    if (account) this.looseFindings.push(book);
    if (account?.outcome === "failed") throw new Error(account.cause);
  }

  /** Resolves when the writes under way have ended, so that a look-up in the target sees earlier flushes. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#inFlight);
  }

  inventory(table: Table): Inventory {
    return {
      place: table.resource,
      async *keys({ segment, totalSegments }) {
        const schema = await table.keySchema();
        const names = Object.fromEntries(schema.attributes.map(({ name }, n) => [`#k${n}`, name]));
        const input = {
          ProjectionExpression: Object.keys(names).join(),
          ExpressionAttributeNames: names,
          ConsistentRead: true,
        };
        for await (const { items } of table.scan({ segment, totalSegments, input })) {
          yield items.map(item => schema.keyOf(item));
        }
      },
      remove: keys => this.#writerFor(table).write(keys.map(key => deletion(key, []))),
    };
  }

  async #write(table: Table, writes: readonly EncodedWrite[]): Promise<void> {
    const { command, dryRun, repair } = this.run;
    if (dryRun && command !== "verify") return this.#price(table, writes);
    const schema = await table.keySchema();
    const isPlainCopy = command !== "verify" && !this.ledger.wants(true) && areScannedItems(writes, schema);
    if (isPlainCopy) {
      return this.#writerFor(table).write(writes.map(({ item, account }) => ({ item, accounts: [account!] })));
    }
    const entries = this.#byKey(table, schema, writes);
    if (command === "follow") return this.#writeUnlessRepeated(table, entries, writes);
    if (command !== "verify") return this.#writerFor(table).write(entries);
    const wrong = await compareWithTable(table, entries, this.preset.current?.verify?.ignore);
    if (!repair) return;
    await this.#writerFor(table).write(wrong);
    for (const { accounts } of wrong) reportRepaired(accounts.at(-1));
  }

  #writeUnlessRepeated(table: Table, entries: readonly KeyedEntry[], writes: readonly EncodedWrite[]): Promise<void> {
    if (!this.#catchUps.has(table)) this.#catchUps.set(table, new CatchUpWrites());
    // Whoever tracks unlisted rows may also change them in other ways.
    const areListed = !writes.some(write => write.unlisted);
    return this.#catchUps.get(table)!.pass(
      entries,
      ({ accounts }) => areListed && accounts.length > 0 && accounts.every(({ source }) => source.isReread),
      due => this.#writerFor(table).write(due),
    );
  }

  /** A dry run finds the same bad keys and collisions as a real one, unless the table is still to be created. */
  async #price(table: Table, writes: readonly EncodedWrite[]): Promise<void> {
    for (const { item, account } of writes) account?.measure("writeUnits", writeUnitsOf(item.typed()));
    if (this.#absent.has(table)) return;
    try {
      this.#byKey(table, await table.keySchema(), writes);
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind !== "missing") throw error;
      this.#absent.add(table);
    }
  }

  #byKey(table: Table, schema: KeySchema, writes: readonly EncodedWrite[]): KeyedEntry[] {
    const entries = new Map<string, KeyedEntry>();
    for (const { item, account, retract, unlisted } of writes) {
      let key: string;
      try {
        key = schema.keyOf(item);
      } catch (error) {
        // An image with no valid key was never written, so there is nothing to retract.
        if (!retract) failOrThrow(account, error);
        continue;
      }
      const earlier = entries.get(key)?.accounts;
      const accounts =
        account && !earlier?.includes(account) ? (earlier?.concat(account) ?? [account]) : (earlier ?? []);
      const stored = unlisted && !retract ? item : this.#contentAfter(table, key, { item, account, retract });
      entries.set(key, stored ? { key, item: stored, accounts } : deletion(key, accounts));
      if (retract || unlisted || !account) continue;
      enterInLedger(this.ledger, table.resource, schema, { item, account, key }, !earlier);
    }
    return [...entries.values()];
  }

  /** What `key` holds after a write. A retraction empties it, unless another source item has taken it over. */
  #contentAfter(table: Table, key: string, { item, account, retract }: EncodedWrite): Item | undefined {
    const owner = account?.source.changeOf;
    if (owner === undefined) return retract ? undefined : item;
    if (retract) {
      const heir = this.#claims.release(table.name + key, owner);
      return heir === undefined ? undefined : Item.at(Buffer.from(heir));
    }
    if (owner !== key) this.#claims.claim(table.name + key, owner, item.text());
    return item;
  }

  #writerFor(table: Table): BatchWriter {
    if (!this.#writers.has(table)) {
      const { writeConcurrency } = settingsOf(this.config).ddb;
      this.#writers.set(table, new BatchWriter(table, writeConcurrency, this.gate, this.retrier));
    }
    return this.#writers.get(table)!;
  }
}

function deletion(key: string, accounts: readonly Account[]): KeyedEntry {
  return { key, item: Item.at(Buffer.from(key)), remove: true, accounts };
}

/** Untouched items of a table with the same key, one for each record, have valid and distinct keys. */
function areScannedItems(writes: readonly EncodedWrite[], { id }: KeySchema): boolean {
  return writes.every(
    ({ item, account, retract }, n) =>
      !retract &&
      account?.source.item === item &&
      account.source.uniqueUnder === id &&
      writes[n - 1]?.account !== account,
  );
}

export const TargetTables = new Abstraction<TargetTablesImpl>("TargetTables");
export namespace TargetTables {
  export type Interface = TargetTablesImpl;
}
TargetTables.createImplementation({
  implementation: TargetTablesImpl,
  dependencies: [MigrationConfig, TransferContext, KeyLedger, RateGate, Retrier, ActivePreset, LooseFindings],
});
