import * as z from "zod";
import { optional, positive } from "./keyTypes.ts";

export const FILE_FORMATS = ["typed", "plain", "csv"] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

export const ATTRIBUTE_TYPES = ["S", "N", "B", "BOOL", "NULL", "M", "L", "SS", "NS", "BS"] as const;
export type AttributeType = (typeof ATTRIBUTE_TYPES)[number];

const name = z.string().min(1, "must not be empty");

function isEncoding(label: string): boolean {
  try {
    return Boolean(new TextDecoder(label));
  } catch {
    return false;
  }
}

/** Beside `target.export.path`. With a `format`, the path is one file. */
export const writeOptionsShape = {
  format: optional(
    z.enum(FILE_FORMATS),
    "On the source, in place of what is detected. On the target, makes the path one file",
  ),
  delimiter: optional(
    z.string().regex(/^[\t -!#-/:-@[-`{-~]$/, "must be one punctuation mark, a space or a tab"),
    "Between CSV cells. Detected when reading",
  ),
  formulaGuard: optional(z.boolean(), "A `'` before CSV text that looks like a formula. On unless `false`"),
};

/** Beside `source.export.path`. Each settles something that is otherwise detected. */
export const readOptionsShape = {
  ...writeOptionsShape,
  types: optional(
    z.record(name, z.enum(ATTRIBUTE_TYPES)),
    'Types of CSV columns and plain attributes, such as `{ qty: "N" }`',
  ),
  key: optional(
    z.array(name).min(1, "must name the partition key").max(2, "must name one or two attributes"),
    "The key attributes of a table that is created from the file",
  ),
  table: optional(name, "Which table to read from a file or dump that has several"),
  encoding: optional(
    name.refine(isEncoding, "must be the name of an encoding, such as windows-1252"),
    "Of a file that is not Unicode, such as `windows-1252`",
  ),
  headerLine: optional(positive, "The line that has the CSV header"),
  decimalMark: optional(z.enum([".", ","]), "In the number cells of a CSV file"),
};

export type WriteOptions = z.output<z.ZodObject<typeof writeOptionsShape>>;
export type ReadOptions = z.output<z.ZodObject<typeof readOptionsShape>>;

/** For messages: the flag, and the config key that does the same. */
export function readSetting(key: keyof ReadOptions, example = ""): string {
  const flag = key.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`);
  return `--${flag}${example && ` ${example}`} (source.export.${key} in a config)`;
}
