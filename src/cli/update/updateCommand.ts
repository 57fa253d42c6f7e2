import type { CommandModule, InferredOptionTypes } from "yargs";
import { PLACE_OPTIONS, withRepeatableFlags } from "../copy/placeOptions.ts";
import { SCAN_OPTIONS } from "../options.ts";
import { GUARD_OPTIONS, IN_PLACE_RUN_OPTIONS } from "./updateOptions.ts";

const OPTIONS = { ...PLACE_OPTIONS, ...GUARD_OPTIONS, ...IN_PLACE_RUN_OPTIONS, ...SCAN_OPTIONS };

export type UpdateFlags = InferredOptionTypes<typeof OPTIONS> & { table?: string };

export const updateCommand: CommandModule<object, UpdateFlags> = {
  command: "update [table]",
  describe: "Change a live table in place, with a log for undo",
  builder: yargs =>
    withRepeatableFlags(yargs)
      .positional("table", { type: "string", describe: "ddb:<table> or its ARN. With --config, the source table" })
      .options(OPTIONS),
  async handler(flags) {
    await (await import("./runUpdate.ts")).runUpdate(flags);
  },
};
