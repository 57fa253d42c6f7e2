import { isDeepStrictEqual } from "node:util";
import type { Entry } from "../../delivery/Entry.ts";
import { Abstraction } from "../../di/index.ts";
import { addTotals, totalsOfDocument, type WholePosting, type Totals } from "../../dynamosearch/format.ts";
import { listedKeys } from "../../dynamosearch/IndexReader.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { RunStore } from "../../state/RunStore.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import type { Document } from "./documents.ts";
import { IndexTable } from "./IndexTable.ts";
import { RecentRows, type RowKeys } from "./RecentRows.ts";

const PENDING = "dynamosearch/pending.json";
const QUERIES_AT_ONCE = 32;

interface Replacement {
  readonly entry: Entry<unknown>;
  readonly rows: readonly WholePosting[];
}

/** Saved before any row changes: all that it takes to make the totals exact, however far the writes got. */
interface Pending {
  /** The metadata row as it was. */
  readonly before: Totals;
  /** The totals of all other documents. */
  readonly rest: Totals;
  /** Every row that these documents had or may get. */
  readonly documents: RowKeys;
}

/**
 * Applies a stream's changes, as the index's only writer. The totals move by the difference between the rows that
 * were really there and those that are there now, so a change that comes again counts once.
 */
export class IndexChangesImpl {
  /** By document, the rows of the images that the current flush has seen. */
  readonly #imageRows = new Map<string, string[]>();
  #recent?: RecentRows;

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly store: RunStore,
  ) {}

  /** Notes where earlier images had rows. Call `forgetImages` at the start of each flush. */
  noteImages(images: readonly Document[]): void {
    for (const { id, rows } of images)
      this.#imageRows.set(id, [...(this.#imageRows.get(id) ?? []), ...rows.map(row => row.key)]);
  }

  forgetImages(): void {
    this.#imageRows.clear();
  }

  /** Gives each document these rows and no others. */
  async apply(wanted: readonly Replacement[]): Promise<void> {
    const recent = (this.#recent ??= await this.recover());
    const candidates = await this.#candidates(wanted, recent);
    const [stored, before = {}] = await Promise.all([this.#read(candidates), this.index.readTotals()]);

    const rest = { ...before };
    const stale: string[] = [];
    const documents = wanted.map(({ entry: { key: id }, rows }): RowKeys[number] => {
      const keys = new Set(rows.map(row => row.key));
      addTotals(rest, totalsOfDocument(stored.get(id)!), -1);
      for (const { key } of stored.get(id)!) if (!keys.has(key)) stale.push(key);
      return [id, [...new Set([...keys, ...stored.get(id)!.map(row => row.key)])]];
    });
    // Most changes to an item leave its indexed fields alone.
    const puts = wanted.map(({ entry, rows }) => {
      const held = new Set(stored.get(entry.key)!.map(row => row.text));
      return { rows: rows.filter(row => !held.has(row.text)), entry };
    });
    if (stale.length === 0 && puts.every(({ rows }) => rows.length === 0)) return;

    const pending: Pending = { before, rest, documents };
    await writeDocument(this.store, PENDING, pending);
    // New rows first, so that a search in between still finds the document.
    await this.index.put(puts);
    await this.index.remove(stale);
    const isSure = wanted.every(({ entry }) => !entry.hasFailed);
    const now = isSure ? wanted.map(({ rows }) => rows) : (await this.#read(documents)).values();
    await this.index.writeTotals([...now].reduce((sum, rows) => addTotals(sum, totalsOfDocument(rows)), { ...rest }));
    await this.#close(pending, recent);
  }

  /** Makes the totals agree with the rows that an interrupted `apply` left. Its changes will come again. */
  async recover(): Promise<RecentRows> {
    const recent = await RecentRows.open(this.store);
    const pending = await readDocument<Pending>(this.store, PENDING);
    if (!pending) return recent;
    // Other totals mean that the last write did land, or that another run has counted since.
    if (isDeepStrictEqual((await this.index.readTotals()) ?? {}, pending.before)) {
      const totals = { ...pending.rest };
      for (const rows of (await this.#read(pending.documents)).values()) addTotals(totals, totalsOfDocument(rows));
      await this.index.writeTotals(totals);
    }
    await this.#close(pending, recent);
    return recent;
  }

  async #close({ documents }: Pending, recent: RecentRows): Promise<void> {
    await recent.add(documents);
    await this.store.remove(PENDING);
  }

  /** Where a document's rows may be: `keys-index` lags, and a replayed change knows nothing of later images. */
  async #candidates(wanted: readonly Replacement[], recent: RecentRows): Promise<RowKeys> {
    const byId = new Map<string, Set<string>>();
    for (const {
      entry: { key: id },
      rows,
    } of wanted) {
      byId.set(id, new Set([...recent.keysOf(id), ...(this.#imageRows.get(id) ?? []), ...rows.map(row => row.key)]));
    }
    await forEachConcurrently(byId, QUERIES_AT_ONCE, async ([id, keys]) => {
      for (const key of await listedKeys(this.index, id)) keys.add(key);
    });
    return [...byId].map(([id, keys]) => [id, [...keys]]);
  }

  /** Each document's rows, of those keys that exist. */
  async #read(documents: RowKeys): Promise<Map<string, WholePosting[]>> {
    const found = await this.index.read([...new Set(documents.flatMap(([, keys]) => keys))]);
    return new Map(documents.map(([id, keys]) => [id, keys.flatMap(key => found.get(key) ?? [])]));
  }
}

export const IndexChanges = new Abstraction<IndexChangesImpl>("DynamoSearchIndexChanges");
export namespace IndexChanges {
  export type Interface = IndexChangesImpl;
}
IndexChanges.createImplementation({ implementation: IndexChangesImpl, dependencies: [IndexTable, RunStore] });
