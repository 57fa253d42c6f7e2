// A command's module holds only its options. Its handler imports the rest, so that --help stays quick.
import type { CommandModule } from "yargs";
import { copyCommand } from "./copy/copyCommand.ts";
import { demoCommand } from "./demo/demoCommand.ts";
import { sandboxCommand } from "./demo/sandboxCommand.ts";
import { fleetCommand } from "./fleet/fleetCommand.ts";
import { policyCommand } from "./policy/policyCommand.ts";
import { presetsCommand } from "./presetsCommand.ts";
import { reportCommand } from "./report/reportCommand.ts";
import { followCommand } from "./run/followCommand.ts";
import { processSegmentCommand } from "./run/processSegmentCommand.ts";
import { retryCommand } from "./run/retryCommand.ts";
import { transferCommand } from "./run/transferCommand.ts";
import { verifyCommand } from "./run/verifyCommand.ts";
import { initCommand, updateSkillsCommand } from "./scaffold/initCommand.ts";
import { initProjectCommand } from "./scaffold/initProjectCommand.ts";
import { searchCommand } from "./search/searchCommand.ts";
import { statusCommand } from "./status/statusCommand.ts";
import { fixLiveCommand } from "./update/fixLiveCommand.ts";
import { undoCommand } from "./update/undoCommand.ts";
import { updateCommand } from "./update/updateCommand.ts";
import { setupEnvCommand } from "./wizard/setupEnvCommand.ts";

type Command = CommandModule<object, any>;

/** In the order of --help. */
export const COMMANDS_BY_JOB: Readonly<Record<string, readonly Command[]>> = {
  "Move data": [copyCommand, transferCommand, followCommand, retryCommand],
  "Change a table in place": [updateCommand, undoCommand, fixLiveCommand],
  "Check the result": [verifyCommand, reportCommand, statusCommand, searchCommand],
  "Run on many machines": [fleetCommand, processSegmentCommand],
  "Set up": [
    demoCommand,
    sandboxCommand,
    initCommand,
    initProjectCommand,
    setupEnvCommand,
    presetsCommand,
    policyCommand,
    updateSkillsCommand,
  ],
};

export const COMMANDS: Command[] = Object.values(COMMANDS_BY_JOB).flat();
