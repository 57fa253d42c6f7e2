import type { CommandModule } from "yargs";
import { RUN_OPTIONS, positiveInteger, requestFrom, type RunFlags } from "../options.ts";

export const followCommand: CommandModule<object, RunFlags & { copy?: boolean; "until-idle"?: number }> = {
  command: "follow",
  describe: "Copy a table, then apply its stream of changes until stopped",
  builder: {
    ...RUN_OPTIONS,
    copy: { type: "boolean", describe: "Copy first. --no-copy applies only the changes that the stream still holds" },
    "until-idle": {
      type: "string",
      coerce: positiveInteger("--until-idle"),
      describe: "End once no change has come for this many seconds",
    },
  },
  async handler(flags) {
    const request = { ...requestFrom("follow", flags), noCopy: flags.copy === false, untilIdle: flags["until-idle"] };
    await (await import("./runCommand.ts")).runCommand(request, flags);
  },
};
