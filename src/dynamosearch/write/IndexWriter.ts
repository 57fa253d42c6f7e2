import { chunked, forEachConcurrently } from "../../support/concurrency.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import type { TypedItem } from "../../values/codec.ts";
import type { Field } from "../fields.ts";
import { addTotals, readWholePosting, totalsOfDocument } from "../format.ts";
import type { Totals, WholePosting } from "../format.ts";
import type { IndexClient } from "../IndexClient.ts";
import { listedKeys } from "../IndexReader.ts";
import { idOfItem, rowsOfItem, type Attributes } from "../rows.ts";
import type { Change } from "./changes.ts";
import { Counts, DOCUMENTS_AT_ONCE } from "./Counts.ts";

const QUERIES_AT_ONCE = 16;
const MAX_RECENT_KEYS = 50_000;

/** An item that cannot be indexed. It keeps the rows that it had. */
export interface Failure {
  readonly keys: TypedItem;
  readonly message: string;
  readonly cause: unknown;
}

interface Document {
  readonly id: string;
  readonly rows: readonly WholePosting[];
  /** The keys of every row that it may have, or will have. */
  readonly candidates: Set<string>;
}

/** Makes each document's rows those of its last change, whatever they were. So a change may come any number of times. */
export class IndexWriter {
  readonly #client: IndexClient;
  readonly #fields: readonly Field[];
  readonly #keyNames: readonly string[];
  /** The row keys of the documents written last, oldest first. `keys-index` may not list them yet. */
  readonly #recent = new Map<string, readonly string[]>();
  #recentKeys = 0;
  #lastCall: Promise<unknown> = Promise.resolve();

  constructor(client: IndexClient, fields: readonly Field[], keyNames: readonly string[]) {
    this.#client = client;
    this.#fields = fields;
    this.#keyNames = keyNames;
  }

  /** Calls take turns, since a document must have one writer at a time. */
  apply(changes: readonly Change[]): Promise<Failure[]> {
    const call = this.#lastCall.then(() => this.#apply(changes));
    this.#lastCall = call.catch(() => {});
    return call;
  }

  async #apply(changes: readonly Change[]): Promise<Failure[]> {
    const failures: Failure[] = [];
    const fail = ({ key }: Change, cause: unknown): void => {
      if (cause instanceof UserError) throw cause;
      const keys = Object.fromEntries(this.#keyNames.map(name => [name, key(name)!]));
      failures.push({ keys, message: messageOf(cause), cause });
    };
    const byId = new Map<string, Change[]>();
    for (const change of changes) {
      try {
        const id = idOfItem(change.key, this.#keyNames);
        if (!byId.has(id)) byId.set(id, []);
        byId.get(id)!.push(change);
      } catch (error) {
        if (change.after) fail(change, error);
      }
    }
    for (const part of chunked([...byId], DOCUMENTS_AT_ONCE)) {
      const documents: Document[] = [];
      for (const [id, own] of part) {
        await this.#documentOf(id, own).then(
          document => documents.push(document),
          error => fail(own.at(-1)!, error),
        );
      }
      if (documents.length > 0) await this.#write(documents);
    }
    return failures;
  }

  async #documentOf(id: string, changes: readonly Change[]): Promise<Document> {
    const rowsOf = async (image?: Attributes): Promise<WholePosting[]> =>
      image ? rowsOfItem(id, image, this.#fields) : [];
    const images = changes.flatMap(({ before, after }) => [before, after]);
    const rows = await rowsOf(images.pop());
    const candidates = new Set([...rows.map(row => row.key), ...(this.#recent.get(id) ?? [])]);
    for (const image of images) {
      // An earlier image that cannot be analysed never got rows.
      for (const { key } of await rowsOf(image).catch(() => [])) candidates.add(key);
    }
    return { id, rows, candidates };
  }

  async #write(documents: readonly Document[]): Promise<void> {
    const [stored, counts] = await Promise.all([this.#readRows(documents), Counts.read(this.#client)]);
    const counted = new Map<string, Totals>();
    const now: Totals = { dc: 0, ...Object.fromEntries(this.#fields.map(({ label }) => [`tc:${label}`, 0])) };
    const [puts, stale]: string[][][] = [[], []];
    for (const { id, rows, candidates } of documents) {
      const held = [...candidates].flatMap(key => stored.get(key) ?? []);
      const wanted = new Set(rows.map(row => row.key));
      const missing = rows.filter(row => stored.get(row.key)?.text !== row.text).map(row => row.text);
      const extra = held.map(row => row.key).filter(key => !wanted.has(key));
      this.#remember(id, [...wanted, ...extra]);
      const mark = counts.markOf(id);
      // Most changes to an item leave its indexed fields alone.
      if (missing.length + extra.length === 0 && !mark) continue;
      counted.set(id, mark ?? totalsOfDocument(held));
      addTotals(now, totalsOfDocument(rows));
      puts.push(missing);
      stale.push(extra);
    }
    if (counted.size === 0) return;
    await counts.mark(counted);
    // New rows first, so that a search in between still finds the document.
    await this.#client.put(puts.flat());
    await this.#client.remove(stale.flat());
    await counts.settle(counted, now);
  }

  /** The rows that exist, by key. `keys-index` lags behind both puts and deletes, so it only adds candidates. */
  async #readRows(documents: readonly Document[]): Promise<Map<string, WholePosting>> {
    await forEachConcurrently(documents, QUERIES_AT_ONCE, async ({ id, candidates }) => {
      for (const key of await listedKeys(this.#client, id)) candidates.add(key);
    });
    const rows = await this.#client.get(documents.flatMap(({ candidates }) => [...candidates]));
    return new Map(rows.flatMap(row => readWholePosting(row) ?? []).map(row => [row.key, row]));
  }

  #remember(id: string, keys: readonly string[]): void {
    this.#forget(id);
    this.#recent.set(id, keys);
    this.#recentKeys += keys.length + 1;
    for (const oldest of this.#recent.keys()) {
      if (this.#recentKeys <= MAX_RECENT_KEYS) break;
      this.#forget(oldest);
    }
  }

  #forget(id: string): void {
    const keys = this.#recent.get(id);
    if (keys) this.#recentKeys -= keys.length + 1;
    this.#recent.delete(id);
  }
}
