import type { SummaryWarnings } from "./SummaryWarnings.ts";
import { totalsOf } from "./Tally.ts";

/** Such a run completes, and looks like a success. */
export const nothingMatchedWarning: SummaryWarnings.Interface = {
  warningsFor(tally) {
    const { scanned, unmatched } = totalsOf(tally);
    if (scanned === 0 || unmatched < scanned) return [];
    return ["No record matched any pipeline. Check that the preset and its filters fit this source."];
  },
};
