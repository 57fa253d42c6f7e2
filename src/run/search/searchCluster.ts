import type { Cluster } from "../../stores/opensearch/Cluster.ts";
import type { SearchQuery, SearchResult } from "../../stores/SearchQuery.ts";
import { UserError } from "../../support/errors.ts";

interface SearchReply {
  readonly timed_out?: boolean;
  readonly _shards?: { failed?: number; failures?: { reason?: { reason?: string } }[] };
  readonly hits?: { total?: { value: number }; hits?: { _id: string; _score: number | null }[] };
}

/** `multi_match` has no query syntax, so the text stays text. With this type and tie breaker, fields' scores add up. */
export async function searchCluster(cluster: Cluster, index: string, query: SearchQuery): Promise<SearchResult> {
  const { text, fields, operator, limit } = query;
  const multi_match = {
    query: text,
    fields: fields?.map(({ name, boost }) => `${name}^${boost}`),
    operator,
    type: "cross_fields",
    tie_breaker: 1,
    lenient: true,
  };
  const reply = await cluster.request<SearchReply | undefined>({
    action: `Search of index ${index}`,
    method: "POST",
    path: [index, "_search"],
    body: { query: { multi_match }, size: limit, _source: false, track_total_hits: true },
    orAbsent: true,
    quickly: true,
  });
  if (!reply) {
    throw new UserError(
      `${cluster.endpoint} has no index ${index}. Check target.searchIndex, or run index-opensearch.`,
    );
  }
  if (reply.timed_out || reply._shards?.failed || !Array.isArray(reply.hits?.hits)) {
    const reason = reply._shards?.failures?.[0]?.reason?.reason ?? "it timed out or left shards out";
    throw new UserError(`The index ${index} gave only part of an answer (${reason}). Check the cluster's health.`);
  }
  const hits = reply.hits.hits.map(({ _id, _score }) => ({ id: _id, score: _score ?? 0, key: keyValuesIn(_id) }));
  return { total: reply.hits.total?.value ?? hits.length, hits };
}

/** Undoes `documentIdOf`. An id that was cut to fit holds only the start of its key. */
function keyValuesIn(id: string): string[] | undefined {
  if (id.match(/\\./gs)?.includes("\\#")) return undefined;
  return id.match(/(?:\\.|[^\\|])+/gs)?.map(part => part.replace(/\\(.)/gs, "$1"));
}
