import type { CommandModule } from "yargs";
import { RUN_OPTIONS, requestFrom, type RunFlags } from "../options.ts";

export const retryCommand: CommandModule<object, RunFlags & { runId: string }> = {
  command: "retry <runId>",
  describe: "Run a run's failed records through the preset again",
  builder: yargs =>
    yargs
      .options(RUN_OPTIONS)
      .positional("runId", { type: "string", demandOption: true, describe: "An id, or a fleet's s3:// URL" }),
  async handler(flags) {
    const request = { ...requestFrom("retry", flags), retryOf: flags.runId };
    const [{ runCommand, runWith }, { isFleetRun }] = await Promise.all([
      import("./runCommand.ts"),
      import("../../state/manifest.ts"),
    ]);
    if (!(await isFleetRun(flags.runId))) {
      const batch = await (await import("../../run/copy/Batch.ts")).findBatch(flags.runId);
      if (batch) return (await import("../copy/runTables.ts")).retryTables(batch, request, flags);
      return void (await runCommand(request, flags));
    }
    const { retryFleet } = await import("../../run/fleet/retry.ts");
    await runWith(flags, (reporter, stop) => retryFleet(request, reporter, stop));
  },
};
