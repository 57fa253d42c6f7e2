import { isUtf8 } from "node:buffer";
import { ATTRIBUTE_TYPES, readSetting, type AttributeType } from "../../../config/fileOptions.ts";
import { FileProblem } from "../../export/decoding.ts";
import type { Entry } from "../../export/lines.ts";
import { UnclearFile, keyNames, type ReadContext } from "../Reader.ts";
import { detailedCellsOf, type Cell } from "./cells.ts";
import { unguarded } from "./formulaGuard.ts";
import { RowSplitter, type Separator } from "./rows.ts";

const DELIMITERS = [",", ";", "\t", "|"];
/** A header is looked for among this many rows, and judged by those that follow it. */
const SAMPLE_ROWS = 40;
const SEP_LINE = /^"?sep=([^\r\n"])"?[,;\t]*[\r\n]/i;
/** The old console's `zip (S)`. */
const TYPED_NAME = new RegExp(String.raw`^(.+) \((${ATTRIBUTE_TYPES.join("|")})\)$`, "s");

export interface Column {
  /** Empty for a column that a spreadsheet left over, which must have no values. */
  readonly name: string;
  readonly type?: AttributeType;
}

export interface Dialect extends Separator {
  readonly headerLine: number;
  /** Rows with text that stand above the header. */
  readonly titleRows: number;
  readonly columns: readonly Column[];
  /** As the console does, so that `""` is no sign of an empty string. */
  readonly quotesEveryCell: boolean;
}

interface Head {
  readonly bytes: Buffer;
  readonly isWhole: boolean;
}

type Row = Entry & { readonly cells: readonly Cell[] };

/** The file as one delimiter would cut it. */
interface Reading extends Separator {
  readonly header: Row;
  readonly above: readonly Row[];
  readonly below: readonly Row[];
  readonly hasKeys: boolean;
  /** The share of the rows below that are as wide as the header. */
  readonly fit: number;
}

export function notUtf8(line: number): UnclearFile {
  const flag = readSetting("encoding", "windows-1252");
  return new UnclearFile(`is not UTF-8 text at line ${line}. Save it as UTF-8, or name its encoding, as in ${flag}`);
}

export function detectDialect(head: Head, context: ReadContext): Dialect {
  const declared = SEP_LINE.exec(head.bytes.toString("latin1", 0, 1024))?.[1];
  const given = context.delimiter ?? declared;
  const readings = (given ? [given] : DELIMITERS).flatMap(delimiter => {
    const read = ({ isPadded }: { isPadded: boolean }): Reading | undefined => {
      const rows = sampleRows(head, { delimiter, isPadded }).filter(({ line }) => !declared || line > 1);
      return readingOf(rows, { delimiter, isPadded }, context);
    };
    const reading = read({ isPadded: false });
    const later = reading?.header.cells.slice(1) ?? [];
    const isPadded = later.length > 0 && later.every(({ text, isQuoted }) => !isQuoted && /^ \S/.test(text));
    return (isPadded ? read({ isPadded }) : reading) ?? [];
  });
  const { delimiter, isPadded, header, above, below } = choose(readings, context);
  if (!isUtf8(header.bytes.subarray(header.start, header.end))) throw notUtf8(header.line);
  const columns = columnsOf(header, context);
  refuseBadNames(columns, header.line, below);
  const quotesEveryCell = [header, ...below].every(({ cells }) => cells.every(({ isQuoted }) => isQuoted));
  return { delimiter, isPadded, headerLine: header.line, titleRows: above.length, columns, quotesEveryCell };
}

function sampleRows({ bytes, isWhole }: Head, separator: Separator): Row[] {
  const splitter = new RowSplitter(separator);
  const rows: Row[] = [];
  try {
    for (const entries of isWhole ? [splitter.take(bytes), splitter.end()] : [splitter.take(bytes)]) {
      for (const entry of entries) {
        const text = entry.bytes.toString("utf8", entry.start, entry.end);
        const cells = entry.problem ? [{ text, isQuoted: false }] : detailedCellsOf(text, separator);
        if (rows.push({ ...entry, cells }) === SAMPLE_ROWS) return rows;
      }
    }
  } catch (error) {
    // With the right delimiter, the check of the whole file reports it.
    if (!(error instanceof FileProblem)) throw error;
  }
  return rows;
}

/** The header is the row that names the keys, or else the first with two cells. */
function readingOf(rows: readonly Row[], separator: Separator, context: ReadContext): Reading | undefined {
  const keys = keyNames(context);
  const namesKeys = (row: Row): boolean => {
    const names = columnsOf(row, context).map(({ name }) => name);
    return keys.length > 0 && keys.every(key => names.includes(key));
  };
  const isWide = ({ cells }: Row, n: number): boolean =>
    cells.filter(({ text }) => text.trim() !== "").length > 1 && (n === 0 || n < rows.length - 1);
  const header = context.headerLine
    ? rows.find(({ line }) => line === context.headerLine)
    : (rows.find(namesKeys) ?? rows.find(isWide) ?? rows[0]);
  if (!header) return undefined;
  const [above, below] = [rows.slice(0, rows.indexOf(header)), rows.slice(rows.indexOf(header) + 1)];
  const fitting = below.filter(({ cells }) => cells.length === header.cells.length);
  const fit = below.length > 0 ? fitting.length / below.length : 1;
  return { ...separator, header, above, below, hasKeys: namesKeys(header), fit };
}

function choose(readings: readonly Reading[], { headerLine }: ReadContext): Reading {
  if (readings.length === 0) {
    const where = headerLine ? `at line ${headerLine}, among its first ${SAMPLE_ROWS} rows` : "that can be read";
    throw new UnclearFile(`has no CSV header ${where}. Check its first lines`);
  }
  const isWide = ({ header }: Reading): boolean => header.cells.length > 1;
  const keyed = readings.filter(({ hasKeys }) => hasKeys);
  if (keyed.length > 0) return keyed.find(isWide) ?? keyed[0];

  const [best, rival] = readings
    .filter(reading => isWide(reading) && (reading.fit >= 0.5 || headerLine))
    .sort((a, b) => a.header.line - b.header.line || b.fit - a.fit);
  if (rival && rival.header.line === best.header.line && rival.fit === best.fit) {
    const both = [best, rival].map(({ delimiter }) => JSON.stringify(delimiter)).join(" or ");
    throw new UnclearFile(`may be separated by ${both}. Say which with ${readSetting("delimiter")}`);
  }
  if (best) return best;
  const ragged = readings.find(isWide);
  if (!ragged) return readings[0];
  throw new UnclearFile(
    `has ${ragged.header.cells.length} cells at line ${ragged.header.line}, unlike most rows below. ` +
      `Name the header's line with ${readSetting("headerLine")}`,
  );
}

function columnsOf({ cells }: Row, { formulaGuard }: ReadContext): Column[] {
  const written = cells.map(({ text, isQuoted }) => (isQuoted ? text : text.trim()));
  const names = formulaGuard === false ? written : written.map(unguarded);
  const typed = names.map(name => TYPED_NAME.exec(name));
  if (typed.includes(null)) return names.map(name => ({ name }));
  return typed.map(match => ({ name: match![1], type: match![2] as AttributeType }));
}

function refuseBadNames(columns: readonly Column[], line: number, below: readonly Row[]): void {
  const advice = `Mend the header, or name its line with ${readSetting("headerLine")}`;
  const names = new Set<string>();
  for (const [n, { name }] of columns.entries()) {
    if (names.has(name)) throw new UnclearFile(`has two columns named "${name}" at line ${line}. ${advice}`);
    if (name !== "") names.add(name);
    else if (below.some(({ cells }) => cells[n]?.text)) {
      throw new UnclearFile(`has no name for column ${n + 1} at line ${line}. ${advice}`);
    }
  }
}
