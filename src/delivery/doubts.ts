import { totalsOf, type Tally } from "../pipeline/Tally.ts";

// Metrics by which workers say that the keys which they saw may not be all that belong in the target.
export const PARTIAL_SOURCE = "partialSources";
export const TARGET_LOOK_UPS = "segmentsWithTargetLookUps";
export const VARYING_KEYS = "recordsWithVaryingKeys";
export const MISSING_NEW_KEYS = "recordsWithMissingNewKeys";

export const NOTHING_MATCHED =
  "nothing that the preset writes was there, so it may be the wrong target or the wrong preset";

/** Why a key that the run did not write may belong in the target all the same. Deleting it needs this to be empty. */
export function doubtsAbout(tally: Tally): string[] {
  const { scanned, transferred, unmatched, blackholed } = totalsOf(tally);
  const { metrics } = tally;
  const doubts: string[] = [];
  if (scanned === 0) doubts.push("the source is empty");
  if (metrics[PARTIAL_SOURCE]) doubts.push("the source is known to hold only part of its table");
  if (unmatched + blackholed > 0)
    doubts.push(`the preset leaves out ${unmatched + blackholed} of the source's records`);
  if (metrics[TARGET_LOOK_UPS])
    doubts.push("the preset looks at the target, so it may write less now than it did before");
  if (metrics[VARYING_KEYS]) doubts.push("the preset gives a record other keys each time");
  // A key with the day or the run's start in it is the same in a second replay.
  if (transferred > 1 && metrics[MISSING_NEW_KEYS] === transferred)
    doubts.push("every record lacks one of the new keys that the preset makes, so those may vary by run");
  return doubts;
}
