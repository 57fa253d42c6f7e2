// What the summary of a run in place has instead of a transfer's totals and plan.
import type { Summary } from "../../run/summary.ts";
import { oneLine } from "../../support/text.ts";
import { EDIT_SAMPLES } from "../../update/InPlaceDelivery.ts";
import { formatCount } from "../format.ts";
import { print, style } from "../terminal.ts";

const SHOWN_EDITS = 3;
const COLOURS: Record<string, "green" | "red" | "yellow" | undefined> = { "+": "green", "-": "red", "~": "yellow" };

export const isInPlace = ({ unchanged }: Summary): boolean => unchanged !== undefined;

export function inPlaceRows(summary: Summary): [count: number, label: string][] {
  const { changed = 0, deleted = 0, unchanged = 0, restored, conflicts = 0, failed, unmatched, metrics } = summary;
  const done = (verb: string): string => (summary.dryRun ? `would be ${verb}` : verb);
  if (restored !== undefined) {
    return [
      [restored, done("restored")],
      [conflicts, "conflicts"],
      [unchanged, unmatched > 0 ? "as they were already, or in no table" : "as they were already"],
      [failed, "failed"],
    ];
  }
  const details = [
    ...(metrics.moved ? [`${formatCount(metrics.moved)} to a new key`] : []),
    ...(metrics.created ? [`${formatCount(metrics.created)} extra put`] : []),
  ];
  return [
    [changed, `${done("changed")}${details.length > 0 ? ` (${details.join(", ")})` : ""}`],
    [deleted, done("deleted")],
    [unchanged, "unchanged"],
    [failed, "failed"],
  ];
}

export function printEditSamples({ samples }: Summary): void {
  const edits = samples[EDIT_SAMPLES]?.slice(0, SHOWN_EDITS) ?? [];
  if (edits.length > 0) print(`\n${style("bold", "Such as")}`);
  for (const line of edits.flatMap(edit => edit.split("\n")).map(oneLine)) {
    const colour = line.startsWith("  ") ? COLOURS[line[2]] : undefined;
    print(`  ${colour ? style(colour, line) : line}`);
  }
}

/** Whether `undo` would find anything to take back. */
export function canBeUndone({ dryRun, changed = 0, deleted = 0, repaired = 0, files, command }: Summary): boolean {
  const isLogged = files.undoLog !== undefined || files.replaced !== undefined;
  return !dryRun && command !== "undo" && isLogged && changed + deleted + repaired > 0;
}
