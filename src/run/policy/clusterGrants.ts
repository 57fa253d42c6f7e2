import type { Cluster } from "../../stores/opensearch/Cluster.ts";
import type { Grants } from "./Grants.ts";
import { actionsOf, literal } from "./statements.ts";

/** A domain's own host holds its name and a random suffix. */
const DOMAIN_HOST = /^(?:search|vpc)-([a-z][a-z0-9-]*)-[a-z0-9]{26}\./;
const COLLECTION_HOST = /^([a-z0-9]+)\.(?:[^.]+\.aoss|aoss)\./;

export async function useSearchIndex(grants: Grants, cluster: Cluster, index: string): Promise<void> {
  const { write, compare, search } = grants.does;
  const changes = write || grants.does.delete;
  const data = { DescribeIndex: !search, CreateIndex: write, WriteDocument: changes, ReadDocument: compare || search };
  const domain = await domainOf(grants, cluster, actionsOf("aoss", data));
  if (!domain) return;
  const arn = `${domain}/${literal(index)}`;
  grants.add("target", "SearchIndex", actionsOf("es", { ESHttpHead: !search, ESHttpPut: write }), arn);
  // Documents go and come by POST. The rest is the index's settings, and a refresh before it is listed.
  const inside = { ESHttpPost: changes || compare || search, ESHttpGet: write || compare, ESHttpPut: write };
  grants.add("target", "SearchDocuments", actionsOf("es", inside), `${arn}/*`);
  const scroll = actionsOf("es", { ESHttpPost: compare, ESHttpDelete: compare });
  grants.add("target", "SearchScroll", scroll, `${domain}/_search/scroll`);
}

/** Webiny's indexes are only created and tuned here. The rows name them, so their names are not known. */
export async function prepareIndexes(grants: Grants, cluster: Cluster): Promise<void> {
  const { write } = grants.does;
  const domain = await domainOf(grants, cluster, actionsOf("aoss", { DescribeIndex: true, CreateIndex: write }));
  if (!domain) return;
  grants.add("target", "ListIndexes", ["es:ESHttpGet"], `${domain}/_cat/indices`);
  if (!write) return;
  grants.add("target", "CreateIndexes", ["es:ESHttpHead", "es:ESHttpPut"], `${domain}/*`);
  grants.add("target", "IndexSettings", ["es:ESHttpGet"], `${domain}/*/_settings`);
}

/** The ARN of a managed domain. IAM has no say in an unsigned request, and one action covers a Serverless collection. */
async function domainOf(grants: Grants, cluster: Cluster, dataActions: string[]): Promise<string | undefined> {
  const { endpoint, configKey, isServerless, isSigned } = cluster;
  if (!isSigned) return undefined;
  const name = (isServerless ? COLLECTION_HOST : DOMAIN_HOST).exec(new URL(endpoint).hostname)?.[1];
  const kind = isServerless ? "collection" : "domain";
  if (!name) grants.note(`${configKey}.endpoint does not show the ${kind}'s name, so * stands for it. Put it in.`);
  const arn = await grants.arns.regional("target", isServerless ? "aoss" : "es", `${kind}/${name ?? "*"}`);
  if (!isServerless) {
    grants.note("Under fine-grained access control, also map the target's identity to a role in the domain.");
    return arn;
  }
  grants.add(
    "target",
    configKey.endsWith("searchIndex") ? "SearchCollection" : "Collection",
    ["aoss:APIAccessAll"],
    arn,
  );
  grants.note(`The collection's data access policy must give the target's identity ${dataActions.join(", ")}.`);
  return undefined;
}
