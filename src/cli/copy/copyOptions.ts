import type { Argv, InferredOptionTypes, Options } from "yargs";
import { UserError } from "../../support/errors.ts";
import { positiveInteger, text, type RunFlags } from "../options.ts";
import { PLACE_OPTIONS, withRepeatableFlags, type PlaceFlags } from "./placeOptions.ts";

const format = (describe: string) => ({ choices: ["typed", "plain", "csv"], describe }) as const;

const SIDE_OPTIONS = {
  "from-region": text("--region, for the source alone"),
  "from-profile": text("--profile, for the source alone"),
  "from-endpoint": text("--endpoint, for the source alone"),
  "to-region": text("--region, for the target alone"),
  "to-profile": text("--profile, for the target alone"),
  "to-endpoint": text("--endpoint, for the target alone"),
} as const satisfies Record<string, Options>;

const FILE_OPTIONS = {
  format: format("Reading: detected. Writing: csv by extension, else typed"),
  "from-format": format("The source's, when both sides are files"),
  types: { ...text("Types of CSV columns and plain attributes, such as qty=N,tags=SS"), array: true },
  key: text("The key of a table that is created from a file, such as id or pk,sk:N"),
  table: text("Which table to read from a file or dump that has several"),
  delimiter: text("Between CSV cells, such as ';' or tab"),
  encoding: text("Of a file that is not Unicode, such as windows-1252"),
  "header-line": { ...text("The line that has the CSV header"), coerce: positiveInteger("--header-line") },
  "decimal-mark": { choices: [".", ","], describe: "In the number cells of a CSV file that is read" },
  "formula-guard": { type: "boolean", describe: "A ' before CSV text that looks like a formula. On unless --no-…" },
} as const satisfies Record<string, Options>;

/** The flags that mean something only with places. */
export const COPY_FLAGS = Object.keys({ ...PLACE_OPTIONS, ...SIDE_OPTIONS, ...FILE_OPTIONS });

export type CopyFlags = RunFlags &
  PlaceFlags &
  InferredOptionTypes<typeof SIDE_OPTIONS & typeof FILE_OPTIONS> & { from?: string; to?: string };

/** Adds `[from] [to]` and their flags to a command. */
export function withPlaces<T>(yargs: Argv<T>) {
  return (
    withRepeatableFlags(yargs)
      .positional("from", { type: "string", describe: "ddb:<table>, an ARN, a file, a folder, an s3:// URL or -" })
      .positional("to", { type: "string", describe: "The same. One * on each side stands for the same text" })
      // Without this, yargs takes a lone - for the start of a flag.
      .nargs({ from: 1, to: 1 })
      .options({ ...PLACE_OPTIONS, ...SIDE_OPTIONS, ...FILE_OPTIONS })
      .group(Object.keys({ ...PLACE_OPTIONS, ...SIDE_OPTIONS }), "Places:")
      .group(Object.keys(FILE_OPTIONS), "Files:")
  );
}

export function refuseAny(flags: object, names: readonly string[], why: string): void {
  const given = names.find(name => (flags as Record<string, unknown>)[name] !== undefined);
  if (given) throw new UserError(`--${given} ${why}. Drop it.`);
}
