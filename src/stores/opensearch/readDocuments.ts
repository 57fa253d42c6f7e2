import { chunked } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import type { Cluster } from "./Cluster.ts";
import { parseExactly } from "./documents.ts";

/** Bounds a reply, whose documents an ingest pipeline may have made much larger. */
const DOCUMENTS_AT_ONCE = 100;

export interface StoredDocument {
  readonly found?: boolean;
  /** Absent when the mapping disables it. */
  readonly _source?: object;
  readonly error?: { type: string; reason?: string };
}

/** Those of the documents that exist, by id. It needs no refresh, and no index. */
export async function readDocuments(
  cluster: Cluster,
  index: string,
  allIds: readonly string[],
): Promise<Map<string, StoredDocument>> {
  const action = `Reading documents of index ${index}`;
  const found = new Map<string, StoredDocument>();
  for (const ids of chunked(allIds, DOCUMENTS_AT_ONCE)) {
    const request = { action, body: { ids }, path: [index, "_mget"], orAbsent: true, parse: parseExactly };
    const reply = await cluster.request<{ docs?: StoredDocument[] } | undefined>({ ...request, method: "POST" });
    const documents = reply?.docs ?? [];
    const error = documents.find(({ error }) => error && error.type !== "index_not_found_exception")?.error;
    if (error) throw new StoreError("transient", error.type, `${action} failed (${error.type}: ${error.reason}).`);
    for (const [n, document] of documents.entries()) if (document.found) found.set(ids[n], document);
  }
  return found;
}
