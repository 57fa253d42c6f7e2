import type { Limit, LimitKind } from "../../support/limits.ts";
import { oneLine } from "../../support/text.ts";

/** What sets the pace, and the one change that would help. */
const TEXTS: Record<LimitKind, [cause: string, remedy: string]> = {
  partitions: ["the target's partitions", "raise its warm throughput"],
  index: ["an index of the target", "raise its capacity or warm throughput"],
  capacity: ["the target's capacity", "raise its write capacity or maximum"],
  quota: ["the account's quota", "raise it in Service Quotas"],
  sourceCapacity: ["the source's capacity", "raise it, or read an export"],
  writeCap: ["the write cap", "raise tuning.ddb.maxWriteUnits"],
  rangeCap: ["the half of each partition that a cap leaves free", "drop the cap if the table is not live"],
  readCap: ["the read cap", "raise tuning.ddb.maxReadUnits"],
  share: ["its share of the table's capacity", "raise --capacity-share"],
  cpu: ["the CPU", "use more segments and cores"],
  target: ["the target's response time", "run in its region, or use more segments"],
  source: ["the source's response time", "run in its region, or use more segments"],
  code: ["waits in transformers", "use more segments"],
};

export function limitPhrases({ kind, name }: Limit): [cause: string, remedy: string] {
  const [cause, remedy] = TEXTS[kind];
  return [name === undefined ? cause : `index ${oneLine(name)} of the target`, remedy];
}
