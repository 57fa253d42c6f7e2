import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MigrationConfig, settingsOf } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { PARTIAL_SOURCE, doubtsAbout } from "../../delivery/doubts.ts";
import { MOVED_KEYS } from "../../delivery/KeyLedger.ts";
import { MAX_LISTING_SEGMENTS } from "../../delivery/OverwriteGuard.ts";
import { Abstraction } from "../../di/index.ts";
import { KEYS_INDEX, addTotals, totalsOfDocument } from "../../dynamosearch/format.ts";
import type { Account } from "../../pipeline/Account.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { ActivePreset } from "../../pipeline/preset.ts";
import { sumCounts, sumTallies, type Tally } from "../../pipeline/Tally.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { readCheckpoints, type TaskState } from "../../state/checkpoint.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { FAILED_JOURNAL, readJournal } from "../../state/journals.ts";
import { STREAM_SOURCE, readManifest } from "../../state/manifest.ts";
import { RunStore } from "../../state/RunStore.ts";
import { merged } from "../../support/concurrency.ts";
import { Item } from "../../values/Item.ts";
import { idOf } from "./documents.ts";
import { IndexTable } from "./IndexTable.ts";
import { DOCUMENTS_JOURNAL, failedLine, reconcile, type Reconciled } from "./reconcile.ts";
import { UnseenDocuments } from "./UnseenDocuments.ts";

const NOTE = "DynamoSearch index";
const READY_FOR_CHANGES = "dynamosearch/ready.json";
const KEYS_INDEX_WAITS_MS = [0, 1000, 2000, 5000, 15_000, 30_000, 60_000];

/** In the orchestrator: ends a scan or a retry by removing stale rows and setting the totals. Safe to repeat. */
export class IndexLoadImpl {
  readonly #segments: number;

  constructor(
    config: MigrationConfig.Interface,
    private readonly index: IndexTable.Interface,
    private readonly run: TransferContext.Interface,
    private readonly store: RunStore,
    private readonly preset: ActivePreset,
    private readonly logger: Logger.Interface,
    private readonly delivery: Delivery.Interface,
  ) {
    this.#segments = Math.min(settingsOf(config).segments, MAX_LISTING_SEGMENTS);
  }

  /** Notes the rows that are there before the scan, so that a document which is added meanwhile is never removed. */
  async begin(): Promise<void> {
    if (this.delivery.isBulkLoad && !this.run.partial)
      await this.delivery.guard.listTargets([this.index.rows], this.#segments);
  }

  /** A run that goes on to a stream has done this before the stream, which has kept the totals since. */
  async finish(keyNames: readonly string[], account: Account): Promise<void> {
    if ((await readManifest(this.store)).tasks.some(({ source }) => source === STREAM_SOURCE)) return;
    const result = await this.#reconcile(keyNames, account);
    if (!result || !this.delivery.removesStale) return;
    account.note(NOTE, "documents in the index", result.totals.dc ?? 0);
    if (result.staleRows > 0) account.note(NOTE, "stale rows removed", result.staleRows);
    if (result.staleDocuments > 0) account.note(NOTE, "documents removed", result.staleDocuments);
  }

  /** Changes adjust the totals, so those must be exact first. Once for each run: later, the journal is out of date. */
  async prepareForChanges(keyNames: readonly string[]): Promise<void> {
    if (await readDocument(this.store, READY_FOR_CHANGES)) return;
    const result = await this.#reconcile(keyNames);
    if (!result) return;
    this.logger.info("Removed %d stale rows from the index %s.", result.staleRows, this.index.table.resource);
    await this.#untilListed(result.rows - result.staleRows);
    await writeDocument(this.store, READY_FOR_CHANGES, {});
  }

  /** Does nothing while a task that loads the index is unfinished. */
  async #reconcile(keyNames: readonly string[], account?: Account): Promise<Reconciled | undefined> {
    const { tasks } = await readManifest(this.store);
    const loading = tasks.filter(({ source }) => source !== STREAM_SOURCE);
    const states = await readCheckpoints(this.store, loading);
    if (!states.every(({ checkpoint }) => checkpoint.done)) return undefined;
    const isScan = loading.some(({ source }) => source === "scan");
    this.logger.info("Scanning the index %s for stale rows and totals.", this.index.table.resource);
    const isWhole = isScan && !this.run.partial && !this.preset.current?.verify?.targetHasOwnRecords;
    const unseen =
      isWhole && this.delivery.removesStale
        ? new UnseenDocuments(this.index, this.delivery.guard, this.run.folder)
        : undefined;
    const tally = sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
    const result = await reconcile(this.index, {
      journal: this.#journal(states, keyNames),
      isWhole: isWhole && !tally.metrics[PARTIAL_SOURCE],
      unseen,
      removes: this.delivery.removesStale,
      folder: join(this.run.folder, "sorting-index"),
      segments: this.#segments,
    });
    if (unseen?.count) await this.#removeUnseen(unseen, tally, result);
    unseen?.close();
    await this.index.writeTotals(result.totals, account);
    return result;
  }

  async #removeUnseen(unseen: UnseenDocuments, tally: Tally, result: Reconciled): Promise<void> {
    const doubts = [...doubtsAbout(tally), ...unseen.doubts()];
    if (sumCounts(tally.failed) > 0 && tally.metrics[MOVED_KEYS])
      doubts.push("they may be those of records that failed");
    for await (const rows of doubts.length === 0 ? unseen.remove() : []) {
      addTotals(result.totals, totalsOfDocument(rows), -1);
      result.staleRows += rows.length;
      result.staleDocuments++;
    }
    if (result.staleDocuments === unseen.count) return;
    this.logger.warn(
      "Documents that the source did not yield stay in the index (%d), because %s. To remove them, run verify --repair --delete-extra.",
      unseen.count - result.staleDocuments,
      doubts[0] ?? "they changed during the run",
    );
  }

  /** A record that failed before it reached the processor is known only by its key in the source. */
  async *#journal(states: readonly TaskState[], keyNames: readonly string[]): AsyncIterable<string[]> {
    yield* readJournal(this.store, states, DOCUMENTS_JOURNAL);
    for await (const lines of readJournal(this.store, states, FAILED_JOURNAL)) {
      yield lines.flatMap(line => {
        try {
          return [failedLine(idOf(Item.fromTyped(JSON.parse(line).record.Item), keyNames))];
        } catch {
          // With no valid key, it has no rows to keep.
          return [];
        }
      });
    }
  }

  /** The first change to a document finds the copy's rows through `keys-index`, which lags most after a load. */
  async #untilListed(rows: number): Promise<void> {
    const input = { IndexName: KEYS_INDEX, ProjectionExpression: "k" };
    const totalSegments = this.#segments;
    for (const waitMs of KEYS_INDEX_WAITS_MS) {
      await sleep(waitMs);
      const shards = Array.from({ length: totalSegments }, (_, segment) =>
        this.index.table.scan({ segment, totalSegments, input }),
      );
      let listed = 0;
      for await (const { items } of merged(shards, totalSegments)) listed += items.length;
      if (listed >= rows) return;
    }
    this.logger.warn(
      "The %s of %s still lacks rows, so dc may drift. Once follow has ended, run verify --repair.",
      KEYS_INDEX,
      this.index.table.resource,
    );
  }
}

export const IndexLoad = new Abstraction<IndexLoadImpl>("DynamoSearchIndexLoad");
export namespace IndexLoad {
  export type Interface = IndexLoadImpl;
}
IndexLoad.createImplementation({
  implementation: IndexLoadImpl,
  dependencies: [MigrationConfig, IndexTable, TransferContext, RunStore, ActivePreset, Logger, Delivery],
});
