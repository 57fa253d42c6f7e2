import { readSetting, type AttributeType, type ReadOptions } from "../../config/fileOptions.ts";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { shortened } from "../../support/text.ts";
import type { Item } from "../../values/Item.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { FileProblem } from "../export/decoding.ts";
import type { Entry } from "../export/lines.ts";
import { MalformedItem } from "../export/strictItem.ts";

/** What is known before a file is opened. */
export interface ReadContext extends ReadOptions {
  /** The table that the items are for, or else the one that they are from. Its keys have their types. */
  readonly like?: TableDescription;
  readonly warn?: (message: string) => void;
}

/** Reads one file, in one format. What it says of the file is known once `entries` has given the first of them. */
export interface Reader {
  /** Cuts the file's UTF-8 text into what should be items. Throws a `FileProblem` if the structure is broken. */
  entries(text: AsyncIterable<Buffer>): AsyncIterable<Entry[]>;
  /** For each entry, its item or why it is none. */
  itemsOf(entries: readonly Entry[]): (Item | MalformedItem)[];
  /** Such as `plain JSON, an array`. */
  format(): string;
  /** The attributes' types, where the file does not state them. `items` are its first. */
  types(items: readonly Item[]): ReadonlyMap<string, string> | undefined;
  /** Set for a file that names its tables. Whole once it has been read to its end. */
  readonly tables?: ReadonlySet<string>;
  readonly definition?: TableDescription;
  /** It ends with the output of a scan that stopped before the end of the table. */
  readonly isPartialScan?: boolean;
  /** It has the output of a scan that left items out. */
  readonly isFiltered?: boolean;
}

/** The file is not damaged, but a setting must say how to read it. The message names that setting. */
export class UnclearFile extends FileProblem {}

/** Not a `UserError`, which would stop the segments that have other files. */
export class DamagedFile extends Error {
  constructor(readonly what: string) {
    super(`${what}. Replace the file, then resume the run.`);
  }
}

export function refusalOf(location: string, problem: FileProblem): Error {
  const what = `${location} ${problem.message}`;
  return problem instanceof UnclearFile ? new UserError(`${what}.`) : new DamagedFile(what);
}

/** Items of several tables must never be merged into one by accident. */
export function refuseUnclearTable(where: string, tables: readonly string[], wanted: string | undefined): void {
  if (wanted === undefined ? tables.length <= 1 : tables.includes(wanted)) return;
  const names = shortened(tables.join(", "), 400);
  if (wanted === undefined) {
    throw new UserError(
      `${where} holds ${tables.length} tables: ${names}. Choose one with ${readSetting("table")}, or copy all to 'ddb:*'.`,
    );
  }
  const others = tables.length > 0 ? `${didYouMean(wanted, tables)} It has: ${names}.` : "";
  throw new UserError(`${where} names no table "${wanted}".${others} Correct or drop ${readSetting("table")}.`);
}

/** Those that were declared, over those of the table's and its indexes' keys. */
export function knownTypes({ types, like }: ReadContext): Map<string, AttributeType> {
  const ofKeys = like?.AttributeDefinitions.map(one => [one.AttributeName, one.AttributeType] as const) ?? [];
  return new Map([...ofKeys, ...Object.entries(types ?? {})]);
}

export function keyNames({ key, like }: ReadContext): readonly string[] {
  return key ?? like?.KeySchema.map(({ AttributeName }) => AttributeName) ?? [];
}

export function orProblem(read: () => Item): Item | MalformedItem {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedItem) return error;
    throw error;
  }
}
