import { StoreError, type FaultKind } from "../../support/errors.ts";
import type { ThrottlingReason } from "./throttling.ts";

const CODES: Record<Exclude<FaultKind, "rejected" | "misconfigured">, string> = {
  throttled: `ProvisionedThroughputExceededException ThrottlingException Throttling ThrottledException SlowDown
    RequestLimitExceeded TooManyRequestsException LimitExceededException RequestThrottled RequestThrottledException`,
  expired: `ExpiredToken ExpiredTokenException InvalidToken TokenRefreshRequired InvalidClientTokenId InvalidAccessKeyId
    UnrecognizedClientException MissingAuthenticationTokenException CredentialsProviderError TokenProviderError`,
  denied: `AccessDenied AccessDeniedException AuthorizationError AuthorizationErrorException UnauthorizedOperation`,
  missing: `ResourceNotFoundException NoSuchBucket`,
  transient: `TransactionCanceledException TransactionConflictException ReplicatedWriteConflictException RequestTimeout
    RequestTimeoutException RequestTimeTooSkewed ServiceUnavailable InternalFailure InternalServerError InternalError
    TimeoutError AbortError TransactionInProgressException`,
};

/** What mends the faults of the set-up, by their codes. */
const REMEDIES = byCode({
  "The signature does not match. Check the secret key and the region, and that no proxy changes requests": `InvalidSignatureException
    SignatureDoesNotMatch IncompleteSignature IncompleteSignatureException`,
  "The server's certificate is not trusted. If your network inspects TLS or has its own authority, set AWS_CA_BUNDLE to a PEM file with that authority's certificate": `SELF_SIGNED_CERT_IN_CHAIN
    DEPTH_ZERO_SELF_SIGNED_CERT UNABLE_TO_GET_ISSUER_CERT UNABLE_TO_GET_ISSUER_CERT_LOCALLY CERT_UNTRUSTED INVALID_CA
    UNABLE_TO_VERIFY_LEAF_SIGNATURE CERT_SIGNATURE_FAILURE CERT_REJECTED CERT_REVOKED INVALID_PURPOSE`,
  "The server's certificate is not valid now. Check this machine's clock, or have the certificate renewed": `CERT_HAS_EXPIRED
    CERT_NOT_YET_VALID`,
  "The server's certificate is for another host. Use a name that it lists as the endpoint": `ERR_TLS_CERT_ALTNAME_INVALID`,
  "The proxy wants a user and password. Put them in its URL: http://user:password@host:port": `ProxyAuthenticationRequired`,
});

const KIND_BY_CODE = byCode(CODES);

function byCode<Value extends string>(lists: Record<Value, string>): Map<string, Value> {
  const entries = Object.entries<string>(lists);
  return new Map(entries.flatMap(([value, codes]) => codes.split(/\s+/).map(code => [code, value as Value])));
}

/** An HTTP reply that is not a success. */
export class ReplyError extends Error {
  readonly statusCode: number;
  throttlingReasons?: readonly ThrottlingReason[];

  constructor(name: string, message: string, statusCode: number) {
    super(message);
    this.name = name;
    this.statusCode = statusCode;
  }
}

/** The refusals that AWS tells apart only by their text, with the code that each deserves. */
const CODES_BY_TEXT: readonly [RegExp, string][] = [
  [/^(403 )?Request throttled/i, "RequestThrottled"],
  // A request that waited long between its signing and its arrival, as on a laptop that slept.
  [/^Signature (expired|not yet current)/, "RequestTimeTooSkewed"],
  [/^The request signature we calculated does not match|^Credential should be scoped to/, "InvalidSignatureException"],
  [/^The security token included in the request is expired/, "ExpiredTokenException"],
  [/^The security token included in the request is invalid/, "UnrecognizedClientException"],
];

/** The error for a reply of AWS's gateway, which stands before DynamoDB and before a managed OpenSearch domain. */
export function gatewayError(name: string, message: string, statusCode: number): ReplyError {
  const [, code = name] = CODES_BY_TEXT.find(([text]) => text.test(message)) ?? [];
  // After its first paragraph, a refused signature quotes the request with its session token.
  return new ReplyError(code, message.split("\n\n")[0], statusCode);
}

export interface Fault {
  readonly kind: FaultKind;
  readonly code: string;
  /** Sentences with no final full stop, for a fault that is `misconfigured`. */
  readonly remedy?: string;
}

interface RequestError {
  readonly name?: string;
  readonly code?: unknown;
  readonly statusCode?: number;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $retryable?: { readonly throttling?: boolean };
}

/** Understands the AWS SDK's errors, sockets' and `ReplyError`. It never reads a message. */
export function classify(error: unknown): Fault {
  if (error instanceof StoreError) return error;
  const { name = "Error", code, statusCode, $metadata, $retryable } = (error ?? {}) as RequestError;
  const status: number | undefined = $metadata?.httpStatusCode ?? statusCode ?? undefined;
  let label: string = typeof code === "string" && !KIND_BY_CODE.has(name) ? code : name;
  if (status === 407) label = "ProxyAuthenticationRequired";
  if (REMEDIES.has(label)) return { kind: "misconfigured", code: label, remedy: REMEDIES.get(label) };
  return { kind: KIND_BY_CODE.get(label) ?? kindByStatus(status, $retryable?.throttling), code: label };
}

function kindByStatus(status: number | undefined, isThrottling: boolean | undefined): FaultKind {
  if (isThrottling || status === 429) return "throttled";
  if (status === 401 || status === 403) return "denied";
  // With no refusal from the service, the request never got a whole answer: no record is to blame.
  if (!status || status < 300 || status === 408 || status === 425) return "transient";
  return status >= 500 && status !== 501 ? "transient" : "rejected";
}
