import { statSync } from "node:fs";
import { resolve } from "node:path";
import { UserError } from "../../support/errors.ts";

export const STANDARD_STREAM = "-";

const TABLE_ARN = /^(?:ddb:)?arn:[\w-]+:dynamodb:([\w-]+):(\w+):table\/([^/]+)$/;
const TABLE_NAME = /^[\w.-]{3,255}$/;
const TABLE_PATTERN = /^[\w.-]*\*[\w.-]*$/;
/** Two letters or more, so that a Windows drive is none. */
const SCHEME = /^[a-z][a-z\d]+:/i;
const FILE_EXTENSION = /\.(json|jsonl|ndjson|csv|tsv|txt|gz)$/i;

export interface TablePlace {
  readonly kind: "table";
  readonly name: string;
  /** These two come from an ARN. */
  readonly region?: string;
  readonly accountId?: string;
}

export interface PathPlace {
  readonly kind: "path";
  /** Absolute, an `s3://` URL, or `-`. */
  readonly path: string;
  readonly isFile: boolean;
}

export type Place = TablePlace | PathPlace;

/** What a word of the command line names. A `*` in it is left for `pairsOf`. */
export function parsePlace(word: string): Place {
  const [, region, accountId, name] = TABLE_ARN.exec(word) ?? [];
  if (name) return { kind: "table", name: tableName(name), region, accountId };
  if (word.startsWith("ddb:")) return { kind: "table", name: tableName(word.replace(/^ddb:(\/\/)?/, "")) };
  if (word === STANDARD_STREAM) return { kind: "path", path: word, isFile: true };
  if (word.startsWith("s3://")) return { kind: "path", path: word, isFile: FILE_EXTENSION.test(word) };

  const stats = statOf(word);
  if (word.trim() === "" || (!stats && SCHEME.test(word))) {
    throw new UserError(`"${word}" is no place. Write ddb:<table>, a table's ARN, a path, an s3:// URL or -.`);
  }
  return { kind: "path", path: resolve(word), isFile: stats ? !stats.isDirectory() : FILE_EXTENSION.test(word) };
}

/** The word for a place, as messages and `status` show it. */
export function wordOf(place: Place): string {
  return place.kind === "table" ? `ddb:${place.name}` : place.path;
}

export function statOf(path: string): ReturnType<typeof statSync> {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function tableName(name: string): string {
  if (TABLE_NAME.test(name) || TABLE_PATTERN.test(name)) return name;
  throw new UserError(
    `"${name}" is no table name. A name has 3 to 255 letters, digits, dots, _ or -, and a pattern has one *.`,
  );
}
