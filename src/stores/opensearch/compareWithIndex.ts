import { reportChecked } from "../../delivery/findings.ts";
import type { MigrationPreset } from "../../pipeline/preset.ts";
import { chunked } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import { differences } from "../../values/differences.ts";
import { batchesOf, MAX_REQUEST_BYTES, type BulkEntry } from "./BulkWriter.ts";
import type { Cluster } from "./Cluster.ts";
import { parseExactly } from "./documents.ts";

/** Bounds the documents held at once, which an ingest pipeline may have made much larger. */
const DOCUMENTS_AT_ONCE = 250;

export interface Comparison {
  readonly cluster: Cluster;
  readonly index: string;
  /** As in the key ledger. */
  readonly place: string;
  readonly ignore: NonNullable<MigrationPreset["verify"]>["ignore"];
  /** Fields that only the index has are no fault, because an ingest pipeline adds some. */
  readonly allowsMoreFields: boolean;
}

interface StoredDocument {
  readonly found?: boolean;
  /** Absent when the mapping disables it. */
  readonly _source?: object;
  readonly error?: { type: string; reason?: string };
}

/** Reports on every entry, and returns those that the index lacks or holds differently. It needs no refresh. */
export async function compareWithIndex(comparison: Comparison, entries: readonly BulkEntry[]): Promise<BulkEntry[]> {
  const wrong: BulkEntry[] = [];
  for (const batch of batchesOf(entries, MAX_REQUEST_BYTES).flatMap(some => chunked(some, DOCUMENTS_AT_ONCE))) {
    const stored = await read(comparison, batch);
    for (const [n, entry] of batch.entries()) {
      const account = entry.accounts.at(-1);
      const { found, _source } = stored[n] ?? {};
      if (found && !_source) account?.note("Documents found but not compared", "The index keeps no _source");
      const paths = found ? differingPaths(comparison, parseExactly(entry.text!), _source) : undefined;
      const isRight = paths?.length === 0;
      const where = { place: comparison.place, key: JSON.stringify(entry.id), paths };
      reportChecked(account, isRight ? undefined : { kind: found ? "different" : "missing", ...where });
      if (!isRight) wrong.push(entry);
    }
  }
  return wrong;
}

/** In the order of `entries`. Empty when there is no index. */
async function read({ cluster, index }: Comparison, entries: readonly BulkEntry[]): Promise<StoredDocument[]> {
  const action = `Reading documents of index ${index}`;
  const body = { ids: entries.map(({ id }) => id) };
  const request = { action, body, path: [index, "_mget"], orAbsent: true, parse: parseExactly };
  const documents: StoredDocument[] = (await cluster.request({ ...request, method: "POST" }))?.docs ?? [];
  const error = documents.find(({ error }) => error && error.type !== "index_not_found_exception")?.error;
  if (error) throw new StoreError("transient", error.type, `${action} failed (${error.type}: ${error.reason}).`);
  return documents;
}

function differingPaths({ ignore, allowsMoreFields }: Comparison, expected: object, actual?: object): string[] {
  const ignored = new Set(typeof ignore === "function" ? ignore(expected) : ignore);
  return [...differences(expected, actual ?? expected, ignored)]
    .filter(({ before }) => !allowsMoreFields || before !== undefined)
    .map(({ path }) => path);
}
