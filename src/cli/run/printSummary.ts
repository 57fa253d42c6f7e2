import { NO_TYPE, STEPS_NOTE, UNTYPED_SAMPLES } from "../../pipeline/Account.ts";
import { LEFT_BEHIND_NOTE } from "../../pipeline/RecordRouter.ts";
import { sumCounts, type Counts } from "../../pipeline/Tally.ts";
import type { Plan, Summary } from "../../run/summary.ts";
import { diffTopic } from "../../run/worker/changeSamples.ts";
import { oneLine, printable, shortened } from "../../support/text.ts";
import { formatBytes, formatCommand, formatCount, formatDuration, formatPath, plural } from "../format.ts";
import { limitPhrases } from "../progress/limitText.ts";
import { print, style } from "../terminal.ts";
import { canBeUndone, inPlaceRows, isInPlace, printEditSamples } from "../update/summaryParts.ts";
import { nextSteps, resumeStep, type Step } from "./nextSteps.ts";
import { verdictOf } from "./verdict.ts";

const MAX_ROWS = 15;
const MAX_SAMPLE_LENGTH = 400;
export const HEADLINES = {
  running: ["cyan", "Running"],
  completed: ["green", "Completed"],
  "completed-with-failures": ["yellow", "Completed with failures"],
  failed: ["red", "Failed"],
  interrupted: ["yellow", "Interrupted"],
} as const;
export const FILE_TITLES: Record<string, string> = {
  folder: "Logs and state",
  failed: "Failed records",
  leftBehind: "Left behind",
  notes: "Noted records",
  differences: "Differences",
  extra: "Extras",
  replaced: "Saved first",
  collisions: "Collisions",
  conflicts: "Conflicts",
  undoLog: "Undo log",
};

export function printSummary(summary: Summary): void {
  const { status, seconds, command, samples } = summary;
  const [colour, headline] = HEADLINES[status];
  const what = `${summary.dryRun ? "dry run" : command} ${summary.runId}`;
  const limited = summary.limit ? `, limited to about ${plural(summary.limit, "record")}` : "";
  print(`${style([colour, "bold"], headline)}: ${what}${seconds ? ` in ${formatDuration(seconds)}` : ""}${limited}`);
  printRows(totalRows(summary));

  if (summary.plan) printPlan(summary, summary.plan);
  else if (command !== "verify" && !isInPlace(summary)) printPipelines(summary);
  // The transfer has listed what it leaves out, and under verify those lists would bury the findings.
  if (command !== "verify" && !isInPlace(summary)) printUnmatched(summary);
  const { [STEPS_NOTE]: steps = {}, ...notes } = summary.notes;
  for (const [title, counts] of Object.entries(notes)) {
    if (command === "verify" && title === LEFT_BEHIND_NOTE) continue;
    printCounts(title, counts);
    for (const sample of samples[title] ?? []) print(style("dim", `${" ".repeat(11)}such as ${sampleLine(sample)}`));
  }
  printCounts("Failed, by cause", summary.failedByCause);
  printSamples("Failed records", samples.failed, summary.failed);
  printSamples("Collisions: one target key ← records with different contents", samples.collisions, summary.collisions);
  printSamples("Missing from the target", samples.missing, summary.missing);
  printSamples("Different in the target", samples.different, summary.different);
  if (summary.extras === "faults") printSamples("Extra in the target", samples.extra, summary.extra);
  if (command !== "verify") printCounts(STEPS_NOTE, steps, Infinity);

  print();
  for (const [name, path] of Object.entries(summary.files))
    print(`${`${FILE_TITLES[name] ?? name}:`.padEnd(16)}${formatPath(path)}`);
  for (const warning of summary.warnings ?? []) print(`${style("yellow", "Warning:")} ${oneLine(warning)}`);
  for (const error of summary.errors) print(`${style("red", "Error:")} ${printable(error)}`);
  printNextSteps(summary);
  if (command === "verify" && status !== "running") {
    const verdict = verdictOf(summary);
    print(`\n${style([verdict.colour, "bold"], verdict.text)}`);
  }
}

export function printResumeHint(args: readonly string[]): void {
  printStep(resumeStep(args));
}

export type Row = readonly [count: number, label: string];

export function totalRows(summary: Summary): Row[] {
  const { scanned, transferred, blackholed, unmatched, failed, collisions, metrics, segments } = summary;
  const some = (count: number | undefined, label: string): Row[] => (count ? [[count, label]] : []);
  const extras = { faults: "extra", allowed: "extra (no fault: the target has records of its own)" };
  const outcomes: Row[] =
    summary.command === "verify"
      ? [
          [summary.checked!, "checked"],
          [summary.missing!, "missing"],
          [summary.different!, "different"],
          ...(summary.extras === "unchecked" ? [] : [[summary.extra!, extras[summary.extras!]] as const]),
          ...some(metrics.expired, "past their TTL and on one side only (no fault)"),
          ...some(summary.repaired, "repaired"),
          ...some(summary.deleted, "deleted"),
          ...some(failed, "failed"),
        ]
      : [
          [transferred, summary.dryRun ? "would be transferred" : "transferred"],
          [blackholed, "blackholed"],
          [unmatched, "unmatched"],
          [failed, "failed"],
          ...some(summary.dryRun ? 0 : metrics.files, `files copied (${formatBytes(metrics.fileBytes ?? 0)})`),
        ];
  const unfinished = shortened(segments.unfinished.join(", "), 200);
  return [
    [scanned, "scanned"],
    ...(isInPlace(summary) ? inPlaceRows(summary) : outcomes),
    ...some(collisions, "collisions"),
    ...some(segments.unfinished.length, `of ${plural(segments.total, "segment")} unfinished: ${unfinished}`),
  ];
}

function printRows(rows: readonly Row[]): void {
  const width = Math.max(7, ...rows.map(([count]) => formatCount(count).length));
  for (const [count, label] of rows) print(`  ${formatCount(count).padStart(width)}  ${oneLine(label)}`);
}

function printTitle(title: string): void {
  print(`\n${style("bold", oneLine(title))}`);
}

function printCounts(title: string, counts: Counts, maxRows = MAX_ROWS): void {
  const rows = Object.entries(counts).sort((a, b) => b[1] - a[1]);
  if (rows.length === 0) return;
  const rest = rows.splice(maxRows);
  if (rest.length > 0) rows.push(["in others", sumCounts(Object.fromEntries(rest))]);
  printTitle(title);
  printRows(rows.map(([label, count]) => [count, label]));
}

function printSamples(title: string, samples: readonly string[] | undefined, total = 0): void {
  if (!samples?.length) return;
  printTitle(total > samples.length ? `${title} (${samples.length} of ${formatCount(total)})` : title);
  for (const sample of samples) print(`  ${sampleLine(sample)}`);
}

function sampleLine(sample: string): string {
  return shortened(oneLine(sample.replaceAll("\n", " ")), MAX_SAMPLE_LENGTH);
}

function printUnmatched({ unmatchedByType, unmatched, samples }: Summary): void {
  const untyped = unmatchedByType[NO_TYPE] ?? 0;
  if (untyped < unmatched) printCounts("Unmatched, by type", unmatchedByType);
  printSamples(untyped < unmatched ? "Unmatched, with no type" : "Unmatched", samples[UNTYPED_SAMPLES], untyped);
}

function blackholedRows({ byPipeline }: Summary): Row[] {
  return Object.entries(byPipeline.blackholed).map(([name, count]) => [count, `${name} (blackholed)`]);
}

function printPipelines(summary: Summary): void {
  const transferred = Object.entries(summary.byPipeline.transferred).map(([name, count]): Row => [count, name]);
  const rows = [...transferred, ...blackholedRows(summary)];
  if (rows.length < 2) return;
  printTitle("By pipeline");
  printRows(rows);
}

function colorOfChange(line: string): "green" | "red" | "yellow" {
  if (line.startsWith("+")) return "green";
  return line.startsWith("-") ? "red" : "yellow";
}

function printPipelineSamples(summary: Summary): void {
  if (summary.transferred + summary.blackholed > 0) printTitle("By pipeline, with a sample of what changes");
  for (const [name, count] of Object.entries(summary.byPipeline.transferred)) {
    const [key, ...changes] = summary.samples[diffTopic(name)]?.[0].split("\n") ?? [];
    printRows([[count, key === undefined ? `${name} (no change seen)` : name]]);
    if (key !== undefined) print(`${" ".repeat(13)}${style("dim", key)}`);
    for (const change of changes) {
      print(" ".repeat(13) + style(colorOfChange(change), change));
    }
  }
  printRows(blackholedRows(summary));
}

/** A run that is shorter than this needs no advice on its speed. */
const SHORT_RUN_SECONDS = 60;

function printPlan(summary: Summary, plan: Plan): void {
  if (isInPlace(summary)) printEditSamples(summary);
  else printPipelineSamples(summary);
  printTitle(summary.limit ? "For these records, the real run would use" : "The real run would use");
  printRows([
    [plan.readUnits, "read units for the scan"],
    [plan.writeUnits, "write units, and more for each index of the target"],
    ...(plan.files > 0 ? [[plan.files, `S3 copies (${formatBytes(plan.fileBytes)})`] as const] : []),
  ]);
  if (!plan.limit) return;
  const { seconds, unitsPerSecond } = plan.limit;
  const [cause, remedy] = limitPhrases(plan.limit);
  const rate = unitsPerSecond ? ` (${plural(unitsPerSecond, "unit")} a second)` : "";
  const advice = seconds < SHORT_RUN_SECONDS ? "" : ` To go faster, ${remedy}.`;
  print(`  It would take at least ${formatDuration(seconds)}, limited by ${cause}${rate}.${advice}`);
}

function printNextSteps(summary: Summary): void {
  nextSteps(summary).forEach(printStep);
  if (canBeUndone(summary)) printStep({ text: "To take back its changes to tables:", args: ["undo", summary.runId] });
}

function printStep({ text, args }: Step): void {
  print(`\n${printable(text)}${args ? `\n  ${formatCommand(args)}` : ""}`);
}
