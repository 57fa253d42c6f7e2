import { posix } from "node:path";
import { MEGABYTE, encodingOf } from "../../config/textFile.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { DEFINITION, FILE_LIST, FORMAT_VERSION, SUMMARY, checksumName, md5Of } from "./format.ts";
import { readSmall, type Listing, type Folder } from "./Folder.ts";

/** About 500,000 data files. */
const MAX_FILE_LIST_BYTES = 128 * MEGABYTE;
const MD5 = /^([0-9a-f]{32}|[\w+/]{22}==)$/i;

export interface DataFile {
  readonly name: string;
  /** These two are known where a manifest lists the file. The checksum is base64. */
  readonly itemCount?: number;
  readonly md5?: string;
  /** It is a page of a scan, and the next page is another file. */
  readonly isContinued?: boolean;
}

export function ionRefusal(where: string): UserError {
  return new UserError(
    `${where} is in Amazon Ion, which is not supported. Export again with the format DYNAMODB_JSON.`,
  );
}

export function incrementalRefusal(where: string): UserError {
  return new UserError(`${where} is an incremental export, which holds changes and not items. Make a full export.`);
}

function damaged(folder: Folder, name: string, problem: string): UserError {
  return new UserError(`${folder.locate(name)} is damaged: ${problem}. Put back a whole copy of it.`);
}

function textOf(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

function parseObject(text: string): Record<string, any> | undefined {
  try {
    const value = JSON.parse(text);
    return value?.constructor === Object ? value : undefined;
  } catch {
    return undefined;
  }
}

export async function readObject(
  folder: Folder,
  name: string,
  maxBytes = MEGABYTE,
): Promise<Record<string, any> | undefined> {
  const bytes = await readSmall(folder, name, maxBytes);
  return bytes && parseObject(textOf(bytes));
}

async function readManifest(folder: Folder, { files }: Listing, name: string, maxBytes: number): Promise<string> {
  const bytes = await readSmall(folder, name, maxBytes);
  if (!bytes) throw new UserError(`${folder.locate(name)} is missing. Copy the whole export.`);
  const actual = md5Of(bytes);
  for (const checksum of [checksumName(name), checksumName(name, "md5")].filter(one => files.has(one))) {
    const wanted = textOf((await readSmall(folder, checksum, MEGABYTE)) ?? Buffer.alloc(0)).trim();
    if (!MD5.test(wanted) || actual.equals(Buffer.from(wanted, wanted.length === 32 ? "hex" : "base64"))) continue;
    throw damaged(folder, name, `it does not match ${checksum} (delete that file if you edited the manifest)`);
  }
  return textOf(bytes);
}

/** Both manifests, checked against each other. The files' names cannot leave `folder`. */
export async function readManifests(
  folder: Folder,
  listing: Listing,
): Promise<{ summary: Record<string, any>; files: DataFile[] }> {
  const summary = parseObject(await readManifest(folder, listing, SUMMARY, MEGABYTE));
  if (!summary) throw damaged(folder, SUMMARY, "it is not a JSON object");
  const { exportType = "FULL_EXPORT", outputFormat = "DYNAMODB_JSON", manifestFilesS3Key, ddbTransfer } = summary;
  if (exportType !== "FULL_EXPORT" || summary.exportFromTime) throw incrementalRefusal(folder.locate());
  if (outputFormat === "ION") throw ionRefusal(folder.locate());
  if (outputFormat !== "DYNAMODB_JSON") throw damaged(folder, SUMMARY, "its outputFormat is not DYNAMODB_JSON");
  if (ddbTransfer?.formatVersion > FORMAT_VERSION) {
    throw new UserError(`${folder.locate()} was written by a newer ddb-transfer. Upgrade to read it.`);
  }
  if (typeof manifestFilesS3Key !== "string" || posix.basename(manifestFilesS3Key) !== FILE_LIST) {
    throw damaged(folder, SUMMARY, `its manifestFilesS3Key does not name ${FILE_LIST}`);
  }

  // Keys are relative to the bucket that the export was first written to, and it may have been moved since.
  const root = manifestFilesS3Key.slice(0, -FILE_LIST.length);
  const files = new Map<string, DataFile>();
  let total = 0;
  for (const [n, line] of (await readManifest(folder, listing, FILE_LIST, MAX_FILE_LIST_BYTES)).split("\n").entries()) {
    if (line.trim() === "") continue;
    const { dataFileS3Key: key, itemCount, md5Checksum: md5 } = parseObject(line) ?? {};
    if (typeof key !== "string" || typeof md5 !== "string" || !Number.isSafeInteger(itemCount) || itemCount < 0) {
      throw damaged(folder, FILE_LIST, `line ${n + 1} lacks a dataFileS3Key, an md5Checksum or an itemCount`);
    }
    const name = key.slice(root.length);
    if (!key.startsWith(root) || name.split("/").some(part => /^\.{0,2}$|[\\\p{Cc}]/u.test(part))) {
      throw new UserError(
        `Line ${n + 1} of ${folder.locate(FILE_LIST)} names ${shortened(JSON.stringify(key), 200)}, which leaves the export. ` +
          "Only files inside the export's folder are read.",
      );
    }
    if (files.has(name)) throw damaged(folder, FILE_LIST, `line ${n + 1} lists a file for the second time`);
    files.set(name, { name, itemCount, md5 });
    total += itemCount;
  }
  if (total !== summary.itemCount) {
    throw damaged(folder, FILE_LIST, `its files have ${total} items, but ${SUMMARY} says ${summary.itemCount}`);
  }
  return { summary, files: [...files.values()] };
}

/** Takes the output of `describe-table` or `create-table`, or a CloudFormation resource, with or without its wrapper. */
export function definitionIn(saved: Awaited<ReturnType<typeof readObject>>): TableDescription | undefined {
  const table = saved?.Table ?? saved?.TableDescription ?? saved?.Properties ?? saved;
  const isList = (list: unknown, member: string): boolean =>
    Array.isArray(list) &&
    list.length > 0 &&
    list.every(one => typeof one?.AttributeName === "string" && typeof one[member] === "string");
  return isList(table?.KeySchema, "KeyType") && isList(table.AttributeDefinitions, "AttributeType") ? table : undefined;
}

export async function readDefinition(folder: Folder, { files }: Listing): Promise<TableDescription | undefined> {
  if (!files.has(DEFINITION)) return undefined;
  const definition = definitionIn(await readObject(folder, DEFINITION));
  if (definition) return definition;
  throw new UserError(
    `${folder.locate(DEFINITION)} is not a table's definition. Save the JSON output of aws dynamodb describe-table there, or delete it.`,
  );
}
