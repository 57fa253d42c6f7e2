import { appendFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NOTHING_MATCHED } from "../../delivery/doubts.ts";
import { removalsOf } from "../../delivery/Entry.ts";
import type { OverwriteGuard } from "../../delivery/OverwriteGuard.ts";
import type { Posting } from "../../dynamosearch/format.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER } from "../../state/RunStore.ts";
import { readLines } from "../../support/groupByKey.ts";
import type { IndexTable } from "./IndexTable.ts";

/** Documents in the index that a whole scan of the source did not yield. They wait in a file until all are known. */
export class UnseenDocuments {
  count = 0;
  readonly #path: string;
  #hasMatched = false;

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly guard: OverwriteGuard,
    folder: string,
  ) {
    this.#path = join(folder, "unseen-documents.jsonl");
    mkdirSync(folder, PRIVATE_FOLDER);
    writeFileSync(this.#path, "", { mode: PRIVATE_FILE_MODE });
  }

  /** A row of a document that the source did yield. */
  noteSeen(rowKey: string): void {
    this.#hasMatched ||= this.guard.hadAtStart(this.index.rows, rowKey);
  }

  add(rows: readonly Posting[]): void {
    this.count++;
    appendFileSync(this.#path, `${JSON.stringify(rows)}\n`);
  }

  doubts(): string[] {
    if (!this.guard.hasListed(this.index.rows)) return ["this machine did not list the index before the run"];
    return this.#hasMatched ? [] : [NOTHING_MATCHED];
  }

  /** Saves and removes each document that is as it was when the run began, and yields its rows. */
  async *remove(): AsyncIterable<readonly Posting[]> {
    const { guard, index } = this;
    for await (const lines of readLines(this.#path)) {
      const documents = lines.map((line): Posting[] => JSON.parse(line));
      const cleared = await guard.clear(index.rows, removalsOf(documents.flat().map(({ key }) => key)));
      const keys = new Set(cleared.map(({ key }) => key));
      const removed = documents.filter(rows => rows.every(({ key }) => keys.has(key)));
      await index.remove(removed.flat().map(({ key }) => key));
      yield* removed;
    }
  }

  close(): void {
    rmSync(this.#path, { force: true });
  }
}
