import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import { positiveInteger } from "../options.ts";
import { GUARD_OPTIONS, IN_PLACE_RUN_OPTIONS } from "./updateOptions.ts";

const { config, yes, workers, json, "log-level": logLevel } = IN_PLACE_RUN_OPTIONS;
const OPTIONS = {
  project: { type: "string", requiresArg: true, describe: "A folder under projects/" },
  config: { ...config, describe: "A config file, in place of --project" },
  system: { choices: ["source", "target"], describe: "The side of the config that is the v6 system" },
  table: { choices: ["ddb", "os"], describe: "Only the primary table, or only the companion table. Default: both" },
  "dry-run": { type: "boolean", describe: "Report what would change, and write nothing" },
  live: { type: "boolean", describe: "Write. It needs a completed dry run" },
  concurrency: {
    type: "string",
    coerce: positiveInteger("--concurrency"),
    describe: "Entries that a worker reads at once. Default: 4",
  },
  "capacity-share": GUARD_OPTIONS["capacity-share"],
  workers,
  yes,
  json,
  "log-level": logLevel,
} as const satisfies Record<string, Options>;

export type FixLiveFlags = InferredOptionTypes<typeof OPTIONS>;

export const fixLiveCommand: CommandModule<object, FixLiveFlags> = {
  command: "fix-live",
  describe: "Repair the live field of a migrated Webiny v6 system's CMS entries",
  builder: yargs => yargs.options(OPTIONS),
  async handler(flags) {
    await (await import("./runFixLive.ts")).runFixLive(flags);
  },
};
