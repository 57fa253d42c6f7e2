import { ReplyError } from "../aws/faults.ts";

/** The error that a single write gets for each cause. The first that a transaction has decides. */
const ERRORS = {
  ConditionalCheckFailed: "ConditionalCheckFailedException",
  ValidationError: "ValidationException",
  ItemCollectionSizeLimitExceeded: "ItemCollectionSizeLimitExceededException",
  ProvisionedThroughputExceeded: "ProvisionedThroughputExceededException",
  ThrottlingError: "ThrottlingException",
  TransactionConflict: "TransactionConflictException",
};

/** Every cancelled transaction has one name, and only its `CancellationReasons` tell what to do. */
export function cancellationError(
  reasons: readonly { Code?: string; Message?: string }[] = [],
): ReplyError | undefined {
  for (const [code, name] of Object.entries(ERRORS)) {
    const reason = reasons.find(({ Code }) => Code === code);
    if (reason) return new ReplyError(name, reason.Message ?? code, 400);
  }
  return undefined;
}
