import type { Side } from "../../config/MigrationConfig.ts";
import { StoreError, UserError } from "../../support/errors.ts";

/** What a side's buckets demand of every request, as `source.s3` and `target.s3` say it. */
export interface BucketRules {
  readonly serverSideEncryption?: string;
  readonly kmsKeyId?: string;
  readonly acl?: string;
  readonly storageClass?: string;
  readonly requesterPays?: boolean;
}

/** The requests that make an object. The parts of an upload take its settings, and S3 refuses them there. */
const CREATES = new Set(["PutObject", "CopyObject", "CreateMultipartUpload"]);
const WRITE_RULES = ["serverSideEncryption", "kmsKeyId", "acl", "storageClass"] as const;

/** The members that the rules add to a request. */
export function ruleParameters(rules: BucketRules, operation: string): object {
  const { serverSideEncryption, kmsKeyId, acl, storageClass, requesterPays } = rules;
  const payer = requesterPays ? { RequestPayer: "requester" } : {};
  if (!CREATES.has(operation)) return payer;
  return {
    ...payer,
    ServerSideEncryption: serverSideEncryption ?? (kmsKeyId === undefined ? undefined : "aws:kms"),
    SSEKMSKeyId: kmsKeyId,
    ACL: acl,
    StorageClass: storageClass,
  };
}

/** S3 does not say which rule a request broke, so a refusal is told of the keys that could mend it. */
export function withRuleAdvice(error: unknown, side: Side, rules: BucketRules, operation: string): unknown {
  if (!(error instanceof StoreError)) return error;
  // A refused copy may be the source's doing. It is repeated as an upload, whose refusal is not.
  const isUpload = CREATES.has(operation) && operation !== "CopyObject";
  const refused = isUpload ? refusedRule(error.code, rules) : undefined;
  if (refused) {
    return new UserError(`${error.message} Correct or remove ${side}.s3.${refused}.`, { cause: error });
  }
  if (error.kind !== "denied") return error;
  if (side === "source" && !rules.requesterPays) {
    error.message += " If the bucket is Requester Pays, set source.s3.requesterPays.";
  }
  if (side === "target" && isUpload) error.message += ` ${writeAdvice(rules)}`;
  return error;
}

/** The key whose value the bucket will refuse for every object. */
function refusedRule(code: string, rules: BucketRules): keyof BucketRules | undefined {
  if (rules.acl && code === "AccessControlListNotSupported") return "acl";
  if (rules.kmsKeyId && code.startsWith("KMS.") && code !== "KMS.ThrottlingException") return "kmsKeyId";
  if (rules.storageClass && code === "InvalidStorageClass") return "storageClass";
  return undefined;
}

function writeAdvice(rules: BucketRules): string {
  const keys = WRITE_RULES.map(key => `target.s3.${key}`).join(", ");
  const advice = [`If the bucket's policy demands encryption, an ACL or a storage class, check ${keys}.`];
  if (rules.acl) advice.push("An ACL needs s3:PutObjectAcl.");
  if (rules.kmsKeyId ?? rules.serverSideEncryption?.startsWith("aws:kms")) {
    advice.push("The KMS key needs kms:GenerateDataKey and kms:Decrypt.");
  }
  return advice.join(" ");
}
