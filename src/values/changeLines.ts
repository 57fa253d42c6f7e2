import { oneLine, shortened } from "../support/text.ts";
import { differences } from "./differences.ts";
import { readableJson } from "./readableJson.ts";

const MAX_LINES = 12;
export const MAX_VALUE_LENGTH = 70;
/** Stands for a value that a sample must not show. */
export const HIDDEN = "(hidden)";

let showsEarlierValues = true;

/** For a process that masks. It hides them all, since a transformer may move a value before it is masked. */
export function hideEarlierValues(): void {
  showsEarlierValues = false;
}

/** How two records differ, for people: short lines that start with `+`, `~` or `-`. */
export function changeLines(first: unknown, second: unknown): string[] {
  const removed: string[] = [];
  const kept: string[] = [];
  for (const { path, before, after } of differences(first, second)) {
    if (after === undefined) removed.push(path);
    else if (before === undefined) kept.push(`+ ${path}: ${shown(after)}`);
    else kept.push(`~ ${path}: ${showsEarlierValues ? shown(before) : HIDDEN} → ${shown(after)}`);
  }
  const more = kept.length > MAX_LINES ? [`… and ${kept.length - MAX_LINES} more`] : [];
  const gone = removed.length > 0 ? [`- ${shortened(removed.join(", "), 2 * MAX_VALUE_LENGTH)}`] : [];
  return [...kept.slice(0, MAX_LINES), ...more, ...gone].map(oneLine);
}

function shown(value: unknown): string {
  return shortened(String(readableJson(value)), MAX_VALUE_LENGTH);
}
