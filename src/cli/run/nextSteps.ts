import { OTHER_LABELS } from "../../pipeline/Tally.ts";
import { withFittingResume, type Summary } from "../../run/summary.ts";
import { isFinished } from "../../state/manifest.ts";
import { BAD_LINE } from "../../stores/export/BadLine.ts";
import { plural } from "../format.ts";

export interface Step {
  readonly text: string;
  /** The command that does it. */
  readonly args?: readonly string[];
}

/** A summary, with what `status` adds to it. */
type Ended = Summary & { readonly retriedBy?: string; readonly tables?: unknown };

/** What to do after a run. Nothing is advised that cannot help this very run. */
export function nextSteps(ended: Ended): Step[] {
  // A fleet's errors, and those of several tables, are joined after the summary was made.
  const summary = withFittingResume(ended);
  const { resumeArgs, next, command, dryRun, status } = summary;
  const steps: Step[] = [];
  if (resumeArgs) steps.push(resumeStep(resumeArgs));
  steps.push(...(command === "verify" ? afterVerify(summary) : afterFailures(summary)));
  if (next) {
    const when = status === "completed" ? "Next" : "Once the failures are mended";
    steps.push({ text: `${next.reason} ${when}, run:`, args: next.args });
  }
  if (command === "follow" && !dryRun && isFinished(summary)) {
    const quiet = "The stream has gone quiet, but DynamoDB never says that a reader has seen every change.";
    const proof = "For proof that the target is whole, run verify with the same config and preset before you cut over.";
    steps.push({ text: `${quiet}\n${proof}` });
  }
  return steps;
}

export function resumeStep(args: readonly string[]): Step {
  return { text: "To continue this run:", args };
}

function afterFailures(summary: Ended): Step[] {
  const { failed, dryRun, runId, files, tables, retriedBy, resumeArgs, errors } = summary;
  const badLines = countBadLines(summary);
  const steps: Step[] = [];
  if (badLines > 0) {
    const lines = `${plural(badLines, "line")} of the source could not be read`;
    steps.push({ text: `${lines}. Mend the file and run the same command again: a retry would not read it anew.` });
  }
  const isSaved = tables ? isFinished(summary) : files.failed !== undefined;
  const needsNewRun = errors.length > 0 && !resumeArgs;
  if (failed > badLines && isSaved && !dryRun && !retriedBy && !needsNewRun) {
    const which = badLines > 0 ? "the other failed records" : "the failed records";
    steps.push({ text: `Once the cause is mended, run ${which} again:`, args: ["retry", runId] });
  }
  return steps;
}

/** Causes past the tally's limit have no name. They are taken for bad lines if all the named ones are. */
function countBadLines({ failedByCause, failed }: Summary): number {
  const named = Object.entries(failedByCause).filter(([cause]) => cause !== OTHER_LABELS);
  const bad = named.filter(([cause]) => cause.startsWith(BAD_LINE));
  return bad.length === named.length ? failed : bad.reduce((sum, [, count]) => sum + count, 0);
}

function afterVerify(summary: Summary): Step[] {
  const { missing = 0, different = 0, repaired = 0, extra = 0, deleted = 0, extras, segments } = summary;
  const steps: Step[] = [];
  if (extras === "unchecked" && segments.unfinished.length === 0) {
    steps.push({ text: "Extras were not looked for, because only part of the source was read." });
  }
  if (missing + different > repaired) {
    const rest = "Not all could be repaired. Run verify again to see what is left.";
    steps.push({ text: repaired > 0 ? rest : "To write what is missing or different, run verify with --repair." });
  }
  if (extras === "faults" && extra > deleted && summary.errors.length === 0) {
    steps.push({ text: "If the extras do not belong in the target, run verify with --delete-extra." });
  }
  return steps;
}
