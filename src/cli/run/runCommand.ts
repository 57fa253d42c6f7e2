import * as library from "../../run/library.ts";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { Declined } from "../../run/orchestrator/preflight.ts";
import type { Reporter } from "../../run/Reporter.ts";
import { resumeArgsOf, type Summary } from "../../run/summary.ts";
import { redact } from "../../support/secrets.ts";
import { EXIT_AFTER_MS } from "../../support/stopping.ts";
import { describeWaits, watchingWaits } from "../../support/waits.ts";
import { ConsoleReporter } from "./ConsoleReporter.ts";
import { EXIT } from "../exit.ts";
import { printResumeHint, printSummary } from "./printSummary.ts";
import { liveOutput, print, printJson, reserveStdoutForJson } from "../terminal.ts";

export interface OutputFlags {
  readonly json?: boolean;
  readonly yes?: boolean;
}

/** npm and Yarn pass on a Ctrl-C that the terminal has already delivered. */
const ECHO_WITHIN_MS = 100;

export function runCommand(request: RunRequest, flags: OutputFlags): Promise<Summary | undefined> {
  return runWith(flags, (reporter, stop) => library.run(request, reporter, stop));
}

/** Gives a run the console and the signals, prints its summary and sets the exit code. Undefined if it was declined. */
export async function runWith(
  flags: OutputFlags,
  run: (reporter: Reporter, stop: AbortSignal) => Promise<Summary>,
): Promise<Summary | undefined> {
  if (flags.json) reserveStdoutForJson();
  const reporter = new ConsoleReporter({ yes: flags.yes });
  const stop = new AbortController();
  let first: { signal: "SIGINT" | "SIGTERM"; at: number } | undefined;
  let deadline: NodeJS.Timeout | undefined;

  const onSignal = (signal: "SIGINT" | "SIGTERM"): void => {
    if (first && performance.now() - first.at < ECHO_WITHIN_MS) return;
    if (first || reporter.running === "not yet") return exitNow(signal);
    first = { signal, at: performance.now() };
    reporter.notice("Stopping: finishing the pages under way and saving. Interrupt again to stop at once.");
    stop.abort();
    deadline = setTimeout(() => {
      const awaited = redact(describeWaits()) || "the run to end";
      reporter.log("warn", `Stopped without waiting for ${awaited}. A resume does what is left.`);
      exitNow(signal);
    }, EXIT_AFTER_MS);
  };
  const exitNow = (signal: "SIGINT" | "SIGTERM"): void => {
    const { running } = reporter;
    reporter.progressEnded();
    const resumeArgs = running === "not yet" ? undefined : resumeArgsOf(running);
    if (resumeArgs) printResumeHint(resumeArgs);
    if (flags.json)
      printJson({ runId: running === "not yet" ? undefined : running.runId, status: "interrupted", resumeArgs });
    process.exit(EXIT[signal]);
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  try {
    const summary = await unlessDeclined(flags, () => tellingWaits(reporter, () => run(reporter, stop.signal)));
    if (!summary) return undefined;
    printSummary(summary);
    if (flags.json) printJson(summary);
    process.exitCode = exitCodeOf(summary, first?.signal);
    return summary;
  } finally {
    clearTimeout(deadline);
    process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
  }
}

export function tellingWaits<T>(reporter: Reporter, work: () => Promise<T>): Promise<T> {
  return watchingWaits(message => {
    // What it waits for then is the operator's answer.
    if (!liveOutput.isPaused) reporter.log("warn", redact(message));
  }, work);
}

/** Undefined, after saying so, if the operator answered no in the preflight. */
export async function unlessDeclined<T>(flags: OutputFlags, work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Declined)) throw error;
    print(error.message);
    if (flags.json) printJson({ status: "cancelled" });
    return undefined;
  }
}

function exitCodeOf({ status }: Summary, signal: "SIGINT" | "SIGTERM" | undefined): number {
  if (status === "completed") return EXIT.done;
  if (status === "completed-with-failures") return EXIT.faults;
  return signal ? EXIT[signal] : EXIT.failed;
}
