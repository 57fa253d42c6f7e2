import type { Item } from "../../values/Item.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { FileProblem } from "../export/decoding.ts";
import type { Folder } from "../export/Folder.ts";
import type { Entry } from "../export/lines.ts";
import { MalformedItem } from "../export/strictItem.ts";
import { VOTING_ENTRIES } from "./json/JsonReader.ts";
import { openReader } from "./openReader.ts";
import { refusalOf, type ReadContext } from "./Reader.ts";

/** What the start of a file says about it. */
export interface Inspection {
  readonly format: string;
  readonly types?: ReadonlyMap<string, string>;
  /** Its first good items. */
  readonly items: readonly Item[];
  readonly tables?: ReadonlySet<string>;
  readonly definition?: TableDescription;
}

/** Reads only the start, unless the file names tables, which may be anywhere in it. */
export async function inspectFile(folder: Folder, name: string, context: ReadContext): Promise<Inspection> {
  const location = folder.locate(name);
  try {
    const { reader, text } = await openReader(folder.read(name), location, { ...context, warn: undefined });
    const first: Entry[] = [];
    for await (const entries of reader.entries(text)) {
      first.push(...entries.slice(0, VOTING_ENTRIES - first.length));
      if (first.length === VOTING_ENTRIES && !reader.tables) break;
    }
    const items = reader.itemsOf(first).filter((item): item is Item => !(item instanceof MalformedItem));
    const { tables, definition } = reader;
    return { format: reader.format(), types: reader.types(items), items, tables, definition };
  } catch (error) {
    throw error instanceof FileProblem ? refusalOf(location, error) : error;
  }
}
