import { StoreError } from "../../support/errors.ts";
import { statusOf, type Cluster } from "./Cluster.ts";

const PAGE = { size: 5000, _source: false };
const KEEP_OPEN = "5m";

interface Hits {
  readonly _scroll_id?: string;
  readonly timed_out?: boolean;
  readonly _shards?: { failed: number };
  readonly hits: { total: { value: number }; hits: { _id: string; sort: unknown[] }[] };
}

/** Every id of an existing index, in batches. It throws rather than end early. */
export function listIds(cluster: Cluster, index: string): AsyncIterable<string[]> {
  return (cluster.isServerless ? inOrderOfId : byScrolling)(cluster, index, `Listing the documents of index ${index}`);
}

async function* byScrolling(cluster: Cluster, index: string, action: string): AsyncIterable<string[]> {
  // A search sees only what is refreshed. This changes no data, and a reader may lack the permission for it.
  await cluster.request({ action, method: "GET", path: [index, "_refresh"] }).catch(error => {
    if (statusOf(error) !== 403) throw error;
  });
  const first = { path: [index, "_search"], query: { scroll: KEEP_OPEN }, body: { ...PAGE, sort: ["_doc"] } };
  const path = ["_search", "scroll"];
  let page = await cluster.request<Hits>({ action, method: "POST", ...first });
  let left = page.hits.total.value;
  try {
    for (let ids = idsIn(page, action); ids.length > 0; ids = idsIn(page, action)) {
      yield ids;
      if ((left -= ids.length) === 0) return;
      const body = { scroll: KEEP_OPEN, scroll_id: page._scroll_id };
      page = await cluster.request({ action, method: "POST", path, body });
    }
    // A scroll moves on even when its reply is lost.
    if (left !== 0) throw incomplete(action);
  } finally {
    const body = { scroll_id: page._scroll_id };
    await cluster.request({ action, method: "DELETE", path, body, quickly: true }).catch(() => {});
  }
}

/** Serverless has no scroll and no refresh. */
async function* inOrderOfId(cluster: Cluster, index: string, action: string): AsyncIterable<string[]> {
  for (let after: unknown[] | undefined; ;) {
    const body = { ...PAGE, sort: ["_id"], search_after: after };
    const page = await cluster.request<Hits>({ action, method: "POST", path: [index, "_search"], body });
    const ids = idsIn(page, action);
    if (ids.length === 0) return;
    yield ids;
    after = page.hits.hits.at(-1)!.sort;
  }
}

function idsIn({ timed_out, _shards, hits }: Hits, action: string): string[] {
  if (timed_out || _shards?.failed) throw incomplete(action);
  return hits.hits.map(({ _id }) => _id);
}

function incomplete(action: string): StoreError {
  return new StoreError("transient", "IncompleteReply", `${action} missed some of them. Run it again.`);
}
