import { readFileSync } from "node:fs";
import { join } from "node:path";
import yargs, { type CommandModule } from "yargs";
import { askForMfaCodesWith } from "../stores/aws/mfa.ts";
import { UserError } from "../support/errors.ts";
import { findPackageRoot } from "../support/findPackageRoot.ts";
import { copyCommand } from "./copy/copyCommand.ts";
import { demoCommand } from "./demo/demoCommand.ts";
import { fleetCommand } from "./fleet/fleetCommand.ts";
import { followCommand } from "./run/followCommand.ts";
import { initCommand, updateSkillsCommand } from "./scaffold/initCommand.ts";
import { initProjectCommand } from "./scaffold/initProjectCommand.ts";
import { policyCommand } from "./policy/policyCommand.ts";
import { presetsCommand } from "./presetsCommand.ts";
import { processSegmentCommand } from "./run/processSegmentCommand.ts";
import { retryCommand } from "./run/retryCommand.ts";
import { searchCommand } from "./search/searchCommand.ts";
import { setupEnvCommand } from "./wizard/setupEnvCommand.ts";
import { statusCommand } from "./status/statusCommand.ts";
import { transferCommand } from "./run/transferCommand.ts";
import { verifyCommand } from "./run/verifyCommand.ts";
import { fixLiveCommand } from "./update/fixLiveCommand.ts";
import { undoCommand } from "./update/undoCommand.ts";
import { updateCommand } from "./update/updateCommand.ts";
import { exitWhenFlushed, reportFailure } from "./exit.ts";
import { printExamples, refuseUnknownCommand } from "./help.ts";
import { refuseKeptFlags } from "./npmFlags.ts";
import { promptForMfaCode } from "./mfaPrompt.ts";

// The SDK would print its notice about future releases in every worker.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
askForMfaCodesWith(promptForMfaCode);

// A command's module holds only its options. Its handler imports the rest, so that --help stays quick.
const COMMANDS: CommandModule<object, any>[] = [
  copyCommand,
  transferCommand,
  verifyCommand,
  retryCommand,
  followCommand,
  updateCommand,
  undoCommand,
  fixLiveCommand,
  statusCommand,
  fleetCommand,
  searchCommand,
  policyCommand,
  presetsCommand,
  demoCommand,
  initCommand,
  initProjectCommand,
  setupEnvCommand,
  updateSkillsCommand,
  processSegmentCommand,
];

/** What yargs passes to a middleware, and its types leave out. */
type Parser = { getOptions(): { key: object } };

const args = process.argv.slice(2);
const { version } = JSON.parse(readFileSync(join(findPackageRoot(), "package.json"), "utf8"));

try {
  await refuseUnknownCommand(args[0], COMMANDS);
  const { help } = await yargs(args)
    .scriptName("ddb-transfer")
    .usage("Copy and migrate DynamoDB tables, their S3 files and their search indexes, and prove the result.")
    .command(COMMANDS)
    .parserConfiguration({ "duplicate-arguments-array": false, "parse-positional-numbers": false })
    .middleware((_: unknown, parser?: Parser) => refuseKeptFlags(Object.keys(parser!.getOptions().key), args), true)
    .locale("en")
    .strict()
    .version(version)
    .alias("h", "help")
    .wrap(Math.min(110, process.stdout.columns ?? 110))
    .exitProcess(false)
    .fail((message, error) => {
      throw message ? new UserError(`${message.replace(/\.$/, "")}. See --help.`) : error;
    })
    .parseAsync();
  if (help) printExamples(args[0]);
} catch (error) {
  reportFailure(error, args);
}
exitWhenFlushed();
