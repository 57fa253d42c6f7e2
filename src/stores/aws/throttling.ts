/** One of the `ThrottlingReasons` of DynamoDB's errors. */
export interface ThrottlingReason {
  /** Such as `IndexWriteKeyRangeThroughputExceeded`. */
  readonly reason?: string;
  /** The ARN of the table or index. */
  readonly resource?: string;
}

const LIMITS: Record<string, string> = {
  KeyRangeThroughputExceeded:
    "one key range is at the limit of its partition. More capacity does not help; more segments at once, or a higher warm throughput, may",
  ProvisionedThroughputExceeded: "its provisioned capacity is used up. Raise that, or switch the table to on-demand",
  AccountLimitExceeded: "it is at the account's quota for this region. Ask for a higher one in Service Quotas",
  MaxOnDemandThroughputExceeded: "it is at its own maximum on-demand throughput. Raise or remove that maximum",
};

/** A sentence that is the same for the same cause, so that it can be shown once. */
export function describeThrottling(side: string, { reason = "", resource = "" }: ThrottlingReason): string {
  const [, operation = "Request", limit = ""] = /^(?:Table|Index)(Read|Write)(\w+)$/.exec(reason) ?? [];
  const [, table, index] = /:table\/([^/]+)(?:\/index\/([^/]+))?/.exec(resource) ?? [];
  const owner = table ? `${side} table ${table}` : side;
  const place = index ? `index ${index} of the ${owner}` : `the ${owner}`;
  const cause = Object.hasOwn(LIMITS, limit) ? `: ${LIMITS[limit]}` : "";
  return `${operation}s on ${place} are throttled (${reason})${cause}. The run slows down and goes on.`;
}
