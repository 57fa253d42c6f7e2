import { MEGABYTE } from "../../config/textFile.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { FoundExport } from "../export/findExport.ts";
import type { Folder, Listing } from "../export/Folder.ts";
import { definitionIn, readObject, type DataFile } from "../export/manifests.ts";

/** The folders that other tools write. `table` is the one to read. Default: the first. */

const SCHEMA = "schema.json";
const DATA = "data";
const PAGE = /^\d{4,}\.json$/;
const FIRST_PAGE = "0001.json";
const PAIRED = /^(.+)\.dynamo(data|schema)$/s;
const PIPELINE_MANIFEST = "manifest";
const MAX_TABLE_FOLDERS = 2500;

/** bchew/dynamodump: `<table>/schema.json`, and a scan's pages as `<table>/data/0001.json` and on. */
export async function findPagedDump(folder: Folder, { files, folders }: Listing): Promise<FoundExport | undefined> {
  const hasOnlyPages = files.has(FIRST_PAGE) && [...files].every(name => PAGE.test(name) || name.startsWith("."));
  if (folder.name === DATA && hasOnlyPages) {
    const around = folder.at("..");
    const schema = await readObject(around, SCHEMA).catch(() => undefined);
    return { folder, files: pagesIn(folder, files), definition: definitionIn(schema) };
  }
  const definition = files.has(SCHEMA) ? definitionIn(await readObject(folder, SCHEMA)) : undefined;
  const hasData = folders.includes(DATA);
  if (!definition || (!hasData && [...files].some(name => name !== SCHEMA && !name.startsWith(".")))) return undefined;
  const data = folder.at(DATA);
  const names = hasData ? [...(await data.list()).files].filter(name => !name.startsWith(".")) : [];
  const pages = pagesIn(data, names);
  return {
    folder: data,
    files: pages,
    definition,
    ignored: names.filter(name => !PAGE.test(name)),
    tables: typeof definition.TableName === "string" ? [definition.TableName] : undefined,
  };
}

/** The folder around several of those. */
export async function findPagedDumps(
  folder: Folder,
  { folders }: Listing,
  table?: string,
): Promise<FoundExport | undefined> {
  const tables: string[] = [];
  await forEachConcurrently(folders.slice(0, MAX_TABLE_FOLDERS), 16, async name => {
    if ((await folder.at(name).sizeOf(SCHEMA)) !== undefined) tables.push(name);
  });
  if (tables.length === 0) return undefined;
  const chosen = folder.at(tables.sort().find(name => name === table) ?? tables[0]);
  const found = await findPagedDump(chosen, await chosen.list());
  return found && { ...found, tables };
}

/** mifi/dynamodump: `<table>.dynamodata` and `<table>.dynamoschema`. `names` are the files to choose from. */
export async function findPairedDump(
  folder: Folder,
  names: readonly string[],
  table?: string,
): Promise<FoundExport | undefined> {
  const tables = [...new Set(names.flatMap(name => PAIRED.exec(name)?.[1] ?? []))];
  if (tables.length === 0) return undefined;
  const chosen = tables.find(name => name === table) ?? tables[0];
  const [data, schema] = [`${chosen}.dynamodata`, `${chosen}.dynamoschema`];
  const definition = definitionIn(await readObject(folder, schema));
  if (!definition && (await folder.sizeOf(schema)) !== undefined) {
    throw new UserError(`${folder.locate(schema)} is not a table's definition. Dump the schema again, or delete it.`);
  }
  if ((await folder.sizeOf(data)) === undefined) {
    throw new UserError(`${folder.locate(data)} is missing. Put the table's data beside its schema.`);
  }
  return { folder, files: [{ name: data }], definition, tables };
}

/** Data Pipeline and EMR: files with no extension, listed in `manifest` if there is one. */
export async function findPipelineBackup(folder: Folder, names: readonly string[]): Promise<FoundExport | undefined> {
  const manifest = names.includes(PIPELINE_MANIFEST) ? await readObject(folder, PIPELINE_MANIFEST, 16 * MEGABYTE) : {};
  if (!manifest) throw new UserError(`${folder.locate(PIPELINE_MANIFEST)} is damaged. Put back a whole copy of it.`);
  const others = names.filter(name => name !== PIPELINE_MANIFEST && !name.startsWith("_"));
  const listed: string[] | undefined = Array.isArray(manifest.entries)
    ? manifest.entries.map((entry: { url?: unknown } | null) => String(entry?.url).replace(/.*\//s, ""))
    : undefined;
  const lacking = listed?.filter(name => !others.includes(name)) ?? [];
  if (lacking.length > 0) {
    const which = shortened(lacking.join(", "), 400);
    throw new UserError(
      `The backup at ${folder.locate()} lacks files that its manifest lists: ${which}. Copy all of it.`,
    );
  }
  const data = others.filter(name => listed?.includes(name) ?? /^[^.]+(\.gz)?$/.test(name));
  if (data.length === 0) return undefined;
  return { folder, files: data.map(name => ({ name })), ignored: others.filter(name => !data.includes(name)) };
}

/** Every page but the last says that the table has more. */
function pagesIn(folder: Folder, names: Iterable<string>): DataFile[] {
  const numberOf = (name: string): number => Number.parseInt(name, 10);
  const pages = [...names].filter(name => PAGE.test(name)).sort((a, b) => numberOf(a) - numberOf(b));
  const first = Math.min(1, numberOf(pages[0]));
  const gap = pages.findIndex((name, n) => numberOf(name) !== first + n);
  if (gap >= 0) {
    const missing = folder.locate(`${String(first + gap).padStart(4, "0")}.json`);
    throw new UserError(`${missing} is missing, though later pages are there. Copy the whole dump.`);
  }
  return pages.map((name, n) => (n < pages.length - 1 ? { name, isContinued: true } : { name }));
}
