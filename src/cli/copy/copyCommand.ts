import type { CommandModule } from "yargs";
import { withSpareWorker } from "../../run/orchestrator/spawnWorker.ts";
import { RUN_OPTIONS, SCAN_OPTIONS } from "../options.ts";
import { withPlaces, type CopyFlags } from "./copyOptions.ts";

export const copyCommand: CommandModule<object, CopyFlags> = {
  command: "copy [from] [to]",
  describe: "Copy between tables and files, with no config file",
  builder: yargs =>
    withPlaces(yargs)
      .options({ ...RUN_OPTIONS, ...SCAN_OPTIONS })
      .hide("config"),
  async handler(flags) {
    await withSpareWorker(async () => (await import("./runCopy.ts")).runCopy("transfer", flags));
  },
};
