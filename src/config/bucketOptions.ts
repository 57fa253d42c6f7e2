import * as z from "zod";
import { optional } from "./keyTypes.ts";

const CANNED_ACLS = [
  "private",
  "bucket-owner-full-control",
  "bucket-owner-read",
  "public-read",
  "public-read-write",
  "authenticated-read",
  "aws-exec-read",
] as const;

/** Keys of `source.s3`. */
export const bucketReadShape = {
  requesterPays: optional(
    z.boolean(),
    "Agree to pay for reads: the target's account pays for a server-side copy, and otherwise the source's",
  ),
};

/** Keys of `target.s3`. Each becomes a header. */
export const bucketWriteShape = {
  serverSideEncryption: optional(z.enum(["AES256", "aws:kms", "aws:kms:dsse"]), "Sent with every write"),
  kmsKeyId: optional(
    z
      .string()
      .trim()
      .regex(/^[!-~]{1,2048}$/, "must be a KMS key's id, alias or ARN"),
    "A key's id, alias or ARN, spelt as the bucket's policy spells it. Alone, it means `aws:kms`. Needs `kms:GenerateDataKey` and `kms:Decrypt`",
  ),
  acl: optional(z.enum(CANNED_ACLS), "Needs `s3:PutObjectAcl`"),
  // Servers other than S3 have classes of their own.
  storageClass: optional(
    z
      .string()
      .trim()
      .regex(/^[A-Z\d_-]{1,64}$/, "must be a class in capitals, such as STANDARD_IA"),
    "Such as `STANDARD_IA` or `INTELLIGENT_TIERING`",
  ),
};

/** Objects of these classes cannot be read until they are restored. */
export function isArchiveClass(storageClass: string | undefined): boolean {
  return storageClass === "GLACIER" || storageClass === "DEEP_ARCHIVE";
}
