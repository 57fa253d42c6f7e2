import type { CommandModule } from "yargs";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS } from "./options.ts";

export const presetsCommand: CommandModule<object, { config?: string; json?: boolean }> = {
  command: "presets",
  describe: "List the built-in presets, and with --config a project's own",
  builder: { config: PROJECT_OPTIONS.config, ...OUTPUT_OPTIONS },
  async handler(flags) {
    await (await import("./wizard/presetList.ts")).showPresets(flags);
  },
};
