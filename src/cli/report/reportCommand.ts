import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS } from "../options.ts";

const OPTIONS = {
  out: { type: "string", requiresArg: true, describe: "The file to write. Default: report.html in the run's folder" },
  samples: { type: "boolean", default: true, describe: "Show sample records. --no-samples leaves them out" },
  config: { ...PROJECT_OPTIONS.config, describe: "For a fleet's URL, the config whose target can read it" },
  json: OUTPUT_OPTIONS.json,
} as const satisfies Record<string, Options>;

export type ReportFlags = InferredOptionTypes<typeof OPTIONS> & { runId?: string };

export const reportCommand: CommandModule<object, ReportFlags> = {
  command: "report [runId]",
  describe: "Write one HTML file to sign a run off with",
  builder: yargs =>
    yargs.options(OPTIONS).positional("runId", {
      type: "string",
      describe: "An id, or a fleet's s3:// URL. Default: the newest run, or the one that it verified or retried",
    }),
  async handler(flags) {
    await (await import("./writeReport.ts")).writeReport(flags);
  },
};
