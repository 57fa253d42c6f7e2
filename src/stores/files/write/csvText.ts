import { stringify } from "csv-stringify/sync";
import type { WriteOptions } from "../../../config/fileOptions.ts";
import { chunked } from "../../../support/concurrency.ts";
import type { TypedItem, TypedValue } from "../../../values/codec.ts";
import { guarded } from "../csv/formulaGuard.ts";
import type { Census } from "./Census.ts";
import { plainValue } from "./plainText.ts";

/** An empty string, unlike an absent attribute, and what readers would trim or split. */
const NEEDS_QUOTES = /^$|^\s|\s$|[\r\n]/;
const OTHER_DELIMITER = /[,;|\t]/;
const CELLS_AT_ONCE = 20_000;

/** `chunks` are of typed items, one on each line. Maps and lists are typed inside their cells, as in the console. */
export async function* csvText(
  chunks: AsyncIterable<Buffer>,
  columns: readonly string[],
  census: Census,
  { delimiter, formulaGuard }: WriteOptions,
): AsyncGenerator<string> {
  if (columns.length === 0) return;
  const guard = formulaGuard === false ? (text: string): string => text : guarded;
  const keepsNull = new Set(census.names().filter(name => census.csvKeepsNull(name)));
  const cellOf = (value: TypedValue, name: string): string | undefined => {
    const text = value.S ?? value.B;
    if (text !== undefined) return guard(text);
    if (value.NULL && !keepsNull.has(name)) return undefined;
    const members = value.M ?? value.L;
    return members ? JSON.stringify(members) : plainValue(value);
  };
  const rowOf = (item: TypedItem): (string | undefined)[] =>
    columns.map(name => (Object.hasOwn(item, name) ? cellOf(item[name], name) : undefined));

  yield stringify([columns.map(guard)], { delimiter, quoted_match: [NEEDS_QUOTES, OTHER_DELIMITER] });
  for await (const chunk of chunks) {
    const lines = chunk.toString("utf8", 0, chunk.length - 1).split("\n");
    for (const some of chunked(lines, Math.ceil(CELLS_AT_ONCE / columns.length))) {
      const rows = some.map(line => rowOf(JSON.parse(line)));
      yield stringify(rows, { delimiter, quoted_match: NEEDS_QUOTES });
    }
  }
}
