import type { CommandModule } from "yargs";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS } from "../options.ts";

export interface StatusFlags {
  runId?: string;
  config?: string;
  preset?: string;
  json?: boolean;
}

export const statusCommand: CommandModule<object, StatusFlags> = {
  command: "status [runId]",
  describe: "List this folder's runs, or show one",
  builder: yargs =>
    yargs
      .options({ ...PROJECT_OPTIONS, ...OUTPUT_OPTIONS })
      .positional("runId", { type: "string", describe: "An id, or a fleet's s3:// URL" }),
  async handler(flags) {
    await (await import("./showStatus.ts")).showStatus(flags);
  },
};
