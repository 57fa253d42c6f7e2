import { StoreError, type FaultKind } from "../../support/errors.ts";

const CODES: Record<Exclude<FaultKind, "rejected">, string> = {
  throttled: `ProvisionedThroughputExceededException ThrottlingException Throttling ThrottledException SlowDown
    RequestLimitExceeded TooManyRequestsException LimitExceededException RequestThrottled RequestThrottledException`,
  expired: `ExpiredToken ExpiredTokenException InvalidToken TokenRefreshRequired InvalidClientTokenId InvalidAccessKeyId
    UnrecognizedClientException InvalidSignatureException SignatureDoesNotMatch IncompleteSignatureException
    MissingAuthenticationTokenException CredentialsProviderError TokenProviderError`,
  denied: `AccessDenied AccessDeniedException AuthorizationError AuthorizationErrorException UnauthorizedOperation`,
  missing: `ResourceNotFoundException NoSuchBucket`,
  transient: `TransactionCanceledException TransactionConflictException ReplicatedWriteConflictException RequestTimeout
    RequestTimeoutException RequestTimeTooSkewed ServiceUnavailable InternalFailure InternalServerError InternalError
    TimeoutError AbortError`,
};

const KIND_BY_CODE = new Map(
  Object.entries(CODES).flatMap(([kind, codes]) => codes.split(/\s+/).map(code => [code, kind as FaultKind])),
);

/** An HTTP reply that is not a success. */
export class ReplyError extends Error {
  readonly statusCode: number;

  constructor(name: string, message: string, statusCode: number) {
    super(message);
    this.name = name;
    this.statusCode = statusCode;
  }
}

/** Understands the AWS SDK's errors, the OpenSearch client's, sockets' and `ReplyError`. It never reads a message. */
export function classify(error: unknown): { kind: FaultKind; code: string } {
  if (error instanceof StoreError) return error;
  const { name = "Error", code, statusCode, $metadata, $retryable } = (error ?? {}) as Record<string, any>;
  const status: number | undefined = $metadata?.httpStatusCode ?? statusCode ?? undefined;
  const label: string = typeof code === "string" && !KIND_BY_CODE.has(name) ? code : name;
  return { kind: KIND_BY_CODE.get(label) ?? kindByStatus(status, $retryable?.throttling), code: label };
}

function kindByStatus(status: number | undefined, isThrottling: boolean | undefined): FaultKind {
  if (isThrottling || status === 429) return "throttled";
  if (status === 401 || status === 403) return "denied";
  // With no refusal from the service, the request never got a whole answer: no record is to blame.
  if (!status || status < 300 || status === 408 || status === 425) return "transient";
  return status >= 500 && status !== 501 ? "transient" : "rejected";
}
