import { parse, type Options } from "csv-parse/sync";
import { readSetting, type AttributeType } from "../../../config/fileOptions.ts";
import { quoted } from "../../../values/codec.ts";
import { MalformedItem, strictItem } from "../../export/strictItem.ts";
import { parseJson, typedTextAs } from "../typedText.ts";
import type { Separator } from "./rows.ts";

/** Could be 1234 or 1.234 where semicolons part the cells, since such locales write a point after thousands. */
const POINT_OR_THOUSANDS = /^\s*-?[1-9]\d{0,2}\.\d{3}\s*$/;
const COMMA_THOUSANDS = /^\s*[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*$/;
const COMMA_DECIMAL = /^\s*[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?(e[-+]?\d+)?\s*$/i;

export interface Cell {
  readonly text: string;
  readonly isQuoted: boolean;
}

function parseOptions({ delimiter, isPadded }: Separator): Options {
  const delimiters = isPadded ? [`${delimiter} `, delimiter] : delimiter;
  return { delimiter: delimiters, record_delimiter: "\n", relax_quotes: true, relax_column_count: true };
}

/** The cells of rows that `RowSplitter` found no fault in. */
export function cellsOf(rows: readonly string[], separator: Separator): string[][] {
  const needsParser = (row: string): boolean => separator.isPadded || row.includes('"');
  const hard = rows.filter(needsParser);
  const parsed = hard.length > 0 ? parse(`${hard.join("\n")}\n`, parseOptions(separator)) : [];
  if (parsed.length !== hard.length) throw new Error(`${hard.length} CSV rows were parsed as ${parsed.length}.`);
  let next = 0;
  return rows.map(row => (needsParser(row) ? parsed[next++] : row.split(separator.delimiter)));
}

/** Much slower, so it is for rows where the quotes matter. */
export function detailedCellsOf(row: string, separator: Separator): Cell[] {
  const cast: Options["cast"] = (text, { quoting }): Cell => ({ text, isQuoted: quoting });
  return parse(`${row}\n`, { ...parseOptions(separator), cast })[0] as unknown as Cell[];
}

export interface NumberSpelling {
  readonly delimiter: string;
  readonly decimalMark?: "." | ",";
}

/** The typed value of a cell that is not empty. Undefined for an empty set. */
export function cellValue(type: AttributeType, text: string, spelling: NumberSpelling): string | undefined {
  if (type === "S") return `{"S":${quoted(text)}}`;
  // That word is also base64.
  if (type === "B") return typedTextAs(type, text);
  if (/^null$/i.test(text)) return typedTextAs(type, null);
  if (type === "N") return typedTextAs(type, withDecimalPoint(text, spelling));
  if (type === "BOOL") return typedTextAs(type, text);
  if (type === "NULL") return typedTextAs(type, /^true$/i.test(text) ? null : text);
  if (type === "M" || type === "L") return consoleValue(type, text) ?? typedTextAs(type, parseJson(text));
  // The console writes a set in braces.
  return typedTextAs(type, parseJson(text.replace(/^\{(.+)\}$/s, "[$1]")));
}

/** A map or list whose members are all typed values, as the console and we write them. */
function consoleValue(type: "M" | "L", text: string): string | undefined {
  const value = `{"${type}":${text}}`;
  const bytes = Buffer.from(`{"":${value}}`);
  try {
    return strictItem(bytes, 0, bytes.length, { mayBeBare: true }).names.length === 1 ? value : undefined;
  } catch (error) {
    if (error instanceof MalformedItem) return undefined;
    throw error;
  }
}

function withDecimalPoint(text: string, { delimiter, decimalMark }: NumberSpelling): string {
  if (decimalMark === ",") {
    if (COMMA_DECIMAL.test(text)) return text.replaceAll(".", "").replace(",", ".");
    throw new MalformedItem("it is not a number with a decimal comma");
  }
  if (decimalMark === ".") return COMMA_THOUSANDS.test(text) ? text.replaceAll(",", "") : text;
  if (text.includes(",") || (delimiter === ";" && POINT_OR_THOUSANDS.test(text))) {
    throw new MalformedItem(`a comma or point may mark decimals or thousands. Pass ${readSetting("decimalMark")}`);
  }
  return text;
}
