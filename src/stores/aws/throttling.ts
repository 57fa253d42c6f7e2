import type { Limit } from "../../support/limits.ts";

/** One of the `ThrottlingReasons` of DynamoDB's errors. */
export interface ThrottlingReason {
  /** Such as `IndexWriteKeyRangeThroughputExceeded`. */
  readonly reason?: string;
  /** The ARN of the table or index. */
  readonly resource?: string;
}

const LIMITS: Record<string, string> = {
  KeyRangeThroughputExceeded:
    "one key range is at the limit of its partition. A higher warm throughput adds partitions, unless the items share one partition key",
  ProvisionedThroughputExceeded: "its provisioned capacity is used up. Raise that, or switch the table to on-demand",
  AccountLimitExceeded: "it is at the account's quota for this region. Ask for a higher one in Service Quotas",
  MaxOnDemandThroughputExceeded: "it is at its own maximum on-demand throughput. Raise or remove that maximum",
};

/** True when only single partitions of the table itself are at their limit. */
export function isHotRange(reasons: readonly ThrottlingReason[] = []): boolean {
  return reasons.length > 0 && reasons.every(({ reason }) => reason === "TableWriteKeyRangeThroughputExceeded");
}

export function limitBehind(side: string, reasons: readonly ThrottlingReason[] = []): Limit {
  if (side === "source") return { kind: "sourceCapacity" };
  if (reasons.length === 0) return { kind: "capacity", isGuess: true };
  const { reason = "", resource = "" } = reasons[0];
  if (reason.endsWith("AccountLimitExceeded")) return { kind: "quota" };
  if (reason.startsWith("Index")) return { kind: "index", name: /\/index\/([^/]+)/.exec(resource)?.[1] };
  return { kind: reason.endsWith("KeyRangeThroughputExceeded") ? "partitions" : "capacity" };
}

/** A sentence that is the same for the same cause, so that it can be shown once. */
export function describeThrottling(side: string, { reason = "", resource = "" }: ThrottlingReason): string {
  const [, operation = "Request", limit = ""] = /^(?:Table|Index)(Read|Write)(\w+)$/.exec(reason) ?? [];
  const [, table, index] = /:table\/([^/]+)(?:\/index\/([^/]+))?/.exec(resource) ?? [];
  const owner = table ? `${side} table ${table}` : side;
  const place = index ? `index ${index} of the ${owner}` : `the ${owner}`;
  const cause = Object.hasOwn(LIMITS, limit) ? `: ${LIMITS[limit]}` : "";
  return `${operation}s on ${place} are throttled (${reason})${cause}. The run slows down and goes on.`;
}
