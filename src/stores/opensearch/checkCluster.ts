import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { StoreError, messageOf } from "../../support/errors.ts";
import { statusOf, type Cluster } from "./Cluster.ts";

/** Probes a cluster with `request`. `permissions` are the IAM actions that the caller needs on a managed domain. */
export function checkCluster(
  cluster: Cluster,
  permissions: string,
  request: () => Promise<unknown>,
): Promise<AccessCheck.Entry> {
  const { endpoint, configKey, isServerless, isSigned } = cluster;
  const grant = isServerless
    ? "Allow aoss:APIAccessAll, and grant access to the indexes in a data access policy"
    : `Allow ${permissions} on the domain`;
  const hints = {
    denied: isSigned
      ? `${grant}, for the target credentials. Check ${configKey}.service and target.region too.`
      : `Check ${configKey}.auth, and that user's roles in the cluster.`,
    missing: `Check ${configKey}.endpoint.`,
    unknown: `Check the network and ${configKey}.endpoint. A domain in a VPC is reachable only from that VPC.`,
  };
  return probeAccess(`OpenSearch cluster: ${endpoint}`, hints, () =>
    request().catch(cause => {
      throw statusOf(cause) === 404 ? new StoreError("missing", "HTTP 404", messageOf(cause), { cause }) : cause;
    }),
  );
}
