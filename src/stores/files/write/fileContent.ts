import { Readable, pipeline } from "node:stream";
import { createGzip } from "node:zlib";
import type { WriteOptions } from "../../../config/fileOptions.ts";
import type { Item } from "../../../values/Item.ts";
import type { Census } from "./Census.ts";
import type { Content } from "./OutputFile.ts";
import { plainMap } from "./plainText.ts";

export interface FileSpec extends WriteOptions {
  readonly path: string;
}

export interface Gathered {
  /** Chunks of what `lineOf` gave, each line with its line feed. */
  readonly lines: AsyncIterable<Buffer>;
  readonly census: Census;
  readonly keyNames: readonly string[] | undefined;
  readonly isAscii: boolean;
}

const isArray = ({ path }: FileSpec): boolean => /\.json(\.gz)?$/i.test(path);

/** What a worker keeps of an item until the file is put together. */
export function lineOf(item: Item, spec: FileSpec): string {
  if (spec.format === "plain") return plainMap(item.typed());
  // Lines are in the form that DynamoDB's import takes.
  return spec.format === "typed" && !isArray(spec) ? `{"Item":${item.line()}}` : item.line();
}

/** The same bytes each time. */
export async function* fileContent(spec: FileSpec, gathered: Gathered): Content {
  const text = textOf(spec, gathered);
  if (/\.gz$/i.test(spec.path)) yield* pipeline(Readable.from(text, { objectMode: false }), createGzip(), () => {});
  else yield* text;
}

async function* textOf(spec: FileSpec, { lines, census, keyNames, isAscii }: Gathered): Content {
  if (spec.format !== "csv") return yield* isArray(spec) ? asArray(lines) : lines;
  const { csvText } = await import("./csvText.ts");
  const names = census.names();
  // With no table behind them, the columns stay in the order that they came in.
  const keys = keyNames?.filter(name => names.length === 0 || names.includes(name));
  const columns = keys ? [...keys, ...names.filter(name => !keys.includes(name)).sort()] : names;
  const delimiter = spec.delimiter ?? (/\.tsv(\.gz)?$/i.test(spec.path) ? "\t" : ",");
  // Without the mark, Excel takes UTF-8 for a legacy code page.
  if (!isAscii && spec.path !== "-") yield "\ufeff";
  yield* csvText(lines, columns, census, { ...spec, delimiter });
}

async function* asArray(lines: AsyncIterable<Buffer>): Content {
  let before = "[\n";
  for await (const chunk of lines) {
    yield before + chunk.toString("utf8", 0, chunk.length - 1).replaceAll("\n", ",\n");
    before = ",\n";
  }
  yield before === "[\n" ? "[]\n" : "\n]\n";
}
