import { resolve } from "node:path";
import type { FileFormat, ReadOptions, WriteOptions } from "../../config/fileOptions.ts";
import type { InlineConfig } from "../../config/loadConfig.ts";
import type { MigrationConfigurationInput } from "../../config/schema.ts";
import { UserError } from "../../support/errors.ts";
import { wordOf, type PathPlace, type Place } from "./places.ts";
import { sideOf, type Access, type SideConfig } from "./sides.ts";

const UNWRITTEN_FORMAT = /\.(parquet|ion|xlsx?|zip|zst|bz2)(\.gz)?$/i;

/** What any command with no config file may ask of its run. */
export interface RunOptions {
  readonly transform?: string;
  readonly segmentCount?: number;
  readonly maxReadUnits?: number;
  readonly maxWriteUnits?: number;
}

/** Which part of a source table is read. */
export interface PartOptions {
  readonly partitionKeys?: string[];
  readonly sample?: number;
}

export interface CopyOptions extends RunOptions, PartOptions {
  readonly from: Access;
  readonly to: Access;
  readonly read: ReadOptions;
  readonly write: WriteOptions;
}

export function copyConfigOf(from: Place, to: Place, options: CopyOptions): InlineConfig {
  const source = sourceOf(from, options.from, options);
  const target = sideOf(to, options.to);
  if (to.kind === "path") target.export = { ...target.export!, ...writeOptionsOf(to, options.write) };
  return inlineConfigOf([from, to], { source, target }, options);
}

export function sourceOf(
  place: Place,
  access: Access,
  { partitionKeys, sample, read }: PartOptions & { readonly read?: ReadOptions },
): MigrationConfigurationInput["source"] {
  const side = sideOf(place, access);
  if (side.dynamodb) return { ...side, dynamodb: { ...side.dynamodb, partitionKeys, sample } };
  if (partitionKeys || sample) {
    throw new UserError("--partition-key and --sample read part of a table. For part of a file, use --transform.");
  }
  return { ...side, export: { ...side.export!, ...read } };
}

export function inlineConfigOf(
  places: readonly Place[],
  sides: { source: MigrationConfigurationInput["source"]; target: SideConfig },
  { transform, segmentCount, maxReadUnits, maxWriteUnits }: RunOptions,
): InlineConfig {
  const config: MigrationConfigurationInput = {
    ...sides,
    pipeline: { segments: segmentCount ?? "auto", transform: transform && resolve(transform) },
    tuning: maxReadUnits || maxWriteUnits ? { ddb: { maxReadUnits, maxWriteUnits } } : undefined,
  };
  // As it will be read back from the run's state.
  return { places: places.map(wordOf), config: JSON.parse(JSON.stringify(config)) };
}

/** A folder is an export, which has one format. A file's comes from its name. */
function writeOptionsOf({ path, isFile }: PathPlace, options: WriteOptions): WriteOptions {
  const [, extension] = UNWRITTEN_FORMAT.exec(path) ?? [];
  if (extension) {
    throw new UserError(`A .${extension} file cannot be written. Name a .jsonl, .json or .csv file, or a folder.`);
  }
  if (!isFile && (options.format ?? "typed") === "typed") return {};
  const byName: FileFormat = /\.[ct]sv(\.gz)?$/i.test(path) ? "csv" : "typed";
  return { ...options, format: options.format ?? byName };
}
