import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { S3Objects } from "./S3Objects.ts";

const PERMISSIONS = {
  source: "s3:ListBucket, GetObject and GetObjectTagging",
  target:
    "s3:ListBucket, PutObject, PutObjectTagging and AbortMultipartUpload (and, for verify, GetObject and GetObjectTagging)",
};

/** Probes a bucket with HeadBucket. `configKey` is where its name is set. */
export function checkBucket({ connection }: S3Objects, bucket: string, configKey: string): Promise<AccessCheck.Entry> {
  const { side, rules } = connection.options;
  const hints = {
    denied: `Allow ${PERMISSIONS[side]} on it for the ${side} credentials.`,
    missing: `Check ${configKey}, or create the bucket.`,
    unknown: `Check the network, ${side}.region and ${side}.s3.endpoint.`,
  };
  return probeAccess(`S3 ${side} bucket: ${bucket}`, hints, () =>
    // HeadBucket has no way to say that the requester pays.
    rules?.requesterPays
      ? connection.send("ListObjectsV2", { Bucket: bucket, MaxKeys: 1 }, { maxRetries: 1 })
      : connection.send("HeadBucket", { Bucket: bucket }, { maxRetries: 1 }),
  );
}
