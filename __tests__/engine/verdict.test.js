import { expect, it } from "vitest";
import { verdictOf } from "../../src/cli/run/verdict.ts";

const CLEAN = {
  status: "completed",
  checked: 1200,
  extras: "faults",
  failed: 0,
  collisions: 0,
  unmatched: 0,
  blackholed: 0,
};
const FAULTY = { status: "completed-with-failures" };

it.each([
  [{}, "Verified: 1,200 writes checked, and the target matches."],
  [{ extras: "unchecked" }, "Verified in part: 1,200 writes checked, and the target matches."],
  [
    { unmatched: 2, blackholed: 1 },
    "Verified: 1,200 writes checked, and the target matches. The preset writes nothing for 3 records.",
  ],
  [
    { missing: 2, repaired: 2, extra: 1, deleted: 1 },
    "Verified: 1,200 writes checked, and the target matches after 2 repaired, 1 deleted.",
  ],
  [{ checked: 0 }, "Nothing was compared: the preset writes nothing that can be checked."],
  [{ ...FAULTY, different: 1, extra: 4, extras: "allowed" }, "Not verified: 1 different."],
  [
    { ...FAULTY, missing: 1, repaired: 1, extra: 4, failed: 2 },
    "Not verified: 1 missing, 4 extra, 2 failed (1 repaired).",
  ],
  [{ status: "interrupted" }, "No verdict: the check did not finish."],
])("the verdict on %j", (summary, text) => expect(verdictOf({ ...CLEAN, ...summary }).text).toBe(text));
