import type { InferredOptionTypes, Options } from "yargs";
import type { RunRequest } from "../run/orchestrator/openRun.ts";

/** Marks a flag's parser with what --help calls the value. */
function takes<T>(value: string, parse: (text: string) => T): (text: string) => T {
  return Object.assign(parse, { takes: value });
}

export function positiveInteger(flag: string): (text: string) => number {
  return takes("number", text => {
    if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
    throw new Error(`${flag} takes a whole number of 1 or more, not "${text}"`);
  });
}

function segmentList(text: string): number[] {
  const parts = text.split(",").map(part => part.trim());
  if (parts.some(part => !/^\d+$/.test(part))) {
    throw new Error(`--segments takes segment numbers from 0, such as 0,2, not "${text}"`);
  }
  return [...new Set(parts.map(Number))].sort((a, b) => a - b);
}

/** A new on-demand table takes 4,000 unwarmed. */
function warmUnits(text: string): number {
  if (/^\d{1,9}$/.test(text) && Number(text) > 4000) return Number(text);
  throw new Error(`--warm-target takes write units a second above 4000, such as 40000, not "${text}"`);
}

export const PROJECT_OPTIONS = {
  config: { type: "string", requiresArg: true, describe: "The config file" },
  preset: { type: "string", requiresArg: true, describe: "A preset's name, or the path of its file" },
} as const satisfies Record<string, Options>;

export const OUTPUT_OPTIONS = {
  json: { type: "boolean", describe: "Print one JSON object; all else goes to standard error" },
  "log-level": { choices: ["debug", "info", "warn", "error"], describe: "Show log lines from this level" },
} as const satisfies Record<string, Options>;

/** What every command that runs a preset takes. */
export const RUN_OPTIONS = {
  ...PROJECT_OPTIONS,
  "dry-run": { type: "boolean", describe: "Read and transform, write nothing, and show the plan" },
  resume: { type: "string", describe: "Continue an unfinished run: the newest, or the one with this id" },
  workers: { type: "string", coerce: positiveInteger("--workers"), describe: "Worker processes alive at once" },
  "create-target": { type: "boolean", describe: "Create a missing target table like the source's" },
  "warm-target": {
    type: "string",
    coerce: takes("number", warmUnits),
    describe: "Create it warmed to these write units a second (billed)",
  },
  yes: { type: "boolean", alias: "y", describe: "Answer yes to every question" },
  ...OUTPUT_OPTIONS,
} as const satisfies Record<string, Options>;

export const SCAN_OPTIONS = {
  segments: {
    type: "string",
    coerce: takes("list", segmentList),
    describe: "Run only the segments with these numbers, such as 0,2. It is not a count",
  },
  limit: { type: "string", coerce: positiveInteger("--limit"), describe: "Stop after about this many records" },
} as const satisfies Record<string, Options>;

export type RunFlags = InferredOptionTypes<typeof RUN_OPTIONS> & Partial<InferredOptionTypes<typeof SCAN_OPTIONS>>;

export function createTargetFrom(flags: Partial<RunFlags>): RunRequest["createTarget"] {
  return flags["warm-target"] ? { warmUnits: flags["warm-target"] } : flags["create-target"];
}

export function requestFrom(command: RunRequest["command"], flags: Partial<RunFlags>): RunRequest {
  return {
    command,
    configPath: flags.config,
    preset: flags.preset,
    dryRun: flags["dry-run"],
    resume: flags.resume === "" ? true : flags.resume,
    workers: flags.workers,
    createTarget: createTargetFrom(flags),
    logLevel: flags["log-level"],
    segments: flags.segments,
    limit: flags.limit,
  };
}

export const text = (describe: string) => ({ type: "string", requiresArg: true, describe }) as const;

/** An option that takes a whole number of 1 or more. `flag` names it in the refusal. */
export const count = (flag: string, describe: string) =>
  ({ ...text(describe), coerce: positiveInteger(flag) }) as const;
