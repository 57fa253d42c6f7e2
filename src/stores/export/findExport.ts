import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { DATA, DEFINITION, FILE_LIST, STARTED, SUMMARY } from "./format.ts";
import { ionRefusal, readDefinition, readManifests, type DataFile } from "./manifests.ts";
import type { Listing, Folder } from "./Folder.ts";

const AWS_FOLDER = "AWSDynamoDB";
const LOOSE_FILE = /^[^.].*\.(json|jsonl|ndjson)(\.gz)?$/is;

export interface FoundExport {
  readonly folder: Folder;
  readonly files: readonly DataFile[];
  readonly definition?: TableDescription;
  /** No two items have the same key under `definition`. */
  readonly hasUniqueKeys?: boolean;
  /** AWS made it of one table, so no two items are equal, whatever their key is. */
  readonly hasDistinctItems?: boolean;
  /** Known when there is a manifest. */
  readonly itemCount?: number;
  /** What else lies among loose files. */
  readonly ignored?: readonly string[];
}

/** Finds what a path means: an export, the prefix around one, something inside one, loose files or one file. */
export async function findExport(folder: Folder): Promise<FoundExport | undefined> {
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
    const isManifest = folder.name === SUMMARY || folder.name === FILE_LIST;
    return isManifest ? findExport(around) : { folder: around, files: [{ name: folder.name }] };
  }
  if (folder.name === DATA && (await isExport(around))) return findExport(around);
  if (folder.name === AWS_FOLDER) return findExport(onlyExportIn(folder, folders));

  const names = [...files].filter(name => !name.startsWith(".") && name !== DEFINITION).sort();
  const loose = names.filter(name => LOOSE_FILE.test(name));
  if (loose.length === 0) {
    if (folders.includes(AWS_FOLDER)) return findExport(folder.at(AWS_FOLDER));
    if (names.some(name => /\.ion(\.gz)?$/i.test(name))) throw ionRefusal(folder.locate());
    throw new UserError(
      `${folder.locate()} has no ${SUMMARY} and no .json or .json.gz file. Set source.export.path to the folder that has them.`,
    );
  }
  return {
    folder,
    files: loose.map(name => ({ name })),
    definition: await readDefinition(folder, listing),
    ignored: [...names.filter(name => !LOOSE_FILE.test(name)), ...folders.map(name => `${name}/`)],
  };
}

async function withManifest(folder: Folder, listing: Listing): Promise<FoundExport> {
  const { summary, files } = await readManifests(folder, listing);
  const definition = await readDefinition(folder, listing);
  // A table's keys never change, so its own definition holds for every export that AWS made of it.
  const isItsTable = typeof summary.tableId === "string" && summary.tableId === definition?.TableId;
  const hasUniqueKeys = summary.ddbTransfer ? summary.ddbTransfer.uniqueKeys === true : isItsTable;
  const hasDistinctItems = !summary.ddbTransfer && typeof summary.tableId === "string";
  return { folder, files, definition, hasUniqueKeys, hasDistinctItems, itemCount: summary.itemCount };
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
