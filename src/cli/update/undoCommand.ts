import type { CommandModule, InferredOptionTypes } from "yargs";
import { withRepeatableFlags } from "../copy/placeOptions.ts";
import { requestFrom } from "../options.ts";
import { GUARD_OPTIONS, IN_PLACE_RUN_OPTIONS, updateOptionsFrom } from "./updateOptions.ts";

const { preset: _preset, ...runOptions } = IN_PLACE_RUN_OPTIONS;
const OPTIONS = {
  ...runOptions,
  config: { ...runOptions.config, describe: "The run's config file, if it has moved" },
  guard: {
    ...GUARD_OPTIONS.guard,
    describe: "Guard the deletion of an item that the run created by only these attributes",
  },
  "capacity-share": GUARD_OPTIONS["capacity-share"],
};

export const undoCommand: CommandModule<object, InferredOptionTypes<typeof OPTIONS> & { runId: string }> = {
  command: "undo <runId>",
  describe: "Take back an update, or what verify repaired or deleted",
  builder: yargs =>
    withRepeatableFlags(yargs).options(OPTIONS).positional("runId", { type: "string", demandOption: true }),
  async handler(flags) {
    const [{ runWith }, { undoRequest }, library] = await Promise.all([
      import("../run/runCommand.ts"),
      import("../../run/update/undoRequest.ts"),
      import("../../run/library.ts"),
    ]);
    await runWith(flags, async (reporter, stop) => {
      const request = await undoRequest(flags.runId, requestFrom("undo", flags), updateOptionsFrom(flags));
      return library.run(request, reporter, stop);
    });
  },
};
