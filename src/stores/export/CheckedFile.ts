import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { MEGABYTE } from "../../config/textFile.ts";
import type { Item } from "../../values/Item.ts";
import { openReader } from "../files/openReader.ts";
import {
  DamagedFile,
  orProblem,
  refusalOf,
  refuseUnclearTable,
  type ReadContext,
  type Reader,
} from "../files/Reader.ts";
import { FileProblem, utf8Of } from "./decoding.ts";
import { lineEntries, type Entry } from "./lines.ts";
import type { DataFile } from "./manifests.ts";
import type { Folder } from "./Folder.ts";
import { MalformedItem, strictItem } from "./strictItem.ts";

/** A file up to this size stays in memory after its check. A larger one is read again. */
export const MAX_HELD_BYTES = 16 * MEGABYTE;

/** Of a file that a manifest lists. */
const EXPORT_LINES: Pick<Reader, "entries" | "itemsOf" | "isPartialScan" | "isFiltered"> = {
  entries: lineEntries,
  itemsOf: entries =>
    entries.map(({ bytes, start, end }) =>
      isUtf8(bytes.subarray(start, end))
        ? orProblem(() => strictItem(bytes, start, end))
        : new MalformedItem("it is not UTF-8 text"),
    ),
};

/**
 * A data file that has been read to its end and found whole. Checksums come last, so loading a file while checking it
 * would write damaged items to the target before the damage shows.
 */
export class CheckedFile {
  readonly location: string;
  md5 = "";
  /** It holds the output of a scan that stopped before the end of the table. */
  isPartialScan = false;
  /** It holds the output of a scan that left items out. */
  isFiltered = false;
  readonly #folder: Folder;
  readonly #file: DataFile;
  readonly #context: ReadContext;
  #reader?: typeof EXPORT_LINES;
  #held: Buffer[] | undefined = [];

  private constructor(folder: Folder, file: DataFile, context: ReadContext) {
    this.location = folder.locate(file.name);
    this.#folder = folder;
    this.#file = file;
    this.#context = file.md5 === undefined ? context : {};
    if (file.md5 !== undefined) this.#reader = EXPORT_LINES;
  }

  static async open(
    folder: Folder,
    file: DataFile,
    context: ReadContext = {},
    maxHeldBytes = MAX_HELD_BYTES,
  ): Promise<CheckedFile> {
    const checked = new CheckedFile(folder, file, context);
    const stored = checked.#firstRead(maxHeldBytes);
    // With no checksum to go by, the file's own structure is the only witness.
    for await (const _ of file.md5 === undefined ? checked.#entriesOf(stored) : stored);
    if (checked.md5 !== (file.md5 ?? checked.md5)) {
      throw new DamagedFile(`${checked.location} is damaged: its MD5 checksum is not the one in the manifest`);
    }
    checked.isPartialScan = Boolean(checked.#reader!.isPartialScan) && !file.isContinued;
    checked.isFiltered = Boolean(checked.#reader!.isFiltered);
    return checked;
  }

  /** For each of `entries`' entries, its item or why it is none. */
  itemsOf(entries: readonly Entry[]): (Item | MalformedItem)[] {
    return this.#reader!.itemsOf(entries);
  }

  /** Throws after the last batch if the manifest's count is not met. */
  async *entries(): AsyncGenerator<Entry[]> {
    const { itemCount } = this.#file;
    let count = 0;
    for await (const entries of this.#entriesOf(this.#secondRead())) {
      count += entries.length;
      yield entries;
    }
    if (count !== (itemCount ?? count)) {
      throw new DamagedFile(`${this.location} is damaged: it has ${count} items, but the manifest says ${itemCount}`);
    }
  }

  async *#firstRead(maxHeldBytes: number): AsyncGenerator<Buffer> {
    const hash = createHash("md5");
    let size = 0;
    for await (const chunk of this.#folder.read(this.#file.name)) {
      hash.update(chunk);
      if ((size += chunk.length) > maxHeldBytes) this.#held = undefined;
      this.#held?.push(chunk);
      yield chunk;
    }
    this.md5 = hash.digest("base64");
    if (size === 0 && this.#file.md5 === undefined && /\.gz$/i.test(this.#file.name)) {
      throw new FileProblem("is damaged: it is empty, which no gzip file is");
    }
  }

  async *#secondRead(): AsyncGenerator<Buffer> {
    if (this.#held) return yield* this.#held;
    const hash = createHash("md5");
    for await (const chunk of this.#folder.read(this.#file.name)) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest("base64") !== this.md5) throw new FileProblem("changed while it was read");
  }

  /** The first reading settles the format. */
  async *#entriesOf(stored: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    try {
      if (this.#reader) return yield* this.#reader.entries(utf8Of(stored, this.#context.encoding));
      const { reader, text } = await openReader(stored, this.location, this.#context);
      this.#reader = reader;
      yield* reader.entries(text);
      if (this.#context.table === undefined) refuseUnclearTable(this.location, [...(reader.tables ?? [])], undefined);
    } catch (error) {
      throw error instanceof FileProblem ? refusalOf(this.location, error) : error;
    }
  }
}
