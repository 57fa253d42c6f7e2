// A scan only puts rows, and notes in a journal what each document should hold. One consistent scan of the index then
// finds the stale rows and the totals. So neither depends on `keys-index`, or on how often a record was written.
import { hash } from "node:crypto";
import { addTotals, readPosting, totalsOfDocument, type Posting, type Totals } from "../../dynamosearch/format.ts";
import { merged } from "../../support/concurrency.ts";
import { groupByKey } from "../../support/groupByKey.ts";
import type { Document } from "./documents.ts";
import type { IndexTable } from "./IndexTable.ts";
import type { UnseenDocuments } from "./UnseenDocuments.ts";

export const DOCUMENTS_JOURNAL = "dynamosearch-documents";
const MAX_DOCUMENTS_IN_MEMORY = 20_000;
const ROWS_REMOVED_AT_ONCE = 5000;
const DIGEST_LENGTH = 10;

/** A line is a letter, the document's id as JSON, a tab, and what the letter calls for. */
const [WRITTEN, FAILED, STORED] = ["w", "f", "s"];

const digestOf = ({ key }: Posting): string => hash("md5", key, "base64").slice(0, DIGEST_LENGTH);

/** The journal's line for a document whose rows are all acknowledged. */
export function writtenLine({ id, rows, retract }: Document): string {
  const held = retract ? [] : rows;
  const digests = held.map(digestOf).sort().join("");
  return `${WRITTEN}${JSON.stringify(id)}\t${JSON.stringify(totalsOfDocument(held))}\t${digests}`;
}

/** The line for a document whose record failed. It keeps whatever rows it has. */
export function failedLine(id: string): string {
  return `${FAILED}${JSON.stringify(id)}\t`;
}

interface DocumentState {
  written?: { readonly totals: string; readonly digests: string };
  failed?: boolean;
  /** The key of one stored row. */
  someRow?: string;
  /** Stored rows that this run did not write. */
  readonly others: Posting[];
}

function fold(state: DocumentState = { others: [] }, line: string): DocumentState {
  const [, first, second, third] = line.split("\t");
  if (line[0] === WRITTEN) state.written = { totals: first, digests: second };
  if (line[0] === FAILED) state.failed = true;
  if (line[0] === STORED) {
    const row = { key: first, label: JSON.parse(second), count: Number(third) };
    state.someRow ??= row.key;
    if (!state.written || !hasDigest(state.written.digests, digestOf(row))) state.others.push(row);
  }
  return state;
}

function hasDigest(sorted: string, digest: string): boolean {
  for (let [low, high] = [0, sorted.length / DIGEST_LENGTH]; low < high;) {
    const middle = (low + high) >> 1;
    const found = sorted.slice(middle * DIGEST_LENGTH, (middle + 1) * DIGEST_LENGTH);
    if (found === digest) return true;
    if (found < digest) low = middle + 1;
    else high = middle;
  }
  return false;
}

export interface ReconcileOptions {
  /** The run's `writtenLine`s and `failedLine`s. Of two for one document, the later counts. */
  readonly journal: AsyncIterable<readonly string[]>;
  /** The journal names every document that belongs in the index. */
  readonly isWhole: boolean;
  /** False leaves stale rows in the table, but still out of the totals. */
  readonly removes: boolean;
  /** Takes the documents that the journal does not name. They then stay, in the table and in the totals. */
  readonly unseen?: UnseenDocuments;
  /** For temporary files. */
  readonly folder: string;
  readonly segments: number;
}

export interface Reconciled {
  readonly totals: Totals;
  /** Posting rows that the scan found. */
  readonly rows: number;
  staleRows: number;
  /** Documents that the source no longer yields. */
  staleDocuments: number;
}

export async function reconcile(index: IndexTable.Interface, options: ReconcileOptions): Promise<Reconciled> {
  const { journal, isWhole, removes, unseen, folder, segments: totalSegments } = options;
  const result = { totals: {}, rows: 0, staleRows: 0, staleDocuments: 0 };
  async function* lines(): AsyncIterable<readonly string[]> {
    yield* journal;
    const shards = Array.from({ length: totalSegments }, (_, segment) =>
      index.table.scan({ segment, totalSegments, input: { ConsistentRead: true } }),
    );
    for await (const { items } of merged(shards, totalSegments)) {
      const rows = items.flatMap(item => readPosting(item.typed()) ?? []);
      result.rows += rows.length;
      yield rows.map(
        row => `${STORED}${JSON.stringify(row.id)}\t${row.key}\t${JSON.stringify(row.label)}\t${row.count}`,
      );
    }
  }

  const keyOf = (line: string): string => line.slice(1, line.indexOf("\t"));
  const stale: string[] = [];
  for await (const states of groupByKey(lines(), { folder, maxKeysInMemory: MAX_DOCUMENTS_IN_MEMORY, keyOf, fold })) {
    for (const { written, failed, others, someRow } of states) {
      if (written && someRow) unseen?.noteSeen(others[0]?.key ?? someRow);
      if (!written && !failed) unseen?.add(others);
      if (!written && (failed || !isWhole || unseen)) {
        addTotals(result.totals, totalsOfDocument(others));
        continue;
      }
      if (written) addTotals(result.totals, JSON.parse(written.totals));
      else result.staleDocuments++;
      result.staleRows += others.length;
      if (removes) for (const { key } of others) stale.push(key);
      if (stale.length >= ROWS_REMOVED_AT_ONCE) await index.remove(stale.splice(0));
    }
  }
  await index.remove(stale);
  return result;
}
