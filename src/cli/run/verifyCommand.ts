import type { CommandModule } from "yargs";
import { withSpareWorker } from "../../run/orchestrator/spawnWorker.ts";
import { COPY_FLAGS, refuseAny, withPlaces, type CopyFlags } from "../copy/copyOptions.ts";
import { RUN_OPTIONS, SCAN_OPTIONS, requestFrom } from "../options.ts";

export const verifyCommand: CommandModule<
  object,
  CopyFlags & { repair?: boolean; "delete-extra"?: boolean; "force-delete"?: boolean }
> = {
  command: "verify [from] [to]",
  describe: "Compare the target with the source, or with what a preset makes of it",
  builder: yargs =>
    withPlaces(yargs).options({
      ...RUN_OPTIONS,
      ...SCAN_OPTIONS,
      repair: { type: "boolean", describe: "Write what is missing or different" },
      "delete-extra": { type: "boolean", describe: "Delete what the preset would not write, after asking" },
      "force-delete": {
        type: "boolean",
        implies: "delete-extra",
        describe: "Delete extras even if the source is empty or filtered, or nothing in the target matches",
      },
    }),
  async handler(flags) {
    const mending = { repair: flags.repair, deleteExtra: flags["delete-extra"], forceDelete: flags["force-delete"] };
    if (flags.from !== undefined || (flags.resume !== undefined && !flags.config)) {
      return withSpareWorker(async () => (await import("../copy/runCopy.ts")).runCopy("verify", flags, mending));
    }
    refuseAny(flags, COPY_FLAGS, "goes with places, as in: verify ddb:orders ddb:orders-copy");
    const request = { ...requestFrom("verify", flags), ...mending };
    await withSpareWorker(async () => (await import("./runCommand.ts")).runCommand(request, flags));
  },
};
