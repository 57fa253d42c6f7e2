import type { Summary } from "../../run/summary.ts";
import { formatCount, plural } from "../format.ts";

export interface Verdict {
  readonly colour: "green" | "yellow" | "red";
  readonly text: string;
}

const listed = (counts: [count: number, label: string][]): string =>
  counts.flatMap(([count, label]) => (count > 0 ? `${formatCount(count)} ${label}` : [])).join(", ");

/** What a `verify` found, in one line that claims no more than was compared. */
export function verdictOf(summary: Summary): Verdict {
  const { status, checked = 0, missing = 0, different = 0, extra = 0, repaired = 0, deleted = 0 } = summary;
  const mended = listed([
    [repaired, "repaired"],
    [deleted, "deleted"],
  ]);
  if (!status.startsWith("completed")) return { colour: "yellow", text: "No verdict: the check did not finish." };
  if (status !== "completed") {
    const faults = listed([
      [missing, "missing"],
      [different, "different"],
      [summary.extras === "faults" ? extra : 0, "extra"],
      [summary.failed, "failed"],
      [summary.collisions, "in collision"],
    ]);
    return { colour: "red", text: `Not verified: ${faults}${mended ? ` (${mended})` : ""}.` };
  }
  if (checked === 0)
    return { colour: "yellow", text: "Nothing was compared: the preset writes nothing that can be checked." };

  const part = summary.extras === "unchecked" ? " in part" : "";
  const after = mended ? ` after ${mended}` : "";
  const unwritten = summary.unmatched + summary.blackholed;
  const rest = unwritten > 0 ? ` The preset writes nothing for ${plural(unwritten, "record")}.` : "";
  return {
    colour: "green",
    text: `Verified${part}: ${plural(checked, "write")} checked, and the target matches${after}.${rest}`,
  };
}
