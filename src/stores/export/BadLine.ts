import type { RecordLabel, SourceRecord } from "../../pipeline/Scanner.ts";

/** How the cause of its failure begins. */
export const BAD_LINE = "A line of the source is no item";

export interface SavedBadLine {
  readonly file: string;
  readonly line: number;
  readonly problem: string;
  readonly text: string;
}

/** Text in a data file that is no item. It fails as one record. */
export class BadLine implements SourceRecord {
  readonly bytes: number;
  readonly error: Error;
  readonly #saved: SavedBadLine;

  constructor(saved: SavedBadLine) {
    this.bytes = saved.text.length;
    this.error = new Error(
      `${BAD_LINE}: ${saved.problem}.\nMend the file and run the transfer again: retry does not read it anew.`,
    );
    this.#saved = saved;
  }

  /** Look-aheads see every record of a page, also those that are about to fail. */
  open(): object {
    return {};
  }

  label(): RecordLabel {
    return { key: `${this.#saved.file}:${this.#saved.line}` };
  }

  serialize(): string {
    return JSON.stringify({ badLine: this.#saved });
  }
}
