import { open } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { RunStore } from "../../state/RunStore.ts";
import { awaitedLater } from "../../support/concurrency.ts";
import type { TypedItem } from "../../values/codec.ts";
import { only, textOf, type Attributes } from "../attributes.ts";
import type { Change, Edit } from "../Edit.ts";

/** In the run's folder. It has a folder for each task, with files that are numbered from 0. */
export const UNDO_FOLDER = "undo";

/** Null stands for no item. Of an item that stays, only the attributes that were written are kept. */
export interface LoggedChange {
  readonly key: TypedItem;
  readonly before: TypedItem | null;
  readonly after: TypedItem | null;
}

/** A line that is durable before its write is sent. */
export interface Intention {
  readonly id: string;
  readonly table: string;
  readonly range?: number;
  readonly versionAttribute?: string;
  readonly changes: readonly LoggedChange[];
}

/** A later line. Without one, nobody knows whether the write was made. */
export interface Outcome {
  readonly of: string;
  readonly applied: boolean;
  /** What a deletion removed, where that is not what was read. */
  readonly removed?: TypedItem;
}

export const logFileName = (n: number): string => `${String(n).padStart(8, "0")}.jsonl.gz`;

/** Appends to one task's log. Those who wait at the same time share a file. */
export class UndoLog {
  readonly #store: RunStore;
  readonly #folder: string;
  /** The number of this attempt's first file, which keeps its ids apart from earlier ones. */
  readonly #first: number;
  #files: number;
  #count = 0;
  #text = "";
  #saving: Promise<void> = Promise.resolve();
  #next?: Promise<void>;

  private constructor(store: RunStore, folder: string, files: number) {
    this.#store = store;
    this.#folder = folder;
    this.#first = this.#files = files;
  }

  static async open(store: RunStore, taskId: string): Promise<UndoLog> {
    const folder = `${UNDO_FOLDER}/${taskId}`;
    const last = (await store.list(folder)).reduce((most, name) => Math.max(most, parseInt(name) || 0), -1);
    return new UndoLog(store, folder, last + 1);
  }

  /** Gives the line's id. */
  intend({ table, account, changes, versionAttribute }: Edit): string {
    const id = `${this.#first}.${this.#count++}`;
    const head = JSON.stringify({ id, table: table.name, range: account.source.range, versionAttribute });
    const logged = changes.filter(({ isCheck }) => !isCheck).map(change => loggedText(change, versionAttribute));
    this.#text += `${head.slice(0, -1)},"changes":[${logged.join()}]}\n`;
    return id;
  }

  settle(outcome: Outcome): void {
    this.#text += `${JSON.stringify(outcome)}\n`;
  }

  /** Resolves once every line so far is durable. After a failure, it always rejects. */
  save(): Promise<void> {
    this.#next ??= awaitedLater(this.#saving.then(() => this.#write()));
    return (this.#saving = this.#next);
  }

  async #write(): Promise<void> {
    const text = this.#text;
    this.#text = "";
    this.#next = undefined;
    if (text === "") return;
    const isFirst = this.#files === 0;
    await this.#store.write(`${this.#folder}/${logFileName(this.#files++)}`, await promisify(gzip)(text, { level: 1 }));
    for (const folder of isFirst ? [this.#folder, UNDO_FOLDER, ""] : [this.#folder]) {
      await syncFolder(join(this.#store.location, folder));
    }
  }
}

/** A version only ever rises, so it is not taken back. */
function loggedText({ key, before, after, written }: Change, versionAttribute: string | undefined): string {
  const names = written.filter(name => name !== versionAttribute);
  const side = (item: Attributes | undefined): string => {
    if (!item) return "null";
    return textOf(before && after ? only(item, names) : item);
  };
  return `{"key":${key},"before":${side(before)},"after":${side(after)}}`;
}

/** A file's name survives a power cut only once its folder is synced. Not every system can do that. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r").catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}
