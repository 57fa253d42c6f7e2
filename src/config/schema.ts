import * as z from "zod";
import type { Container } from "../di/index.ts";
import { crossFieldProblems } from "./crossFieldRules.ts";
import { fn, optional, positive, text } from "./keyTypes.ts";
import { sourceShape, targetShape } from "./sideOptions.ts";
import { tuningShape } from "./tuningOptions.ts";
import { updateShape } from "./updateOptions.ts";
import { webinyShape } from "./webinyOptions.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** DynamoDB's own limit on parallel scan segments. */
export const MAX_SEGMENTS = 1_000_000;
const MAX_RANGES = 1024;

/** A run puts a number in the place of "auto" before any of users' code sees the config. */
const segments = z.union(
  [positive.max(MAX_SEGMENTS, `must be at most ${MAX_SEGMENTS}`), z.literal("auto")],
  'must be a whole number or "auto"',
) as z.ZodType<number, number | "auto">;

const pipeline = z.object({
  segments: optional(
    segments,
    'Parts of the scan, up to 1,000,000. Each runs in a worker process of its own. `"auto"` chooses by the table and the machine',
  ),
  ranges: optional(
    positive.max(MAX_RANGES, `must be at most ${MAX_RANGES}`),
    "Stretches of the table that a segment reads in turn, up to 1,024. 1 reads it in order. Default: by the table's size",
  ),
  workers: optional(positive, "Worker processes alive at once. Default: twice the number of CPUs"),
  modelsDir: optional(text, "A folder of the Webiny models that are defined in code"),
  presetsDir: optional(text, "A folder of your own presets"),
  transform: optional(text, "A file whose default export is a transformer or a list of them, added to every pipeline"),
});

const debug = z.object({
  logLevel: optional(
    z.enum(LOG_LEVELS),
    "For the console and the files. Unset, files get everything and the console only warnings. `--log-level` wins",
  ),
  logFile: optional(
    z.union([z.boolean(), text], "must be true, false or a path"),
    "`false` for none, or one path for all processes. Default: a file for each, in the run's folder",
  ),
  snapshot: optional(
    z.union([z.boolean(), z.object({ dir: text.optional(), compress: z.boolean().optional() })]),
    "Save every record before and after its pipeline, with its commands. It slows a run, and repeats records that a resume reads again",
  ),
});

export const configShape = z.object({
  source: sourceShape,
  target: targetShape,
  pipeline: optional(pipeline, "How the source is divided, and where your code is"),
  update: optional(updateShape, "How `update` guards and paces its writes"),
  tuning: optional(tuningShape, "Caps, retries and timeouts"),
  debug: optional(debug, "Logs and snapshots"),
  register: optional(
    fn<(container: Container) => void | Promise<void>>(),
    "Gets the container, to register services and hooks. It runs after `setup.ts`",
  ),
  fileUrls: optional(
    z.object({ source: z.string(), target: z.string() }),
    "For Webiny: replace one URL prefix with the other in file fields, rich text and the file settings",
  ),
  webiny: optional(webinyShape, "Choices for the migration from v5 to v6"),
});

export type MigrationConfiguration = z.output<typeof configShape>;
export type MigrationConfigurationInput = z.input<typeof configShape>;

export const migrationConfigSchema = configShape.superRefine((config, context) => {
  for (const [path, message] of crossFieldProblems(config)) {
    context.addIssue({ code: "custom", path: path.split("."), message });
  }
});
