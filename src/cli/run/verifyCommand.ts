import type { CommandModule } from "yargs";
import { RUN_OPTIONS, SCAN_OPTIONS, requestFrom, type RunFlags } from "../options.ts";

export const verifyCommand: CommandModule<object, RunFlags & { repair?: boolean; "delete-extra"?: boolean }> = {
  command: "verify",
  describe: "Replay a preset over the source and compare with the target",
  builder: {
    ...RUN_OPTIONS,
    ...SCAN_OPTIONS,
    repair: { type: "boolean", describe: "Write what is missing or different" },
    "delete-extra": { type: "boolean", describe: "Delete what the preset would not write, after asking" },
  },
  async handler(flags) {
    const request = { ...requestFrom("verify", flags), repair: flags.repair, deleteExtra: flags["delete-extra"] };
    await (await import("./runCommand.ts")).runCommand(request, flags);
  },
};
