import { oneLine, shortened } from "../support/text.ts";
import { differences } from "./differences.ts";
import { readableJson } from "./readableJson.ts";

const MAX_LINES = 12;
const MAX_VALUE_LENGTH = 70;

/** How two records differ, for people: short lines that start with `+`, `~` or `-`. */
export function changeLines(first: unknown, second: unknown): string[] {
  const removed: string[] = [];
  const kept: string[] = [];
  for (const { path, before, after } of differences(first, second)) {
    if (after === undefined) removed.push(path);
    else
      kept.push(before === undefined ? `+ ${path}: ${shown(after)}` : `~ ${path}: ${shown(before)} → ${shown(after)}`);
  }
  const more = kept.length > MAX_LINES ? [`… and ${kept.length - MAX_LINES} more`] : [];
  const gone = removed.length > 0 ? [`- ${shortened(removed.join(", "), 2 * MAX_VALUE_LENGTH)}`] : [];
  return [...kept.slice(0, MAX_LINES), ...more, ...gone].map(oneLine);
}

function shown(value: unknown): string {
  return shortened(String(readableJson(value)), MAX_VALUE_LENGTH);
}
