import type { ReadOptions } from "../../config/fileOptions.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { findPagedDump, findPagedDumps, findPairedDump, findPipelineBackup } from "../files/dumps.ts";
import { DATA, DEFINITION, FILE_LIST, STARTED, SUMMARY } from "./format.ts";
import { ionRefusal, readDefinition, readManifests, type DataFile } from "./manifests.ts";
import type { Listing, Folder } from "./Folder.ts";

const AWS_FOLDER = "AWSDynamoDB";
const JSON_FILE = /\.(json|jsonl|ndjson)(\.gz)?$/i;
const CSV_FILE = /\.[ct]sv(\.gz)?$/i;

export interface FoundExport {
  readonly folder: Folder;
  readonly files: readonly DataFile[];
  readonly definition?: TableDescription;
  /** No two items have the same key under `definition`. */
  readonly hasUniqueKeys?: boolean;
  /** AWS made it of one table, so no two items are equal, whatever their key is. */
  readonly hasDistinctItems?: boolean;
  /** It was written from part of its source, or more of its items seem to lie in files that are not read. */
  readonly isPartial?: boolean;
  /** Known when there is a manifest. */
  readonly itemCount?: number;
  /** What else lies among loose files. */
  readonly ignored?: readonly string[];
  /** For a dump: the tables that it has. `files` are those of one. */
  readonly tables?: readonly string[];
}

/** Finds what a path means: an export, the prefix around one, something inside one, a dump, loose files or one file. */
export async function findExport(folder: Folder, options: ReadOptions = {}): Promise<FoundExport | undefined> {
  const listing = await folder.list();
  const { files, folders } = listing;
  if (files.has(SUMMARY)) return withManifest(folder, listing);
  if (files.has(STARTED) || files.has(FILE_LIST)) {
    throw new UserError(
      `The export at ${folder.locate()} is not whole: it has no ${SUMMARY}. Wait for it, or finish the run that writes it with --resume or retry.`,
    );
  }
  const around = folder.at("..");
  if (files.size + folders.length === 0) {
    if ((await around.sizeOf(folder.name)) === undefined) return undefined;
    if (folder.name === SUMMARY || folder.name === FILE_LIST) return findExport(around);
    const isPartial = around.name === DATA && (await isExport(around.at("..")));
    return (
      (await findPairedDump(around, [folder.name])) ?? { folder: around, files: [{ name: folder.name }], isPartial }
    );
  }
  if (folder.name === DATA && (await isExport(around))) return findExport(around);
  if (folder.name === AWS_FOLDER) return findExport(onlyExportIn(folder, folders));
  return (await findPagedDump(folder, listing)) ?? findAmongFiles(folder, listing, options);
}

/** A folder is read as one kind of file. What else it has is named as ignored. */
async function findAmongFiles(
  folder: Folder,
  listing: Listing,
  { format, table }: ReadOptions,
): Promise<FoundExport | undefined> {
  const names = [...listing.files].filter(name => !name.startsWith(".") && name !== DEFINITION).sort();
  const subfolders = listing.folders.map(name => `${name}/`);
  const withDefinition = async (found: FoundExport): Promise<FoundExport> => ({
    ...found,
    definition: await readDefinition(folder, listing),
    ignored: [...(found.ignored ?? []), ...subfolders],
    isPartial: [...(found.ignored ?? []), ...subfolders].some(mayHoldItems),
  });
  const loose = async (kind: RegExp): Promise<FoundExport | undefined> => {
    const files = names.filter(name => kind.test(name)).map(name => ({ name }));
    if (files.length === 0) return undefined;
    return withDefinition({ folder, files, ignored: names.filter(name => !kind.test(name)) });
  };

  const json = format === "csv" ? undefined : await loose(JSON_FILE);
  if (json) return json;
  if (listing.folders.includes(AWS_FOLDER)) return findExport(folder.at(AWS_FOLDER));
  if (names.some(name => /\.ion(\.gz)?$/i.test(name))) throw ionRefusal(folder.locate());
  const found =
    (await findPairedDump(folder, names, table)) ??
    (await loose(CSV_FILE)) ??
    (await findPagedDumps(folder, listing, table)) ??
    (await findPipelineBackup(folder, names).then(backup => backup && withDefinition(backup)));
  if (found) return found;
  if (names.some(name => /\.parquet$/i.test(name))) {
    throw new UserError(`${folder.locate()} holds Parquet, which is not supported. Convert it to JSON lines or CSV.`);
  }
  throw new UserError(
    `${folder.locate()} has no ${SUMMARY} and no JSON, CSV or dump file. Set source.export.path to the folder that has them.`,
  );
}

function mayHoldItems(name: string): boolean {
  return !name.startsWith(".") && (name.endsWith("/") || JSON_FILE.test(name) || CSV_FILE.test(name));
}

async function withManifest(folder: Folder, listing: Listing): Promise<FoundExport> {
  const { summary, files } = await readManifests(folder, listing);
  const definition = await readDefinition(folder, listing);
  // A table's keys never change, so its own definition holds for every export that AWS made of it.
  const isItsTable = typeof summary.tableId === "string" && summary.tableId === definition?.TableId;
  const hasUniqueKeys = summary.ddbTransfer ? summary.ddbTransfer.uniqueKeys === true : isItsTable;
  const hasDistinctItems = !summary.ddbTransfer && typeof summary.tableId === "string";
  const isPartial = summary.ddbTransfer?.partial === true;
  return { folder, files, definition, isPartial, hasUniqueKeys, hasDistinctItems, itemCount: summary.itemCount };
}

/** Credentials may reach the data files and nothing around them. */
async function isExport(folder: Folder): Promise<boolean> {
  const sizes = await Promise.all([STARTED, SUMMARY].map(name => folder.sizeOf(name).catch(() => undefined)));
  return sizes.some(size => size !== undefined);
}

function onlyExportIn(folder: Folder, folders: readonly string[]): Folder {
  // Incremental exports share this folder for their data.
  const ids = folders.filter(name => name !== DATA).sort();
  if (ids.length === 1) return folder.at(ids[0]);
  throw new UserError(
    `${folder.locate()} holds ${ids.length} exports (${shortened(ids.join(", "), 400)}). Set source.export.path to one export's folder.`,
  );
}
