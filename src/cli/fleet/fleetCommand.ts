import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import { UserError } from "../../support/errors.ts";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS, RUN_OPTIONS, count, text } from "../options.ts";

const PREPARE_OPTIONS = {
  ...PROJECT_OPTIONS,
  state: text("An s3:// URL under which the run keeps its state"),
  engine: { choices: ["kubernetes", "batch"], describe: "What runs the workers" },
  image: text("The name under which you will push the workers' image"),
  parallelism: count("--parallelism", "Workers at once, which share the rate caps. Default: one for each segment"),
  role: text("The workers' service account, or on Batch their IAM role"),
  secret: text("What holds the variables of .env: a Secret's name, or on Batch a Secrets Manager ARN"),
  queue: text("On Batch, the job queue"),
  "execution-role": text("On Batch, the IAM role that reads --secret"),
  "checkpoint-seconds": count("--checkpoint-seconds", "How often a worker saves. Default: 10"),
  resume: text("Open this run again, after --abandon or a change to the preset"),
  "dry-run": { type: "boolean", describe: "The workers read and transform, and write only the run's state" },
  "create-target": RUN_OPTIONS["create-target"],
  "warm-target": RUN_OPTIONS["warm-target"],
  yes: RUN_OPTIONS.yes,
  ...OUTPUT_OPTIONS,
} as const satisfies Record<string, Options>;

const WORK_OPTIONS = {
  ...PROJECT_OPTIONS,
  index: text("The segment, from 0. Default: JOB_COMPLETION_INDEX or AWS_BATCH_JOB_ARRAY_INDEX"),
  stage: count("--stage", "For a preset with several scanners, which one, from 1"),
  ...OUTPUT_OPTIONS,
} as const satisfies Record<string, Options>;

const FINISH_OPTIONS = {
  ...PROJECT_OPTIONS,
  abandon: { type: "boolean", describe: "Run the after-hooks and close the run although segments are unfinished" },
  ...OUTPUT_OPTIONS,
} as const satisfies Record<string, Options>;

const RUN = { type: "string", demandOption: true, describe: "The run's s3:// URL, or its id" } as const;

export type PrepareFlags = InferredOptionTypes<typeof PREPARE_OPTIONS>;
export type WorkFlags = InferredOptionTypes<typeof WORK_OPTIONS> & { run: string };
export type FinishFlags = InferredOptionTypes<typeof FINISH_OPTIONS> & { run: string };

const steps = () => import("./runFleet.ts");

function refuseInPlace(): never {
  throw new UserError(
    "A fleet cannot change a table in place: the undo log and the pace belong to one machine. Drop the word fleet, and raise --workers.",
  );
}

export const fleetCommand: CommandModule = {
  command: "fleet",
  describe: "Run a transfer on Kubernetes or AWS Batch",
  builder: fleet =>
    fleet
      .command(
        "prepare",
        "Check access, run the before-hooks, and write the job and a Dockerfile",
        yargs => yargs.options(PREPARE_OPTIONS),
        async flags => (await steps()).runPrepare(flags),
      )
      .command(
        "work <run>",
        "Run one segment from its checkpoint; the job does this",
        yargs => yargs.options(WORK_OPTIONS).positional("run", RUN),
        async flags => (await steps()).runWork(flags),
      )
      .command(
        "finish <run>",
        "Run the after-hooks, look for collisions and show the summary",
        yargs => yargs.options(FINISH_OPTIONS).positional("run", RUN),
        async flags => (await steps()).runFinish(flags),
      )
      .command(["update [rest..]", "undo", "fix-live"], false, yargs => yargs.strict(false), refuseInPlace)
      .demandCommand(1, "Name a step: fleet prepare, fleet work or fleet finish"),
  handler() {},
};
