import { readFileSync } from "node:fs";
import { join } from "node:path";
import yargs from "yargs";
import { askForMfaCodesWith } from "../stores/aws/mfa.ts";
import { UserError } from "../support/errors.ts";
import { findPackageRoot } from "../support/findPackageRoot.ts";
import { COMMANDS } from "./commands.ts";
import { exitWhenFlushed, reportFailure } from "./exit.ts";
import { asksForHelp, printHelp, refuseUnknownCommand } from "./help.ts";
import { refuseKeptFlags } from "./npmFlags.ts";
import { promptForMfaCode } from "./mfaPrompt.ts";

// The SDK would print its notice about future releases in every worker.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
askForMfaCodesWith(promptForMfaCode);

/** What yargs passes to a middleware, and its types leave out. */
type Parser = { getOptions(): { key: object } };

const args = process.argv.slice(2);
const { version } = JSON.parse(readFileSync(join(findPackageRoot(), "package.json"), "utf8"));

function run(): Promise<unknown> {
  return yargs(args)
    .scriptName("ddb-transfer")
    .command(COMMANDS)
    .parserConfiguration({ "duplicate-arguments-array": false, "parse-positional-numbers": false })
    .middleware((_: unknown, parser?: Parser) => refuseKeptFlags(Object.keys(parser!.getOptions().key), args), true)
    .locale("en")
    .strict()
    .version(version)
    .help(false)
    .exitProcess(false)
    .fail((message, error) => {
      throw message ? new UserError(`${message.replace(/\.$/, "")}. See --help.`) : error;
    })
    .parseAsync();
}

try {
  await refuseUnknownCommand(args[0]);
  if (asksForHelp(args)) printHelp(args);
  else await run();
} catch (error) {
  reportFailure(error, args);
}
exitWhenFlushed();
