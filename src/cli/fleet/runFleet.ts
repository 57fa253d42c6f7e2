import { finish } from "../../run/fleet/finish.ts";
import { EXIT_NO_RETRY } from "../../run/fleet/plan.ts";
import type { FleetReport } from "../../run/fleet/report.ts";
import type { RunReference } from "../../run/fleet/sharedState.ts";
import { isWorthRetrying, work } from "../../run/fleet/work.ts";
import { isFinished } from "../../state/manifest.ts";
import type { FinishFlags, PrepareFlags, WorkFlags } from "./fleetCommand.ts";
import { createTargetFrom } from "../options.ts";
import { ConsoleReporter } from "../run/ConsoleReporter.ts";
import { EXIT, reportFailure } from "../exit.ts";
import { printSummary } from "../run/printSummary.ts";
import { runWith, tellingWaits, unlessDeclined } from "../run/runCommand.ts";
import { print, printJson, reserveStdoutForJson } from "../terminal.ts";
import { printFleet, printPrepared } from "./printFleet.ts";

function projectOf(flags: Pick<PrepareFlags, "config" | "preset" | "log-level">): Omit<RunReference, "run"> {
  return { configPath: flags.config, preset: flags.preset, logLevel: flags["log-level"] };
}

export async function runPrepare(flags: PrepareFlags): Promise<void> {
  if (flags.json) reserveStdoutForJson();
  const { state, resume, parallelism, engine, image, role, secret, queue } = flags;
  const request = {
    ...projectOf(flags),
    state,
    resume,
    parallelism,
    job: { engine, image, role, secret, queue, executionRole: flags["execution-role"] },
    checkpointSeconds: flags["checkpoint-seconds"],
    dryRun: flags["dry-run"],
    createTarget: createTargetFrom(flags),
  };
  const { prepare } = await import("../../run/fleet/prepare.ts");
  const reporter = new ConsoleReporter({ yes: flags.yes });
  const result = await unlessDeclined(flags, () => tellingWaits(reporter, () => prepare(request, reporter)));
  if (!result) return;
  if (result.status === "prepared") {
    printPrepared(result);
  } else {
    printSummary(result);
    process.exitCode = EXIT.failed;
  }
  if (flags.json) printJson(result);
}

/** The exit code speaks to the engine. Failed records are for `finish` to report, as another pod would not mend them. */
export async function runWork(flags: WorkFlags): Promise<void> {
  const request = { ...projectOf(flags), run: flags.run, index: flags.index, stage: flags.stage ?? 1 };
  try {
    const summary = await runWith(flags, (reporter, stop) => work(request, reporter, stop));
    if (!summary || !isFinished(summary)) return;
    print("These are one segment's figures. fleet finish ends the run, and gives the whole.");
    process.exitCode = EXIT.done;
  } catch (error) {
    reportFailure(error, process.argv);
    if (!isWorthRetrying(error)) process.exitCode = EXIT_NO_RETRY;
  }
}

export async function runFinish(flags: FinishFlags): Promise<void> {
  const request = { ...projectOf(flags), run: flags.run, abandon: flags.abandon };
  const report = await runWith(flags, reporter => finish(request, reporter));
  if (report) printFleet(report as FleetReport);
}
