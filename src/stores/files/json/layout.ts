import { OPEN_OBJECT, forEachMember, skipSpace, skipValue } from "../../../values/jsonBytes.ts";

/** How a JSON file holds its items. */
export type Layout = keyof typeof LAYOUT_NAMES;

export const LAYOUT_NAMES = {
  lines: "an item on each line",
  array: "an array",
  indented: "indented items",
  scan: "the output of a scan",
  requests: "batch-write-item requests",
  lists: "a list for each table",
  workbench: "a NoSQL Workbench model",
};

/** What the CLI and the SDKs put in a scan's output. */
export const SCAN_MEMBER =
  /^(Items|Count|ScannedCount|ConsumedCapacity|LastEvaluatedKey|NextToken|ResponseMetadata|\$metadata)$/;
export const REQUEST_WRAPPER = /^(RequestItems|UnprocessedItems)$/;
const VALUE_START_BYTES = 1024;
const REQUESTS = /^(\{\s*"[^"]*"\s*:\s*)?\[\s*\{\s*"(Put|Delete)Request"/;
const TYPED_ITEMS = /^\[\s*\{\s*"[^"]*"\s*:\s*\{\s*"(S|N|B|BOOL|NULL|M|L|SS|NS|BS)"\s*:/;
const OBJECTS = /^\[\s*[{\]]/;
const INDENTED = /^\s*\{[ \t]*[\r\n]\s*"/;

/** Judged by the first value, or by as much of it as `head` has. `table` is the one that was asked for. */
export function layoutOf(head: Buffer, table: string | undefined): Layout {
  const start = skipSpace(head, 0);
  if (head[start] !== OPEN_OBJECT) return /^\[\s*([{\]]|$)/.test(textAt(head, start)) ? "array" : "lines";
  const { members, end } = membersAt(head, start);
  const names = [...members.keys()];
  const values = [...members.values()];
  const isList = (name: string): boolean => OBJECTS.test(members.get(name) ?? "");

  if (isList("DataModel") && (members.has("ModelName") || names.length === 1)) return "workbench";
  if (values.some(value => REQUESTS.test(value))) return "requests";
  const hasScanMembers = names.every(name => SCAN_MEMBER.test(name));
  const isCount = /^\d/.test(members.get("ScannedCount") ?? "");
  if ((hasScanMembers && (isList("Items") || isCount)) || TYPED_ITEMS.test(members.get("Items") ?? "")) return "scan";
  // An item has a key, which no list can be.
  if ((names.length > 0 && names.every(isList)) || (table !== undefined && isList(table))) return "lists";
  // Lines that end in a carriage return alone.
  if (end !== undefined && /^\r\s*\{/.test(textAt(head, end)) && !head.includes("\n")) return "indented";
  return INDENTED.test(textAt(head, 0)) || spansLines(head.subarray(start, end ?? start)) ? "indented" : "lines";
}

function textAt(bytes: Buffer, at: number): string {
  return bytes.toString("latin1", at, at + VALUE_START_BYTES);
}

/** How each member's value starts. `end` is unset if the object is malformed or goes on past the bytes. */
function membersAt(bytes: Buffer, at: number): { members: Map<string, string>; end?: number } {
  const members = new Map<string, string>();
  try {
    const end = forEachMember(bytes, at, (name, start) => {
      members.set(name, textAt(bytes, start));
      return skipValue(bytes, start);
    });
    return { members, end };
  } catch {
    return { members };
  }
}

/** A line that is cut short can seem to end on a later one, but is then no JSON. */
function spansLines(value: Buffer): boolean {
  try {
    return value.includes("\n") && Boolean(JSON.parse(value.toString()));
  } catch {
    return false;
  }
}
