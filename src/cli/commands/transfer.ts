import type { CommandModule } from "yargs";
import { RUN_OPTIONS, SCAN_OPTIONS, requestFrom, type RunFlags } from "../options.ts";

export const transferCommand: CommandModule<object, RunFlags> = {
  command: ["transfer", "$0"],
  describe: "Run a preset from the source to the target",
  builder: { ...RUN_OPTIONS, ...SCAN_OPTIONS },
  async handler(flags) {
    await (await import("../runCommand.ts")).runCommand(requestFrom("transfer", flags), flags);
  },
};
