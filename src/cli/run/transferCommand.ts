import type { CommandModule } from "yargs";
import { withSpareWorker } from "../../run/orchestrator/spawnWorker.ts";
import { UserError } from "../../support/errors.ts";
import { RUN_OPTIONS, SCAN_OPTIONS, requestFrom, type RunFlags } from "../options.ts";
import { isInteractive, reserveStdoutForJson } from "../terminal.ts";

export const transferCommand: CommandModule<object, RunFlags> = {
  command: ["transfer", "$0"],
  describe: "Run a preset from the source to the target. A wizard asks for what the flags leave out",
  builder: { ...RUN_OPTIONS, ...SCAN_OPTIONS },
  async handler(flags) {
    const lacking = [!flags.config && "--config <file>", !flags.preset && "--preset <name>"].filter(Boolean);
    // A run to resume knows its own config and preset.
    if (lacking.length === 0 || flags.resume !== undefined) {
      const request = requestFrom("transfer", flags);
      await withSpareWorker(async () => (await import("./runCommand.ts")).runCommand(request, flags));
      return;
    }
    if (flags.json) reserveStdoutForJson();
    if (!isInteractive()) throw new UserError(`There is no terminal to ask on. Pass ${lacking.join(" and ")}.`);
    const { TransferWizard } = await import("../wizard/TransferWizard.ts");
    await new TransferWizard(flags).run();
  },
};
