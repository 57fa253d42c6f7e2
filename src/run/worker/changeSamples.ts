import type { RecordObserver } from "../../pipeline/RecordRouter.ts";
import { oneLine } from "../../support/text.ts";
import { changeLines } from "../../values/changeLines.ts";

/** A pipeline may leave most records alone, so a few are tried for one that shows a change. */
const MAX_TRIES = 50;

export const DIFF_TOPICS = "diff:";

/** The topic of a pipeline's sample: the record's key, then a line for each change. */
export const diffTopic = (pipeline: string): string => DIFF_TOPICS + pipeline;

/** For the plan and the report: shows what each pipeline does to one of its records. */
export function changeSamples(): RecordObserver {
  const tries = new Map<string, number>();
  return (state, pipeline) => {
    if (!pipeline || state.blackholed || !state.isOpen || state.source.removed) return;
    const tried = tries.get(pipeline.name) ?? 0;
    if (tried >= MAX_TRIES) return;
    let lines: string[] = [];
    try {
      lines = changeLines(state.source.open(), state.record);
    } catch {
      // A record that cannot be shown cannot be stored either, and fails with a better message there.
    }
    tries.set(pipeline.name, lines.length > 0 ? MAX_TRIES : tried + 1);
    if (lines.length === 0) return;
    const text = [oneLine(state.source.label().key), ...lines].join("\n");
    state.account.sample(diffTopic(pipeline.name), text);
  };
}
