import type { Prepared } from "../../run/fleet/prepare.ts";
import type { FleetReport } from "../../run/fleet/report.ts";
import { oneLine, shortened } from "../../support/text.ts";
import { formatCommand, formatPath, formatWords, plural } from "../format.ts";
import { print, style } from "../terminal.ts";

export function printPrepared(prepared: Prepared): void {
  const { runId, state, segments, stage, root, files, commands, hookVariables, missingVariables } = prepared;
  const stages = segments.length > 1 ? `, stage ${stage} of ${segments.length}` : "";
  print(`${style(["green", "bold"], "Prepared")}: run ${runId}${stages}, with its state at ${oneLine(state)}`);
  for (const path of files) print(`  ${formatPath(path)}`);
  if (hookVariables.length > 0) {
    print(`\nThe hooks set ${namesOf(hookVariables)}. The state holds the values for the workers until the run ends.`);
  }
  if (missingVariables.length > 0) {
    print(
      `\n${style("yellow", "warning:")} .env stays out of the image, so the workers lack ${namesOf(missingVariables)}.` +
        ` Put them in a secret, and then run:\n  ${formatCommand(["fleet", "prepare", "--resume", runId, "--secret"])} <name or ARN>`,
    );
  }
  print(`\nBuild the image and start the job${root === process.cwd() ? "" : `, from ${formatPath(root)}`}:`);
  printCommands(commands);
  print(`\nTo watch it:\n  ${formatCommand(["status", runId])}`);
  printFinishHint(runId);
}

/** What a fleet adds to a summary. */
export function printFleet({ runId, status, fleet, segments }: FleetReport): void {
  if (status !== "running") return;
  const { stage, stages, working, start } = fleet;
  if (start) {
    print(`\nStage ${stage - 1} of ${stages} is done. Start the job of stage ${stage}, from the workspace's root:`);
    printCommands(start);
  } else if (segments.unfinished.length > 0) {
    const where = working.length > 0 ? `: ${namesOf(working)}` : ".";
    print(`\n${stages > 1 ? `Stage ${stage} of ${stages}. ` : ""}${plural(working.length, "worker")} running${where}`);
  }
  printFinishHint(runId);
}

function printFinishHint(runId: string): void {
  print(`\nWhen the job has ended:\n  ${formatCommand(["fleet", "finish", runId])}`);
}

function printCommands(commands: readonly (readonly string[])[]): void {
  for (const words of commands) print(`  ${formatWords(words)}`);
}

function namesOf(names: readonly string[]): string {
  return shortened(oneLine(names.join(", ")), 300);
}
