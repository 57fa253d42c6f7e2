import { reportChecked, type Finding } from "../../delivery/findings.ts";
import type { MigrationPreset } from "../../pipeline/preset.ts";
import { chunked } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import { decodeItem } from "../../values/codec.ts";
import { differences } from "../../values/differences.ts";
import type { Item } from "../../values/Item.ts";
import type { KeyedEntry } from "./BatchWriter.ts";
import type { Table } from "./Table.ts";

type Ignore = NonNullable<MigrationPreset["verify"]>["ignore"];

/** Bounds the items held at once, whatever their size in the target. */
const KEYS_AT_ONCE = 500;

/** Reports on every entry, and returns those that the table lacks or holds differently. */
export async function compareWithTable(
  table: Table,
  entries: readonly KeyedEntry[],
  ignore: Ignore,
): Promise<KeyedEntry[]> {
  const wrong: KeyedEntry[] = [];
  for (const batch of chunked(entries, KEYS_AT_ONCE)) {
    const stored = await readIsolating(table, batch);
    for (const entry of batch) {
      const actual = stored.get(entry.key);
      const paths = actual && differingPaths(entry.item, actual, ignore);
      const where = { place: table.resource, key: entry.key };
      const finding: Finding = paths ? { kind: "different", ...where, paths } : { kind: "missing", ...where };
      const isRight = paths?.length === 0;
      reportChecked(entry.accounts.at(-1), isRight ? undefined : finding);
      if (!isRight) wrong.push(entry);
    }
  }
  return wrong;
}

/** A key that DynamoDB refuses to look up, an overlong one say, cannot be in the table: it is missing. */
async function readIsolating(table: Table, entries: readonly KeyedEntry[]): Promise<Map<string, Item>> {
  try {
    return await table.getAll(entries.map(entry => entry.key));
  } catch (error) {
    if (!(error instanceof StoreError) || error.code !== "ValidationException") throw error;
    if (entries.length === 1) return new Map();
    const [first, second] = chunked(entries, Math.ceil(entries.length / 2));
    return new Map([...(await readIsolating(table, first)), ...(await readIsolating(table, second))]);
  }
}

function differingPaths(expected: Item, actual: Item, ignore: Ignore): string[] {
  if (sameAttributeBytes(expected, actual)) return [];
  const record = decodeItem(expected.typed());
  const ignored = new Set(typeof ignore === "function" ? ignore(record) : ignore);
  return [...differences(record, decodeItem(actual.typed()), ignored)].map(difference => difference.path);
}

/** Most items are equal byte for byte, in some order of attributes, and need no decoding. */
function sameAttributeBytes(a: Item, b: Item): boolean {
  return (
    a.names.length === b.names.length &&
    a.names.every((name, index) => {
      const [n, m] = [3 * index, 3 * b.names.indexOf(name)];
      return m >= 0 && a.buffer.compare(b.buffer, b.spans[m + 1], b.spans[m + 2], a.spans[n + 1], a.spans[n + 2]) === 0;
    })
  );
}
