import { createHash } from "node:crypto";
import { MEGABYTE } from "../../config/textFile.ts";
import { FileProblem, peek, utf8Of } from "./decoding.ts";
import { HEAD_BYTES, documentEntries, isDocument } from "./documents.ts";
import { lineEntries, type Entry } from "./lines.ts";
import { incrementalRefusal, ionRefusal, type DataFile } from "./manifests.ts";
import type { Folder } from "./Folder.ts";

/** A file up to this size stays in memory after its check. A larger one is read again. */
const MAX_HELD_BYTES = 16 * MEGABYTE;
const ION = /^\s*\$ion_1_0/;
const INCREMENTAL = /^\s*\{\s*"Metadata"\s*:\s*\{\s*"WriteTimestampMicros"/;

/**
 * A data file that has been read to its end and found whole. Checksums come last, so loading a file while checking it
 * would write damaged items to the target before the damage shows.
 */
export class CheckedFile {
  readonly location: string;
  md5 = "";
  /** It holds the output of a scan that stopped before the end of the table. */
  isPartialScan = false;
  readonly #folder: Folder;
  readonly #file: DataFile;
  #held: Buffer[] | undefined = [];

  private constructor(folder: Folder, file: DataFile) {
    this.location = folder.locate(file.name);
    this.#folder = folder;
    this.#file = file;
  }

  static async open(folder: Folder, file: DataFile): Promise<CheckedFile> {
    const checked = new CheckedFile(folder, file);
    const stored = checked.#firstRead();
    // With no checksum to go by, the file's own structure is the only witness.
    for await (const _ of file.md5 === undefined ? checked.#entriesOf(stored) : stored);
    if (checked.md5 !== (file.md5 ?? checked.md5)) {
      throw checked.#refusal("is damaged: its MD5 checksum is not the one in the manifest");
    }
    return checked;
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
      throw this.#refusal(`is damaged: it has ${count} items, but the manifest says ${itemCount}`);
    }
  }

  async *#firstRead(): AsyncGenerator<Buffer> {
    const hash = createHash("md5");
    let size = 0;
    for await (const chunk of this.#folder.read(this.#file.name)) {
      hash.update(chunk);
      if ((size += chunk.length) > MAX_HELD_BYTES) this.#held = undefined;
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

  async *#entriesOf(stored: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    try {
      const [start, text] = await peek(utf8Of(stored), HEAD_BYTES);
      const head = start.toString("latin1", 0, HEAD_BYTES);
      if (ION.test(head)) throw ionRefusal(this.location);
      if (INCREMENTAL.test(head)) throw incrementalRefusal(this.location);
      if (head.includes("\0")) throw new FileProblem("is neither text nor gzip");
      const isLoose = this.#file.md5 === undefined;
      yield* isLoose && isDocument(head) ? documentEntries(text, () => (this.isPartialScan = true)) : lineEntries(text);
    } catch (error) {
      throw error instanceof FileProblem ? this.#refusal(error.message) : error;
    }
  }

  /** Not a `UserError`, which would stop the segments that have other files. */
  #refusal(problem: string): Error {
    return new Error(`${this.location} ${problem}. Replace the file, then resume the run.`);
  }
}
