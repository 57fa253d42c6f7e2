// Signature Version 4 for the requests that a run makes by the thousand. Callers give each part in its canonical form.
import { createHmac, hash } from "node:crypto";
import type { AwsCredentials } from "../../config/credentialProviders.ts";
import { BoundedMap } from "../../support/BoundedMap.ts";

const ALGORITHM = "AWS4-HMAC-SHA256";
const signingKeys = new BoundedMap<string, Buffer>(64);

export interface CanonicalRequest {
  readonly method: string;
  readonly path: string;
  readonly query?: string;
  /** Those to sign, `x-amz-date` among them. Names are in lower case, and values are bytes as Latin-1. */
  readonly headers: Readonly<Record<string, string>>;
  readonly bodyHash: string;
}

/** `scope` is `<region>/<service>`. */
export function authorizationOf(request: CanonicalRequest, scope: string, keys: AwsCredentials): string {
  const { method, path, query = "", headers, bodyHash } = request;
  const date = headers["x-amz-date"];
  const fullScope = `${date.slice(0, 8)}/${scope}/aws4_request`;
  const names = Object.keys(headers).sort();
  let canonical = `${method}\n${path}\n${query}\n`;
  for (const name of names) canonical += `${name}:${folded(headers[name])}\n`;
  const signed = names.join(";");
  const digest = sha256(Buffer.from(`${canonical}\n${signed}\n${bodyHash}`, "latin1"));
  const hmac = createHmac("sha256", signingKey(keys.secretAccessKey, fullScope));
  const signature = hmac.update(`${ALGORITHM}\n${date}\n${fullScope}\n${digest}`).digest("hex");
  return `${ALGORITHM} Credential=${keys.accessKeyId}/${fullScope}, SignedHeaders=${signed}, Signature=${signature}`;
}

/** Adds to the request's headers all that AWS needs to accept it, and gives them. */
export function sign(
  request: CanonicalRequest & { readonly headers: Record<string, string> },
  scope: string,
  keys: AwsCredentials,
): Record<string, string> {
  const { headers } = request;
  if (keys.sessionToken) headers["x-amz-security-token"] = keys.sessionToken;
  headers.authorization = authorizationOf(request, scope, keys);
  headers["user-agent"] = "ddb-transfer";
  return headers;
}

export function sha256(bytes: Buffer | string): string {
  return hash("sha256", bytes);
}

let latest = { second: NaN, text: "" };

/** The value for `x-amz-date`. */
export function amzDate(timeMs: number): string {
  const second = Math.floor(timeMs / 1000);
  if (second !== latest.second) latest = { second, text: new Date(timeMs).toISOString().replace(/[-:]|\.\d+/g, "") };
  return latest.text;
}

/** As RFC 3986 has it. */
export function encodeComponent(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    character => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function encodePath(path: string): string {
  return encodeComponent(path).replaceAll("%2F", "/");
}

function folded(value: string): string {
  return /[\t ]/.test(value) ? value.replace(/[\t ]+/g, " ").replace(/^ | $/g, "") : value;
}

function signingKey(secret: string, fullScope: string): Buffer {
  const id = `${fullScope} ${secret}`;
  let key = signingKeys.get(id);
  if (key) return key;
  key = Buffer.from(`AWS4${secret}`);
  for (const part of fullScope.split("/")) key = createHmac("sha256", key).update(part).digest();
  signingKeys.set(id, key);
  return key;
}
