import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import type { TypedItem } from "../../values/codec.ts";
import type { Field } from "../fields.ts";
import { MAX_KEY_BYTES, METADATA_PARTITION, readPosting, totalsIn, type Totals } from "../format.ts";
import { pagesOf, type IndexReader } from "../IndexReader.ts";

const QUERIES_AT_ONCE = 16;

/** A token in one document's field. */
export interface Occurrences {
  readonly count: number;
  /** All tokens in the field. */
  readonly length: number;
  /** Ascending. Only read for a phrase. */
  readonly positions?: readonly number[];
}

/** A token in one field: one partition of the index. */
export interface Term {
  readonly label: string;
  needsPositions: boolean;
  /** By id. Empty until the terms are read. */
  readonly documents: Map<string, Occurrences>;
}

/** The terms of one query. Each is read once, however many clauses use it. */
export class Terms {
  /** Undefined while the table has no metadata row. */
  totals?: Totals;
  readUnits = 0;
  readonly #byPartition = new Map<string, Term>();

  get size(): number {
    return this.#byPartition.size;
  }

  of({ label }: Field, token: string): Term {
    const p = `${label};${token}`;
    if (!this.#byPartition.has(p)) this.#byPartition.set(p, { label, needsPositions: false, documents: new Map() });
    return this.#byPartition.get(p)!;
  }

  /** Reads the metadata row and every page of every term. */
  async read(reader: IndexReader, { consistentRead }: { consistentRead: boolean }): Promise<void> {
    const storable = [...this.#byPartition.keys()].filter(p => Buffer.byteLength(p) <= MAX_KEY_BYTES);
    await forEachConcurrently([METADATA_PARTITION, ...storable], QUERIES_AT_ONCE, async p => {
      const term = this.#byPartition.get(p);
      const ProjectionExpression = term && (term.needsPositions ? "s, k, z" : "s, k");
      for await (const page of pagesOf(reader, "p", p, { ProjectionExpression, ConsistentRead: consistentRead })) {
        this.readUnits += page.readUnits ?? 0;
        for (const row of page.rows) {
          if (term) enter(term, { ...row, p: { S: p } }, reader.tableName);
          else this.totals = totalsIn(row);
        }
      }
    });
    if (!this.totals && [...this.#byPartition.values()].some(term => term.documents.size > 0)) {
      throw unfinishedLoad(reader.tableName);
    }
  }
}

export function unfinishedLoad(tableName: string): UserError {
  return new UserError(
    `The table ${tableName} has no metadata row, so its first load has not finished. Run or resume index-dynamosearch.`,
  );
}

/** While a document changes it can have its old row and its new one. Only one of them counts. */
function enter(term: Term, row: TypedItem, tableName: string): void {
  const posting = readPosting(row);
  if (!posting) return;
  const positions = row.z?.L?.map(({ N }) => Number(N)).sort((a, b) => a - b);
  if (term.needsPositions && !positions) {
    throw new UserError(
      `A phrase needs positions, but the table ${tableName} has rows without them, as DynamoSearch 0.2.8 wrote. ` +
        "Run index-dynamosearch to rebuild it.",
    );
  }
  term.documents.set(posting.id, { count: posting.occurrences, length: posting.length, positions });
}
