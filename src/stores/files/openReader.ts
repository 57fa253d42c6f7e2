import { MEGABYTE } from "../../config/textFile.ts";
import { FileProblem, peek, utf8Of } from "../export/decoding.ts";
import { incrementalRefusal, ionRefusal } from "../export/manifests.ts";
import { UserError } from "../../support/errors.ts";
import { JsonReader } from "./json/JsonReader.ts";
import { layoutOf } from "./json/layout.ts";
import type { ReadContext, Reader } from "./Reader.ts";

/** The format is told from this much, which is more than nearly any item. */
const HEAD_BYTES = MEGABYTE;
const START_BYTES = 4096;
const ION = /^\s*\$ion_1_0/;
const INCREMENTAL = /^\s*\{\s*"Metadata"\s*:\s*\{\s*"WriteTimestampMicros"/;
const JSON_START = /^\s*(\{\s*["}]|\[\s*([{\]]|$)|$)/;
/** After a first line that is no item. In a CSV cell, the quotes would be doubled. */
const JSON_LINE = /^\{ ?"[^"\n]+" ?:/m;
const JSON_NAME = /\.(json|jsonl|ndjson)(\.gz)?$/i;
// oxlint-disable-next-line no-control-regex
const OLD_PIPELINE_LINE = /^\s*[^\n\x03]+\x03\{"/;

// oxlint-disable no-control-regex
const UNREAD_FORMATS: readonly (readonly [magic: RegExp, problem: string])[] = [
  [/^PAR1[\x00-\x1f]/, "is Parquet, which is not supported. Convert it to JSON lines or CSV"],
  [/^PK\x03\x04/, "is neither text nor gzip, but a zip archive or a workbook. Unpack it, or save the sheet as CSV"],
  [/^\xd0\xcf\x11\xe0/, "is an Excel workbook. Save the sheet as CSV"],
  [/^BZh\d1AY/, "is compressed with bzip2. Unpack it"],
  [/^\x28\xb5\x2f\xfd/, "is compressed with Zstandard. Unpack it"],
];
// oxlint-enable no-control-regex

/** Tells a file's format from its start. `text` is all of it, for the reader's `entries`. */
export async function openReader(
  stored: AsyncIterable<Buffer>,
  location: string,
  context: ReadContext,
): Promise<{ reader: Reader; text: AsyncGenerator<Buffer> }> {
  const [head, text] = await peek(utf8Of(stored, context.encoding), HEAD_BYTES);
  try {
    return { reader: await readerFor(head, location, context), text };
  } catch (error) {
    // Only a generator that has started lets go of its file.
    await text.next();
    await text.return(undefined);
    throw error;
  }
}

async function readerFor(all: Buffer, location: string, context: ReadContext): Promise<Reader> {
  // Chunks come in any size, and the format must not depend on that.
  const head = all.subarray(0, HEAD_BYTES);
  const start = head.toString("latin1", 0, START_BYTES);
  if (ION.test(start)) throw ionRefusal(location);
  if (INCREMENTAL.test(start)) throw incrementalRefusal(location);
  const [, problem] = UNREAD_FORMATS.find(([magic]) => magic.test(start)) ?? [];
  if (problem) throw new UserError(`${location} ${problem}.`);
  if (start.split("\n", 1)[0].includes("\0")) throw new FileProblem("is neither text nor gzip");

  const looksLikeJson =
    [JSON_START, JSON_LINE, OLD_PIPELINE_LINE].some(pattern => pattern.test(start)) ||
    (JSON_NAME.test(location) && start.includes("{"));
  if (context.format ? context.format !== "csv" : looksLikeJson) {
    return new JsonReader(layoutOf(head, context.table), context);
  }
  const [{ CsvReader }, { detectDialect }] = await Promise.all([
    import("./csv/CsvReader.ts"),
    import("./csv/dialect.ts"),
  ]);
  return new CsvReader(detectDialect({ bytes: head, isWhole: all.length < HEAD_BYTES }, context), context);
}
