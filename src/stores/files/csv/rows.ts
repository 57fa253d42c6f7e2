import { QUOTE } from "../../../values/jsonBytes.ts";
import { FileProblem } from "../../export/decoding.ts";
import { LINE_FEED, refuseIfTooLong, type Entry } from "../../export/lines.ts";

/**
 * Finds where rows begin and end, and leaves their cells to csv-parse. That way a whole file is checked cheaply before
 * any of it is loaded, a bad row fails alone with its line and its text, and a resume parses nothing twice.
 */

const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;

export interface Separator {
  readonly delimiter: string;
  /** A space follows each delimiter, and is no part of the cell. */
  readonly isPadded: boolean;
}

export class RowSplitter {
  readonly #delimiter: number;
  readonly #isPadded: boolean;
  /** The start of a row, and the chunks that have come since it was last looked at. */
  #held: Buffer[] = [];
  #heldBytes = 0;
  #line = 1;

  constructor({ delimiter, isPadded }: Separator) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#isPadded = isPadded;
  }

  /** The rows that end in this chunk, but for those with nothing in any cell. */
  *take(chunk: Buffer): Generator<Entry> {
    this.#held.push(chunk);
    this.#heldBytes += chunk.length;
    // A long row is searched anew only once it has doubled.
    if (this.#held.length === 1 || this.#heldBytes >= 2 * this.#held[0].length) yield* this.#split();
  }

  *end(): Generator<Entry> {
    this.#held.push(Buffer.of(LINE_FEED));
    yield* this.#split();
    if (this.#heldBytes > 0) throw this.#unclosed();
  }

  *#split(): Generator<Entry> {
    const bytes = this.#held.length === 1 ? this.#held[0] : Buffer.concat(this.#held);
    let start = 0;
    for (let row: Row | undefined; (row = this.#rowAt(bytes, start)); start = row.next) {
      const line = this.#line;
      refuseIfTooLong(row.end - start, line);
      this.#line += row.lines;
      if (row.hasContent) yield { bytes, start, end: row.end, line, problem: row.problem };
    }
    this.#held = start < bytes.length ? [bytes.subarray(start)] : [];
    this.#heldBytes = bytes.length - start;
    refuseIfTooLong(this.#heldBytes, this.#line);
  }

  /** Undefined if the row goes on past the bytes. */
  #rowAt(bytes: Buffer, start: number): Row | undefined {
    const delimiter = this.#delimiter;
    const { length } = bytes;
    let [lines, hasContent, opensCell] = [1, false, true];
    let problem: string | undefined;
    for (let at = start; at < length; at++) {
      const byte = bytes[at];
      if (byte === delimiter) {
        opensCell = true;
        if (this.#isPadded && bytes[at + 1] === SPACE) at++;
      } else if (byte === LINE_FEED || byte === CARRIAGE_RETURN) {
        if (byte === CARRIAGE_RETURN && at + 1 === length) return undefined;
        const next = byte === CARRIAGE_RETURN && bytes[at + 1] === LINE_FEED ? at + 2 : at + 1;
        return { end: at, next, lines, hasContent, problem };
      } else if (byte === SPACE) {
        opensCell = false;
      } else if (byte === QUOTE && opensCell) {
        const [opening, linesBefore] = [at, lines];
        for (at++; at < length; at++) {
          const inner = bytes[at];
          if (inner > QUOTE) continue;
          if (inner === QUOTE && bytes[++at] !== QUOTE) break;
          if (inner === LINE_FEED || (inner === CARRIAGE_RETURN && bytes[at + 1] !== LINE_FEED)) lines++;
        }
        if (at >= length) return undefined;
        hasContent ||= at > opening + 2;
        const after = bytes[at--];
        opensCell = false;
        if (after === delimiter || after === LINE_FEED || after === CARRIAGE_RETURN) continue;
        // Across lines, this is most likely another cell's opening quote, and there is no telling where rows end.
        if (lines > linesBefore) throw this.#unclosed();
        problem = "text follows a cell's closing quote. A quote inside a quoted cell is written twice";
      } else {
        hasContent = true;
        opensCell = false;
      }
    }
    return undefined;
  }

  #unclosed(): FileProblem {
    return new FileProblem(`is damaged: a quote in the row at line ${this.#line} is not closed`);
  }
}

interface Row {
  /** Before and after the line break. */
  readonly end: number;
  readonly next: number;
  readonly lines: number;
  readonly hasContent: boolean;
  readonly problem: string | undefined;
}
