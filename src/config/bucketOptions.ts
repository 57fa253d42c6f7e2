import * as z from "zod";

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
export const bucketReadShape = { requesterPays: z.boolean().optional() };

/** Keys of `target.s3`. Each becomes a header. */
export const bucketWriteShape = {
  serverSideEncryption: z.enum(["AES256", "aws:kms", "aws:kms:dsse"]).optional(),
  kmsKeyId: z
    .string()
    .trim()
    .regex(/^[!-~]{1,2048}$/, "must be a KMS key's id, alias or ARN")
    .optional(),
  acl: z.enum(CANNED_ACLS).optional(),
  // Servers other than S3 have classes of their own.
  storageClass: z
    .string()
    .trim()
    .regex(/^[A-Z\d_-]{1,64}$/, "must be a class in capitals, such as STANDARD_IA")
    .optional(),
};

/** Objects of these classes cannot be read until they are restored. */
export function isArchiveClass(storageClass: string | undefined): boolean {
  return storageClass === "GLACIER" || storageClass === "DEEP_ARCHIVE";
}
