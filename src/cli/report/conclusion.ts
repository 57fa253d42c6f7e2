// The verdict and the steps left. Neither may claim more than the runs show.
import { STEPS_NOTE } from "../../pipeline/Account.ts";
import type { Report } from "../../report/gather.ts";
import { isFinished } from "../../state/manifest.ts";
import { formatCount, plural } from "../format.ts";
import { nextSteps, type Step } from "../run/nextSteps.ts";
import { verdictOf } from "../run/verdict.ts";
import { isInPlace } from "../update/summaryParts.ts";

/** `open` means that nothing is known to be wrong, but something is still to do or to prove. */
export type Tone = "good" | "open" | "bad" | "plan";

export interface Conclusion {
  readonly tone: Tone;
  readonly headline: string;
  readonly reasons: readonly string[];
}

export function conclusionOf(report: Report): Conclusion {
  const { result, undoneBy } = report;
  const judged = judge(report);
  const reasons = [...judged.reasons];
  if (isPartial(report)) reasons.push("The run was asked to read only part of the source.");
  if (result.warnings?.length) reasons.push(`Read the ${plural(result.warnings.length, "warning")} below.`);
  if (!undoneBy) return { ...judged, reasons };
  return {
    tone: "open",
    headline: "Taken back",
    reasons: [`Run ${undoneBy} is an undo of this one. Its report says how much it restored.`, ...reasons],
  };
}

function judge(report: Report): Conclusion {
  const { result } = report;
  if (!isFinished(result)) return ofUnfinished(report);
  if (result.command === "verify") return ofVerify(report);
  const faults = faultsOf(report);
  if (result.dryRun) {
    const reasons = [`A dry run read ${plural(result.scanned, "record")} and wrote nothing.`, ...faults];
    return faults.length > 0
      ? { tone: "bad", headline: "A plan, with failures", reasons }
      : { tone: "plan", headline: "A plan", reasons };
  }
  return isInPlace(result) ? ofInPlace(report, faults) : ofTransfer(report, faults);
}

function ofUnfinished({ result }: Report): Conclusion {
  const { status, segments, scanned, errors } = result;
  const done = segments.total - segments.unfinished.length;
  const reasons = [
    `${plural(scanned, "record")} so far, and ${done} of ${plural(segments.total, "segment")} finished.`,
    ...errors.slice(0, 1),
  ];
  if (status === "failed") return { tone: "bad", headline: "Failed before the end", reasons };
  return { tone: "open", headline: status === "running" ? "Still running" : "Stopped before the end", reasons };
}

function ofVerify({ result }: Report): Conclusion {
  const { colour, text } = verdictOf(result);
  const [headline, rest] = text.split(/: (.*)/s);
  const passed = colour === "green" && result.extras !== "unchecked" ? "good" : "open";
  return { tone: colour === "red" ? "bad" : passed, headline, reasons: [rest[0].toUpperCase() + rest.slice(1)] };
}

function ofInPlace(report: Report, faults: readonly string[]): Conclusion {
  const { scanned, changed = 0, deleted = 0, restored } = report.result;
  const what =
    restored === undefined
      ? `${formatCount(changed)} changed and ${formatCount(deleted)} deleted`
      : `${formatCount(restored)} restored`;
  const reasons = [`Of ${plural(scanned, "record")}, ${what}.`, ...faults, ...retriesIn(report)];
  if (faults.length > 0) return { tone: "bad", headline: "Finished with failures", reasons };
  return {
    tone: isPartial(report) ? "open" : "good",
    headline: restored === undefined ? "Updated" : "Restored",
    reasons,
  };
}

function ofTransfer(report: Report, faults: readonly string[]): Conclusion {
  const { result, check } = report;
  const unwritten = result.blackholed + result.unmatched;
  const rest = unwritten > 0 ? `, and the preset left ${formatCount(unwritten)} out` : "";
  const moved = [
    `${formatCount(result.transferred)} of ${plural(result.scanned, "record")} transferred${rest}.`,
    ...retriesIn(report),
  ];
  const verdict = check && verdictOf(check.result);
  const checked = check
    ? [verdictOf(check.result).text.replace(/ The preset writes nothing for .*/, ""), ...check.caveats]
    : ["No verify of this source, target and preset has run since."];
  if (isProven(report)) {
    const mended = faults.length > 0 ? ["The run had failures, which that check no longer finds."] : [];
    const left = stepsLeft(report).length;
    const reasons = [...moved, ...checked, ...mended];
    if (left === 0) return { tone: "good", headline: "Transferred and verified", reasons };
    return { tone: "good", headline: `Verified, with ${plural(left, "step")} left for you`, reasons };
  }
  const reasons = [...moved, ...faults, ...checked];
  if (faults.length > 0) return { tone: "bad", headline: "Finished with failures", reasons };
  if (verdict?.colour === "red") return { tone: "bad", headline: "The target does not match", reasons };
  return {
    tone: "open",
    headline: verdict?.colour === "green" ? "Transferred, not fully verified" : "Transferred, not yet verified",
    reasons,
  };
}

/** A verify of the whole source has passed, and nothing has happened since. */
function isProven({ check }: Report): boolean {
  if (!check || check.caveats.length > 0) return false;
  return verdictOf(check.result).colour === "green" && check.result.extras !== "unchecked";
}

function isPartial({ intent, settings }: Report): boolean {
  return Boolean(
    intent.limit || intent.segments || settings["source.dynamodb.sample"] || settings["source.dynamodb.partitionKeys"],
  );
}

/** The failed records that no retry has mended. */
function stillFailed({ result, retries }: Report): number {
  return Math.max(
    0,
    retries.reduce((left, { scanned, failed }) => left - (scanned - failed), result.failed),
  );
}

function faultsOf(report: Report): string[] {
  const all = [report.result, ...report.retries];
  const counts: [number, string, string][] = [
    [stillFailed(report), "record", "failed"],
    [all.reduce((sum, one) => sum + one.collisions, 0), "target key", "got different contents from several records"],
    [all.reduce((sum, one) => sum + (one.conflicts ?? 0), 0), "item", "had changed since, and stayed so"],
  ];
  return counts.flatMap(([count, noun, what]) => (count > 0 ? `${plural(count, noun)} ${what}.` : []));
}

function retriesIn(report: Report): string[] {
  const { result, retries } = report;
  if (retries.length === 0) return [];
  return [
    `A retry mended ${formatCount(result.failed - stillFailed(report))} of ${plural(result.failed, "failed record")}.`,
  ];
}

export function stepsLeft(report: Report): Step[] {
  const { result, retries, check, continuedBy } = report;
  const own = { ...result, next: continuedBy ? undefined : result.next, retriedBy: retries[0]?.runId };
  const steps =
    isProven(report) && isFinished(result)
      ? nextSteps({ ...own, command: "transfer", failed: 0, failedByCause: {} })
      : nextSteps(own);
  if (!isProven(report)) {
    // The retry's lines that could not be read are the run's own, and have their step already.
    if (retries.length > 0) steps.push(...nextSteps({ ...retries.at(-1)!, next: undefined }).filter(step => step.args));
    if (check) steps.push(...nextSteps(check.result));
    steps.push(...proofStep(report));
  }
  const notes = result.command === "verify" ? [] : Object.keys(result.notes[STEPS_NOTE] ?? {});
  return [...steps, ...notes.map(text => ({ text }))];
}

function proofStep({ result, intent, check }: Report): Step[] {
  const { command, dryRun } = result;
  if (!isFinished(result) || command === "verify") return [];
  if (dryRun) return [{ text: "If the plan is right, run the same command without --dry-run." }];
  const isFound = check?.caveats.length === 0 && check.result.status !== "completed";
  if (isFound || isInPlace(result) || command === "follow") return [];
  if (intent.inline) return [{ text: "To prove the result, run the same command with verify in place of copy." }];
  return [{ text: "To prove the result:", args: ["verify", "--config", intent.configPath, "--preset", intent.preset] }];
}
