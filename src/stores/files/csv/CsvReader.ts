import { isUtf8 } from "node:buffer";
import { readSetting, type AttributeType } from "../../../config/fileOptions.ts";
import { chunked } from "../../../support/concurrency.ts";
import { quoted } from "../../../values/codec.ts";
import { Item } from "../../../values/Item.ts";
import type { Entry } from "../../export/lines.ts";
import { MalformedItem } from "../../export/strictItem.ts";
import { knownTypes, orProblem, type ReadContext, type Reader } from "../Reader.ts";
import { inAttribute } from "../typedText.ts";
import { cellValue, cellsOf, detailedCellsOf, type NumberSpelling } from "./cells.ts";
import { notUtf8, type Dialect } from "./dialect.ts";
import { unguarded } from "./formulaGuard.ts";
import { RowSplitter } from "./rows.ts";

const MAX_BATCH_ROWS = 1000;
const SUM_ROW = /^(grand |sub)?(totals?|sum|summe|gesamt)\s*:?$/i;
const DELIMITER_NAMES: Record<string, string> = { ",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces" };

interface TypedColumn {
  readonly name: string;
  readonly type: AttributeType;
  /** Its name as JSON, and the colon. */
  readonly prefix: string;
  /** `""` is a value here. No key may be empty. */
  readonly takesEmpty: boolean;
}

/** A cell is a string unless its column has a type. An empty one is no attribute. */
export class CsvReader implements Reader {
  readonly #dialect: Dialect;
  readonly #context: ReadContext;
  readonly #columns: readonly TypedColumn[];
  readonly #spelling: NumberSpelling;
  /** A row may lack the unnamed columns at the header's end. */
  readonly #leastCells: number;
  readonly #quotedEmpty: RegExp;

  constructor(dialect: Dialect, context: ReadContext) {
    const { delimiter, columns, quotesEveryCell } = dialect;
    const types = knownTypes(context);
    const keys = knownTypes({ like: context.like });
    this.#dialect = dialect;
    this.#context = context;
    this.#columns = columns.map(({ name, type: inHeader }) => {
      const type = types.get(name) ?? inHeader ?? "S";
      const takesEmpty = !quotesEveryCell && name !== "" && (type === "S" || type === "B") && !keys.has(name);
      return { name, type, prefix: `${quoted(name)}:`, takesEmpty };
    });
    this.#spelling = { delimiter, decimalMark: context.decimalMark };
    this.#leastCells = columns.findLastIndex(({ name }) => name !== "") + 1;
    const edge = `\\x${delimiter.charCodeAt(0).toString(16).padStart(2, "0")}`;
    this.#quotedEmpty = new RegExp(`(^|${edge}) ?""(${edge}|$)`);
  }

  async *entries(text: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    const splitter = new RowSplitter(this.#dialect);
    for await (const chunk of text) yield* this.#batches([...splitter.take(chunk)]);
    yield* this.#batches([...splitter.end()]);
  }

  itemsOf(entries: readonly Entry[]): (Item | MalformedItem)[] {
    const texts = entries.map(({ bytes, start, end, problem }) => (problem ? "-" : bytes.toString("utf8", start, end)));
    return cellsOf(texts, this.#dialect).map((cells, n) => {
      const { problem } = entries[n];
      return problem ? new MalformedItem(problem) : orProblem(() => this.#itemOf(cells, texts[n]));
    });
  }

  format(): string {
    const { delimiter, headerLine, titleRows, quotesEveryCell } = this.#dialect;
    const parts = [`CSV, separated by ${DELIMITER_NAMES[delimiter] ?? delimiter}`];
    if (titleRows > 0) parts.push(`with its header at line ${headerLine} (what is above is skipped)`);
    if (quotesEveryCell) parts.push('with every cell quoted (so "" is no attribute)');
    return parts.join(", ");
  }

  types(): Map<string, string> {
    return new Map(this.#columns.filter(({ name }) => name !== "").map(({ name, type }) => [name, type]));
  }

  /** In a legacy code page some rows pass for UTF-8 by chance, so one that does not refuses the whole file. */
  #batches(rows: readonly Entry[]): Entry[][] {
    const below = rows.filter(({ line }) => line > this.#dialect.headerLine);
    if (below.length > 0 && !isUtf8(below[0].bytes.subarray(below[0].start, below.at(-1)!.end))) {
      throw notUtf8(below.find(({ bytes, start, end }) => !isUtf8(bytes.subarray(start, end)))!.line);
    }
    return chunked(below, MAX_BATCH_ROWS);
  }

  #itemOf(cells: readonly string[], row: string): Item {
    const columns = this.#columns;
    if (cells.length < this.#leastCells || cells.length > columns.length) {
      throw new MalformedItem(`it has ${cells.length} cells, and the header has ${columns.length}`);
    }
    if (columns.length > 1 && cells.every((cell, n) => cell === columns[n].name)) {
      throw new MalformedItem("it repeats the header");
    }
    if (SUM_ROW.test(cells[0]) && cells.includes("")) {
      this.#context.warn?.(`has a row that begins with "${cells[0]}". It becomes an item: delete it if it is a sum`);
    }
    let isQuoted: boolean[] | undefined;
    let text = "";
    for (let n = 0; n < cells.length; n++) {
      if (cells[n] === "") {
        if (!columns[n].takesEmpty) continue;
        isQuoted ??= this.#quotedEmpty.test(row) ? detailedCellsOf(row, this.#dialect).map(one => one.isQuoted) : [];
        if (!isQuoted[n]) continue;
      }
      const value = this.#valueOf(cells[n], columns[n]);
      if (value !== undefined) text += `${text === "" ? "{" : ","}${columns[n].prefix}${value}`;
    }
    if (text === "") throw new MalformedItem("it has no attributes");
    return Item.at(Buffer.from(`${text}}`));
  }

  #valueOf(cell: string, { name, type }: TypedColumn): string | undefined {
    if (name === "") throw new MalformedItem("it has a value in a column with no name");
    const text = this.#context.formulaGuard === false ? cell : unguarded(cell);
    if (text !== cell) {
      const keep = `--no-${readSetting("formulaGuard").slice(2)}`;
      this.#context.warn?.(`has cells such as '=1 in ${name}. The ' is dropped, as a spreadsheet does, unless ${keep}`);
    }
    try {
      return cellValue(type, text, this.#spelling);
    } catch (error) {
      throw inAttribute(error, name, type);
    }
  }
}
