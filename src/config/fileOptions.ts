import * as z from "zod";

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
  format: z.enum(FILE_FORMATS).optional(),
  delimiter: z
    .string()
    .regex(/^[\t -!#-/:-@[-`{-~]$/, "must be one punctuation mark, a space or a tab")
    .optional(),
  formulaGuard: z.boolean().optional(),
};

/** Beside `source.export.path`. Each settles something that is otherwise detected. */
export const readOptionsShape = {
  ...writeOptionsShape,
  types: z.record(name, z.enum(ATTRIBUTE_TYPES)).optional(),
  key: z.array(name).min(1, "must name the partition key").max(2, "must name one or two attributes").optional(),
  table: name.optional(),
  encoding: name.refine(isEncoding, "must be the name of an encoding, such as windows-1252").optional(),
  headerLine: z.int("must be a whole number").min(1, "must be 1 or more").optional(),
  decimalMark: z.enum([".", ","]).optional(),
};

export type WriteOptions = z.output<z.ZodObject<typeof writeOptionsShape>>;
export type ReadOptions = z.output<z.ZodObject<typeof readOptionsShape>>;

/** For messages: the flag, and the config key that does the same. */
export function readSetting(key: keyof ReadOptions, example = ""): string {
  const flag = key.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`);
  return `--${flag}${example && ` ${example}`} (source.export.${key} in a config)`;
}
