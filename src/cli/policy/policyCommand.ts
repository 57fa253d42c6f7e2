import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import { POLICY_COMMANDS, type PolicyCommand } from "../../run/policy/commands.ts";
import { withPlaces, type CopyFlags } from "../copy/copyOptions.ts";
import { RUN_OPTIONS } from "../options.ts";

const POLICY_OPTIONS = {
  ...RUN_OPTIONS,
  "dry-run": { type: "boolean", describe: "For a dry run, which only reads" },
  "create-target": { type: "boolean", describe: "For a run that creates its target" },
  repair: { type: "boolean", describe: "For verify --repair" },
  "delete-extra": { type: "boolean", describe: "For verify --delete-extra" },
  system: { choices: ["source", "target"], describe: "For undo and fix-live: the side whose tables are changed" },
  state: { type: "string", requiresArg: true, describe: "For a fleet that keeps its state at this s3:// URL" },
  side: {
    choices: ["source", "target", "both"],
    describe: "Print only this policy. both is for one identity that serves both sides",
  },
  offline: { type: "boolean", describe: "Do not ask AWS for the accounts and the tables' keys" },
} as const satisfies Record<string, Options>;

export type PolicyCommandFlags = InferredOptionTypes<typeof POLICY_OPTIONS> & CopyFlags & { command: PolicyCommand };

export const policyCommand: CommandModule<object, PolicyCommandFlags> = {
  command: "policy [command] [from] [to]",
  describe: "Print the least IAM policy that each side needs for a command",
  builder: yargs =>
    withPlaces(yargs.positional("command", { choices: POLICY_COMMANDS, default: "transfer" as PolicyCommand }))
      .options(POLICY_OPTIONS)
      // They change nothing here, and let a whole command line be pasted after "policy".
      .hide("resume")
      .hide("workers")
      .hide("yes"),
  async handler(flags) {
    await (await import("./showPolicies.ts")).showPolicies(flags);
  },
};
