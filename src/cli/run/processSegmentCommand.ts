import { resolve } from "node:path";
import type { CommandModule } from "yargs";
import { UserError } from "../../support/errors.ts";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS, RUN_OPTIONS, type RunFlags } from "../options.ts";

type Flags = RunFlags & { runId: string; segment: number; total: number; config: string; preset: string };

export const processSegmentCommand: CommandModule<object, Flags> = {
  command: "process-segment",
  describe: "Run one segment in this process, with no preflight or hooks",
  builder: {
    runId: { type: "string", demandOption: true, describe: "Names the run's folder" },
    segment: { type: "number", demandOption: true, describe: "From 0" },
    total: { type: "number", demandOption: true, describe: "Must equal pipeline.segments" },
    config: { ...PROJECT_OPTIONS.config, demandOption: true },
    preset: { ...PROJECT_OPTIONS.preset, demandOption: true },
    "dry-run": RUN_OPTIONS["dry-run"],
    ...OUTPUT_OPTIONS,
  },
  async handler(flags) {
    const { runId, segment, total, preset } = flags;
    if (!Number.isInteger(segment) || segment < 0 || !(segment < total)) {
      throw new UserError(`--segment must be a whole number from 0 to ${total - 1}.`);
    }
    const intent = {
      runId,
      command: "transfer" as const,
      configPath: resolve(flags.config),
      preset,
      dryRun: Boolean(flags["dry-run"]),
    };
    const [{ runWith }, { runStandaloneSegment }] = await Promise.all([
      import("./runCommand.ts"),
      import("../../run/worker/standaloneSegment.ts"),
    ]);
    await runWith(flags, (reporter, stop) =>
      runStandaloneSegment({ intent, segment, total, logLevel: flags["log-level"] }, reporter, stop),
    );
  },
};
