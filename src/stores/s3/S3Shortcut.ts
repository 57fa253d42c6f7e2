import type { CopyObjectCommandInput, HeadObjectCommandOutput } from "@aws-sdk/client-s3";
import type { AwsCredentials } from "../../config/credentialProviders.ts";
import type { Profile } from "../../config/profiles.ts";
import { exchange, openOrigin, type Origin, type WholeReply } from "../aws/http/exchange.ts";
import { ReplyError } from "../aws/faults.ts";
import { amzDate, encodePath, sha256, sign } from "../aws/signature.ts";
import { headOutputOf } from "./objectInfo.ts";

/** A request as the SDK has signed it. */
export interface SignedRequest {
  readonly protocol: string;
  readonly path: string;
  readonly headers: Record<string, string>;
}

interface Route {
  readonly origin: Promise<Origin>;
  /** What stands before the key in the path. */
  readonly prefix: string;
  readonly region: string;
}

type Input = Partial<CopyObjectCommandInput>;

const HEADERS: Record<string, string> = {
  CopySource: "x-amz-copy-source",
  CopySourceIfMatch: "x-amz-copy-source-if-match",
  RequestPayer: "x-amz-request-payer",
  ServerSideEncryption: "x-amz-server-side-encryption",
  SSEKMSKeyId: "x-amz-server-side-encryption-aws-kms-key-id",
  ACL: "x-amz-acl",
  StorageClass: "x-amz-storage-class",
};
const NO_BODY_HASH = sha256("");
const METHODS: Readonly<Partial<Record<string, "HEAD" | "PUT">>> = { HeadObject: "HEAD", CopyObject: "PUT" };
/** Not directory buckets or multi-region access points, which are signed in other ways. */
const ORDINARY_SIGNATURE = /^AWS4-HMAC-SHA256 Credential=\S+\/\d{8}\/([^/]+)\/s3\/aws4_request,/;

/**
 * Sends HeadObject and CopyObject, which a transfer makes for every file, at a fraction of the SDK's CPU time. The SDK
 * makes a bucket's first request, and so decides the host and the region. It also repeats any request that is
 * redirected or refused here.
 */
export class S3Shortcut {
  /** Null for a bucket that is left to the SDK for good. */
  readonly #routes = new Map<string, Route | null>();

  constructor(
    private readonly credentials: () => Promise<AwsCredentials>,
    private readonly timeoutMs: number,
    private readonly profile?: Profile,
  ) {}

  /** Call with each request that has succeeded through the SDK. */
  learn({ Bucket, Key }: Input, { protocol, path, headers }: SignedRequest): void {
    if (!Bucket || !Key || this.#routes.has(Bucket)) return;
    const region = ORDINARY_SIGNATURE.exec(headers.authorization)?.[1];
    const key = encodePath(Key);
    if (!region || !path.endsWith(`/${key}`)) return;
    const origin = openOrigin(new URL(`${protocol}//${headers.host}`), this.profile);
    this.#routes.set(Bucket, { origin, prefix: path.slice(0, -key.length), region });
  }

  /** Answers as the SDK would, and leaves to `bySdk` whatever it cannot. */
  async send(operation: string, input: Input, bySdk: () => Promise<object>): Promise<object> {
    const route = this.#routes.get(input.Bucket!);
    const method = METHODS[operation];
    const headers = route && method && headersOf(input);
    if (!headers) return bySdk();
    const reply = await this.#request(route, method, input.Key!, headers);
    if (reply.status < 300 || reply.status > 403) return method === "HEAD" ? headResult(reply) : copyResult(reply);
    const output = await bySdk();
    // The SDK knows something that this does not, such as the error of the machine's clock.
    this.#routes.set(input.Bucket!, null);
    return output;
  }

  async #request(route: Route, method: string, key: string, headers: Record<string, string>): Promise<WholeReply> {
    const origin = await route.origin;
    const path = route.prefix + encodePath(key);
    const keys = await this.credentials();
    headers.host = origin.url.host;
    headers["x-amz-content-sha256"] = NO_BODY_HASH;
    headers["x-amz-date"] = amzDate(Date.now());
    sign({ method, path, headers, bodyHash: NO_BODY_HASH }, `${route.region}/s3`, keys);
    // S3 sends whitespace for as long as it works on a copy.
    return exchange(origin, { method, path, headers }, undefined, this.timeoutMs, "silence");
  }
}

/** Undefined if the input asks for more than these headers can say. */
function headersOf(input: Input): Record<string, string> | undefined {
  const headers: Record<string, string> = {};
  for (const [name, value] of Object.entries(input)) {
    if (value === undefined || name === "Bucket" || name === "Key") continue;
    if (!HEADERS[name]) return undefined;
    headers[HEADERS[name]] = String(value);
  }
  return headers;
}

function headResult({ status, headers }: WholeReply): HeadObjectCommandOutput {
  if (status === 200 && (headers.etag ?? headers["x-amz-request-id"])) return headOutputOf(headers);
  throw new ReplyError(status === 404 ? "NotFound" : "Unknown", `HTTP ${status} with no result`, status);
}

/** A copy can fail after its 200 has been sent, so only a whole result is a success. */
function copyResult({ status, body }: WholeReply): object {
  const xml = body.toString();
  if (status === 200 && /<\/CopyObjectResult>\s*$/.test(xml)) return {};
  const [code, message] = [/<Code>([^<]+)</, /<Message>([^<]+)</].map(element => element.exec(xml)?.[1]);
  throw new ReplyError(code ?? "Unknown", message ?? `HTTP ${status} with no result`, status);
}
