/** Bad input or set-up. The message names the cause and the fix, and is shown without a stack. It stops a run. */
export class UserError extends Error {
  override name = "UserError";
}

/** What the caller should do about a failed request. */
export type FaultKind =
  /** Slow down and try again, for as long as it takes. */
  | "throttled"
  /** Try again, a bounded number of times. */
  | "transient"
  /** The credentials are expired or invalid: refresh them once. */
  | "expired"
  | "denied"
  /** No request can work until the set-up changes: a wrong signature, an untrusted certificate, a proxy's refusal. */
  | "misconfigured"
  /** The table, bucket or cluster does not exist. */
  | "missing"
  /** The store works but refuses this request, or lacks this object. Only the record concerned fails. */
  | "rejected";

/** A request to a store that failed for good, classified once at the store's edge. */
export class StoreError extends Error {
  override name = "StoreError";
  readonly kind: FaultKind;
  /** The service's or the socket's own name for the error. */
  readonly code: string;

  constructor(kind: FaultKind, code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.kind = kind;
    this.code = code;
  }
}

/** True when an error concerns the whole run, so that blaming the record at hand would be wrong. */
export function stopsRun(error: unknown): boolean {
  return error instanceof UserError || (error instanceof StoreError && error.kind !== "rejected");
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || error.name : String(error);
}

export function hasCode(error: unknown, code: string): boolean {
  return (error as { code?: unknown } | undefined)?.code === code;
}
