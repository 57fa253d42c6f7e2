import { StoreError } from "../../support/errors.ts";

const MAX_KEY_BYTES = 1024;
const LONE_SURROGATE = /\p{Surrogate}/u;

// The summary groups failures by the first line of their message, so the key always goes on the second.

export function withKey<T>(error: T, key: string | undefined): T {
  if (error instanceof StoreError && key !== undefined && !error.message.includes("\nKey: ")) {
    error.message += `\nKey: ${JSON.stringify(key.slice(0, MAX_KEY_BYTES))}`;
  }
  return error;
}

export function missingObject(bucket: string, key: string): StoreError {
  return withKey(new StoreError("rejected", "NoSuchKey", `The file does not exist in bucket ${bucket}.`), key);
}

export function archivedObject(key?: string): StoreError {
  const message = "The file is archived. Restore it in S3, then retry the run.";
  return withKey(new StoreError("rejected", "InvalidObjectState", message), key);
}

/** Keys come from users' records, and an empty one would address the bucket itself. */
export function checkKey(key: unknown): asserts key is string {
  const refuse = (problem: string) => new StoreError("rejected", "InvalidKey", `An S3 key ${problem}.`);
  if (typeof key !== "string") throw refuse(`must be a string, not ${key === null ? "null" : typeof key}`);
  if (key === "") throw refuse("must not be empty");
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) throw withKey(refuse(`must be at most ${MAX_KEY_BYTES} bytes`), key);
  if (LONE_SURROGATE.test(key)) throw withKey(refuse("must be valid Unicode"), key);
}

/** S3 answers a malformed range with the whole object, which would pass for the range. */
export function checkRange(start: number, end: number = start): void {
  if (Number.isSafeInteger(start) && Number.isSafeInteger(end) && start >= 0 && end >= start) return;
  throw new StoreError("rejected", "MalformedRange", "A byte range needs whole numbers with 0 <= start <= end.");
}
