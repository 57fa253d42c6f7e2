import type { RecordObserver } from "../../pipeline/RecordRouter.ts";
import { oneLine, shortened } from "../../support/text.ts";
import { differences } from "../../values/differences.ts";
import { readableJson } from "../../values/readableJson.ts";

const MAX_LINES = 12;
const MAX_VALUE_LENGTH = 70;
/** A pipeline may leave most records alone, so a few are tried for one that shows a change. */
const MAX_TRIES = 50;

/** The topic of a pipeline's sample: the record's key, then a line for each change. */
export const diffTopic = (pipeline: string): string => `diff:${pipeline}`;

/** For a dry run's plan: shows what each pipeline does to one of its records. */
export function planSamples(): RecordObserver {
  const tries = new Map<string, number>();
  return (state, pipeline) => {
    if (!pipeline || state.blackholed || !state.isOpen) return;
    const tried = tries.get(pipeline.name) ?? 0;
    if (tried >= MAX_TRIES) return;
    let lines: string[] = [];
    try {
      lines = [...differences(state.source.open(), state.record)].map(({ path, before, after }) => {
        if (before === undefined) return `+ ${path}: ${shown(after)}`;
        return after === undefined ? `- ${path}` : `~ ${path}: ${shown(before)} → ${shown(after)}`;
      });
    } catch {
      // A record that cannot be shown cannot be stored either, and fails with a better message there.
    }
    tries.set(pipeline.name, lines.length > 0 ? MAX_TRIES : tried + 1);
    if (lines.length === 0) return;
    const removed = lines.filter(line => line.startsWith("-")).map(line => line.slice(2));
    const kept = lines.filter(line => !line.startsWith("-"));
    const more = kept.length > MAX_LINES ? [`… and ${kept.length - MAX_LINES} more`] : [];
    const gone = removed.length > 0 ? [`- ${shortened(removed.join(", "), 2 * MAX_VALUE_LENGTH)}`] : [];
    const text = [state.source.label().key, ...kept.slice(0, MAX_LINES), ...more, ...gone].map(oneLine).join("\n");
    state.account.sample(diffTopic(pipeline.name), text);
  };
}

function shown(value: unknown): string {
  return shortened(String(readableJson(value)), MAX_VALUE_LENGTH);
}
