import { labelProblems } from "../dynamosearch/fields.ts";
import { isArchiveClass } from "./bucketOptions.ts";
import { endpointOf, unlessAws } from "./profiles.ts";
import type { MigrationConfiguration } from "./schema.ts";

const ELSEWHERE = "or set both accountId values if they are in different accounts";

/** The rules that span several keys, as pairs of path and message. */
export function* crossFieldProblems({ source, target }: MigrationConfiguration): Generator<[string, string]> {
  const otherAccount = Boolean(source.accountId && target.accountId && source.accountId !== target.accountId);
  // Where the config gives no endpoints, the sides' profiles may still lead to two servers.
  const areApart = (service: "dynamodb" | "s3"): boolean =>
    !sameEndpoint(unlessAws(endpointOf(source, service)), unlessAws(endpointOf(target, service)));
  const isSourceTable = (name: string | undefined, sourceName: string | undefined, endpoint?: string): boolean =>
    name !== undefined &&
    name === sourceName &&
    source.region === target.region &&
    !otherAccount &&
    // Two profiles may lead to one account, which the preflight finds by the table's id.
    source.profile === target.profile &&
    sameEndpoint(source.dynamodb?.endpoint, endpoint ?? target.dynamodb?.endpoint) &&
    (endpoint !== undefined || !areApart("dynamodb"));

  // Bucket names are global, so regions and accounts make no difference.
  if (
    source.s3?.bucket &&
    source.s3.bucket === target.s3?.bucket &&
    sameEndpoint(source.s3.endpoint, target.s3.endpoint) &&
    !areApart("s3")
  ) {
    yield ["target.s3.bucket", "is the source bucket. Name another bucket"];
  }
  if (target.s3?.kmsKeyId && target.s3.serverSideEncryption === "AES256") {
    yield ["target.s3.kmsKeyId", 'is set, and AES256 uses no KMS key. Set serverSideEncryption to "aws:kms"'];
  }
  if (isArchiveClass(target.s3?.storageClass) && target.export?.path.startsWith("s3://")) {
    yield ["target.s3.storageClass", "would archive the export before it is complete. Use a lifecycle rule instead"];
  }
  if (isSourceTable(target.dynamodb?.tableName, source.dynamodb?.tableName)) {
    yield ["target.dynamodb.tableName", `is the source table. Name another table, ${ELSEWHERE}`];
  }
  const auditTable = target.auditLog?.dynamodb?.tableName;
  if (auditTable && auditTable === target.dynamodb?.tableName) {
    yield ["target.auditLog.dynamodb.tableName", "is the target's primary table. Name the audit log table"];
  }
  if (Boolean(source.opensearch) !== Boolean(target.opensearch)) {
    const [lacking, other] = source.opensearch ? ["target", "source"] : ["source", "target"];
    yield [`${lacking}.opensearch`, `is missing while ${other}.opensearch is set. Set both or neither`];
  }
  if (isSourceTable(target.opensearch?.tableName, source.opensearch?.tableName)) {
    yield ["target.opensearch.tableName", `is the source's companion table. Name another table, ${ELSEWHERE}`];
  }
  if (isSourceTable(target.dynamoSearch?.tableName, source.dynamodb?.tableName, target.dynamoSearch?.endpoint)) {
    yield ["target.dynamoSearch.tableName", "is the source table. Name a table of its own for the index"];
  }
  for (const [n, problem] of labelProblems(target.dynamoSearch?.fields ?? [])) {
    yield [`target.dynamoSearch.fields.${n}`, problem];
  }
  for (const [name, side] of Object.entries({ source, target })) {
    if (side.export && side.dynamodb) yield [`${name}.export`, `is set together with ${name}.dynamodb. Keep one`];
    if (side.profile && side.credentials)
      yield [`${name}.profile`, `is set together with ${name}.credentials. Keep one`];
  }
  if (source.export && source.export.path === target.export?.path) {
    yield ["target.export.path", "is the source export. Name another place"];
  }
}

function sameEndpoint(a: string | undefined, b: string | undefined): boolean {
  const normal = (url?: string): string | undefined => (url && URL.canParse(url) ? new URL(url).href : url);
  return normal(a) === normal(b);
}
