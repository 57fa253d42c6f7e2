import { constants } from "node:os";
import { startSandbox, type Sandbox } from "../../sandbox/Sandbox.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine } from "../../support/text.ts";
import { formatCommand, plural } from "../format.ts";
import { print, style } from "../terminal.ts";
import { DemoProject } from "./DemoProject.ts";
import type { Comparison, DemoScenario } from "./DemoScenario.ts";

const SHOWN_PROBLEMS = 5;
const SHOW_CURSOR = "\u001b[?25h";

/** Plays a scenario between embedded servers, and removes all that it made however it ends. */
export async function runDemo(scenario: DemoScenario): Promise<void> {
  print(
    `${style("bold", "ddb-transfer demo")}: a real transfer on this machine. It needs no AWS account and contacts none.`,
  );
  const sandbox = await startSandbox(scenario.buckets);
  const project = new DemoProject();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(signal, () => {
      project.remove();
      print(`${process.stdout.isTTY ? SHOW_CURSOR : ""}\nThe demo was stopped, and its files are deleted.`);
      process.exit(128 + constants.signals[signal]);
    });
  }
  try {
    await play(scenario, sandbox, project);
  } finally {
    project.remove();
    await sandbox.stop();
  }
  print(`\n${style(["green", "bold"], "The target is right.")} The demo's servers and files are gone.`);
  print(`To try commands on sample tables:\n  ${formatCommand(["sandbox"])}`);
  print(`To move data of your own:\n  ${formatCommand([])}`);
}

async function play(scenario: DemoScenario, sandbox: Sandbox, project: DemoProject): Promise<void> {
  const steps = scenario.transfers.length + 3;
  let step = 0;
  const heading = (title: string): void => print(`\n${style(["cyan", "bold"], `[${++step}/${steps}] ${title}`)}`);
  const cli = async (command: string, preset: string, flags: readonly string[] = []): Promise<void> => {
    const args = [command, "--config", "config.ts", "--preset", preset, ...flags];
    print(`${style("dim", `$ ddb-transfer ${args.join(" ")}`)}\n`);
    if (!(await project.run(args))) throw new UserError(`The demo's ${command} of ${preset} failed: see above.`);
  };

  heading("Fill an embedded DynamoDB and S3 with generated data");
  print(await scenario.seed(sandbox));
  project.write(scenario.project(sandbox));

  for (const { title, preset, flags } of scenario.transfers) {
    heading(title);
    await cli("transfer", preset, flags);
  }

  heading("Read the target back and compare it, using none of the transfer's code");
  const comparisons = await scenario.compare(sandbox);
  comparisons.forEach(printComparison);
  if (comparisons.some(({ problems }) => problems.length > 0))
    throw new UserError("The demo's target is wrong: see above.");

  heading("Verify, as you would after a transfer of your own");
  for (const { preset } of scenario.transfers) await cli("verify", preset);
}

function printComparison({ claim, problems }: Comparison): void {
  if (problems.length === 0) return print(`  ${style("green", "✓")} ${claim}`);
  print(`  ${style("red", "✗")} Not true: ${claim}. ${plural(problems.length, "problem")}:`);
  for (const problem of problems.slice(0, SHOWN_PROBLEMS)) print(`      ${oneLine(problem)}`);
}
