import { StoreError } from "../../support/errors.ts";
import type { S3Connection } from "./S3Connection.ts";

interface FailedRequest {
  readonly connection: S3Connection;
  readonly operation: string;
  readonly bucket: string;
  readonly key: string;
}

const OTHERS_TRIED = 5;
const ONCE = { maxRetries: 0 };
const requests = new WeakMap<StoreError, FailedRequest>();

/** Remembers what an error answered, for `blamingObject`. */
export function noteFailedRequest(error: unknown, request: FailedRequest): void {
  if (error instanceof StoreError) requests.set(error, request);
}

/**
 * A denial or a lasting fault would stop the run, and stop it again on each resume if one object is the cause. Where
 * the bucket shows that it serves other requests, the error becomes `rejected`, which fails only that object's record.
 */
export async function blamingObject<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    const request = requests.get(error);
    requests.delete(error);
    if (!request || !(await isOfOneObject(error, request))) throw error;
    throw new StoreError("rejected", error.code, error.message, { cause: error });
  }
}

async function isOfOneObject({ kind }: StoreError, request: FailedRequest): Promise<boolean> {
  const { connection, operation, bucket } = request;
  if (kind === "denied") return /^(Head|Get)Object$/.test(operation) && canReadAnother(request);
  if (kind !== "transient") return false;
  const isRead = /^(Head|Get)/.test(operation);
  return (isRead || connection.hasWrittenTo(bucket)) && (await someKeys(request)) !== undefined;
}

/** Objects of one bucket can have different owners and KMS keys. */
async function canReadAnother(request: FailedRequest): Promise<boolean> {
  const { connection, bucket: Bucket, key } = request;
  const canRead = async (Key: string | undefined): Promise<boolean> => {
    if (Key === undefined || Key === key) return false;
    const reading = connection.send("GetObject", { Bucket, Key, Range: "bytes=0-0" }, ONCE);
    return reading.then(reply => reply.Body!.transformToByteArray()).then(Boolean, () => false);
  };
  if (await canRead(connection.lastKeyRead(Bucket))) return true;
  for (const other of (await someKeys(request)) ?? []) if (await canRead(other)) return true;
  return false;
}

/** Undefined if the bucket cannot be listed just now. */
async function someKeys({ connection, bucket }: FailedRequest): Promise<(string | undefined)[] | undefined> {
  const listing = connection.send("ListObjectsV2", { Bucket: bucket, MaxKeys: OTHERS_TRIED }, ONCE);
  return listing.then(
    ({ Contents = [] }) => Contents.map(({ Key }) => Key),
    () => undefined,
  );
}
