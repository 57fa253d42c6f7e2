import { readDocument, writeDocument } from "../../state/documents.ts";
import type { RunStore } from "../../state/RunStore.ts";

const FOLDER = "dynamosearch/recent";
const MAX_WRITES = 500;
const MAX_KEYS = 200_000;

/** Documents by id, each with the keys of its rows. */
export type RowKeys = readonly (readonly [id: string, keys: readonly string[]])[];

/** The rows of the documents written last, which `keys-index` may not list yet. It outlives a crash. */
export class RecentRows {
  readonly #store: RunStore;
  readonly #writes: { readonly number: number; readonly documents: RowKeys }[] = [];
  readonly #byId = new Map<string, readonly string[]>();
  #keys = 0;

  private constructor(store: RunStore) {
    this.#store = store;
  }

  static async open(store: RunStore): Promise<RecentRows> {
    const recent = new RecentRows(store);
    const numbers = (await store.list(FOLDER)).map(name => Number.parseInt(name)).filter(Number.isInteger);
    for (const number of numbers.sort((a, b) => a - b)) {
      const saved = await readDocument<{ documents: RowKeys }>(store, `${FOLDER}/${number}.json`);
      if (saved) recent.#enter(number, saved.documents);
    }
    return recent;
  }

  keysOf(id: string): readonly string[] {
    return this.#byId.get(id) ?? [];
  }

  async add(documents: RowKeys): Promise<void> {
    const number = (this.#writes.at(-1)?.number ?? 0) + 1;
    await writeDocument(this.#store, `${FOLDER}/${number}.json`, { documents });
    this.#enter(number, documents);
    while (this.#writes.length > MAX_WRITES || (this.#keys > MAX_KEYS && this.#writes.length > 1)) {
      const oldest = this.#writes.shift()!;
      for (const [id, keys] of oldest.documents) {
        this.#keys -= keys.length + 1;
        if (this.#byId.get(id) === keys) this.#byId.delete(id);
      }
      await this.#store.remove(`${FOLDER}/${oldest.number}.json`);
    }
  }

  #enter(number: number, documents: RowKeys): void {
    this.#writes.push({ number, documents });
    for (const [id, keys] of documents) {
      this.#keys += keys.length + 1;
      this.#byId.set(id, keys);
    }
  }
}
