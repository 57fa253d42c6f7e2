import type { CommandModule } from "yargs";
import { RUN_OPTIONS, requestFrom, type RunFlags } from "../options.ts";

export const retryCommand: CommandModule<object, RunFlags & { runId: string }> = {
  command: "retry <runId>",
  describe: "Run a run's failed records through the preset again",
  builder: yargs => yargs.options(RUN_OPTIONS).positional("runId", { type: "string", demandOption: true }),
  async handler(flags) {
    await (
      await import("../runCommand.ts")
    ).runCommand({ ...requestFrom("retry", flags), retryOf: flags.runId }, flags);
  },
};
