import { isDeepStrictEqual } from "node:util";
import { Abstraction } from "../../di/index.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { RunStore } from "../../state/RunStore.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { Item } from "../../values/Item.ts";
import { KeyClaims } from "../../delivery/KeyClaims.ts";
import { rowsOf, type Document } from "./documents.ts";
import { addTotals, totalsOfDocument, type WholePosting, type Totals } from "./format.ts";
import { IndexTable } from "./IndexTable.ts";
import { RecentRows, type RowKeys } from "./RecentRows.ts";

const PENDING = "dynamosearch/pending.json";
const QUERIES_AT_ONCE = 32;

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
  readonly #claims = new KeyClaims();
  #recent?: RecentRows;

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly store: RunStore,
  ) {}

  /** Of a document's images the last one counts. */
  async apply(images: readonly Document[]): Promise<void> {
    if (images.length === 0) return;
    const recent = (this.#recent ??= await this.recover());
    const latest = new Map<string, Document>();
    for (const image of images) latest.set(image.id, await this.#contentAfter(image));
    const wanted = [...latest.values()].filter(({ retract }) => !retract);
    const candidates = await this.#candidates([...images, ...wanted], recent);
    const [stored, before = {}] = await Promise.all([this.#read(candidates), this.index.readTotals()]);

    const rest = { ...before };
    const stale: string[] = [];
    const documents = [...latest.values()].map(({ id, rows, retract }): RowKeys[number] => {
      const keys = new Set(retract ? [] : rows.map(row => row.key));
      addTotals(rest, totalsOfDocument(stored.get(id)!), -1);
      for (const { key } of stored.get(id)!) if (!keys.has(key)) stale.push(key);
      return [id, [...new Set([...keys, ...stored.get(id)!.map(row => row.key)])]];
    });
    // Most changes to an item leave its indexed fields alone.
    const puts = wanted.map(({ id, rows, account }) => {
      const held = new Set(stored.get(id)!.map(row => row.text));
      return { rows: rows.filter(row => !held.has(row.text)), account };
    });
    if (stale.length === 0 && puts.every(({ rows }) => rows.length === 0)) return;

    const pending: Pending = { before, rest, documents };
    await writeDocument(this.store, PENDING, pending);
    // New rows first, so that a search in between still finds the document.
    await this.index.put(puts);
    await this.index.remove(stale);
    const isSure = wanted.every(({ account }) => account?.outcome !== "failed");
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

  /** A retraction empties a document, unless another source item has taken its key over. */
  async #contentAfter(image: Document): Promise<Document> {
    const { id, item, retract, account } = image;
    const owner = account?.source.changeOf;
    if (owner === undefined) return image;
    if (!retract) this.#claims.claim(id, owner, item.text());
    const claimed = retract && this.#claims.release(id, owner);
    if (!claimed) return image;
    const heir = Item.at(Buffer.from(claimed));
    return { ...image, item: heir, rows: await rowsOf(id, heir, this.index.fields), retract: false };
  }

  async #close({ documents }: Pending, recent: RecentRows): Promise<void> {
    await recent.add(documents);
    await this.store.remove(PENDING);
  }

  /** Where a document's rows may be: `keys-index` lags, and a replayed change knows nothing of later images. */
  async #candidates(images: readonly Document[], recent: RecentRows): Promise<RowKeys> {
    const byId = new Map(images.map(({ id }) => [id, new Set(recent.keysOf(id))]));
    for (const { id, rows } of images) for (const { key } of rows) byId.get(id)!.add(key);
    await forEachConcurrently(byId, QUERIES_AT_ONCE, async ([id, keys]) => {
      for (const key of await this.index.listedKeys(id)) keys.add(key);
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
