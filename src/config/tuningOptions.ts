// The defaults are in `settingsOf`.
import * as z from "zod";
import { natural, optional, positive } from "./keyTypes.ts";

const retries = {
  maxRetries: optional(natural, "Further attempts after a fault other than throttling"),
  initialBackoffMs: optional(natural, "The wait before the first of them. It doubles with each"),
};

const failureLimit = z.object({
  records: optional(positive, "The least number of failed records"),
  ratio: optional(z.number().min(0).max(1), "Their least share of those that failed or were transferred"),
});

const ddb = z.object({
  ...retries,
  requestTimeoutMs: optional(positive, "When a request is given up"),
  writeConcurrency: optional(positive, "The most batch writes in flight in one worker"),
  maxReadUnits: optional(positive, "Read units a second, for the whole run. Default: no cap"),
  maxWriteUnits: optional(positive, "Write units a second, for the whole run. Default: no cap"),
});

const stream = z.object({
  emptyReplies: optional(positive, "Empty replies in a row that are taken for the end of a shard's changes"),
});

const s3 = z.object({
  ...retries,
  requestTimeoutMs: optional(
    positive,
    "The longest silence on a connection, also inside a body. Large server-side copies get 15 times this",
  ),
  concurrency: optional(
    positive,
    "Objects that a worker copies at once. Unless it is set, a run of few segments asks S3 for up to 32 server-side copies in each",
  ),
});

const os = z.object({
  maxRetries: optional(natural, "Further attempts in quick succession, after a fault other than throttling"),
  requestTimeoutMs: optional(positive, "The longest silence on a connection"),
  gzipConcurrency: optional(positive, "Large Webiny documents that a worker compresses at once"),
  retryScheduleMs: optional(z.array(natural), "The waits before the attempts that follow the quick ones"),
});

export const tuningShape = z.object({
  flushEvery: optional(positive, "Scanned records between two rounds of writes. One comes early at 4 MB of the source"),
  failureLimit: optional(failureLimit, "A run stops early once it reaches both of these"),
  ddb: optional(ddb, "Requests to DynamoDB"),
  stream: optional(stream, "How `follow` reads a stream"),
  s3: optional(s3, "Requests to S3"),
  os: optional(os, "Requests to OpenSearch"),
});
