import type { LogLevel } from "../config/schema.ts";
import { UserError } from "../support/errors.ts";
import type { RunRequest } from "./orchestrator/openRun.ts";
import { quietReporter, type Reporter, type RunProgress } from "./Reporter.ts";
import type { Project } from "./session/Session.ts";
import type { Summary } from "./summary.ts";

export interface TransferOptions {
  /** The config file's path. Each worker process loads it again. */
  readonly config: string;
  /** A preset's name, or the path of its file. */
  readonly preset: string;
  readonly dryRun?: boolean;
  /** A run id, or true for the newest unfinished run of this config and preset. */
  readonly resume?: string | true;
  readonly segments?: readonly number[];
  readonly limit?: number;
  readonly workers?: number;
  readonly createTarget?: boolean;
  /** Accepts what the command line would ask about. Without it, a question rejects the call. */
  readonly yes?: boolean;
  /** Stops the run, which then resolves as `interrupted` and can be resumed. */
  readonly signal?: AbortSignal;
  onProgress?(progress: RunProgress): void;
  /** Warnings and errors, and as `info` what workers print. The text may hold users' data. */
  onLog?(level: LogLevel, message: string): void;
}

export interface VerifyOptions extends TransferOptions {
  readonly repair?: boolean;
  readonly deleteExtra?: boolean;
  readonly forceDelete?: boolean;
}

/** Resolves to the summary that `--json` prints, and rejects only if the run could not start. It never prints or exits. */
export function transfer(options: TransferOptions): Promise<Summary> {
  return runQuietly({ command: "transfer" }, options);
}

/** Like `transfer`. The target is right when `status` is `completed`. */
export function verify({ repair, deleteExtra, forceDelete, ...options }: VerifyOptions): Promise<Summary> {
  return runQuietly({ command: "verify", repair, deleteExtra, forceDelete }, options);
}

/** What both the library calls and the command line run. Workers load this file too, and have no use for the rest. */
export async function run(request: RunRequest, reporter: Reporter, stop: AbortSignal): Promise<Summary> {
  return (await import("./orchestrator/orchestrate.ts")).orchestrate(request, reporter, stop);
}

async function runQuietly(request: RunRequest, options: TransferOptions): Promise<Summary> {
  const { config: configPath, preset, dryRun, resume, segments, limit, workers, createTarget, signal } = options;
  if (typeof configPath !== "string")
    throw new UserError("config takes a config file's path, which workers load again.");
  for (const [name, value] of Object.entries({ limit, workers })) {
    if (value !== undefined && !(Number.isInteger(value) && value > 0))
      throw new UserError(`${name} takes a whole number of 1 or more.`);
  }
  if (segments && (segments.length === 0 || !segments.every(n => Number.isInteger(n) && n >= 0))) {
    throw new UserError("segments takes segment numbers from 0, such as [0, 2].");
  }
  const chosen = segments && [...new Set(segments)].sort((a, b) => a - b);
  const asked = { ...request, preset, dryRun, resume, segments: chosen, limit, workers, createTarget };
  const { reporter, notes } = reporterFor(options);
  try {
    return JSON.parse(
      JSON.stringify(
        await withProject(configPath, project =>
          run({ ...asked, project }, reporter, signal ?? new AbortController().signal),
        ),
      ),
    );
  } catch (error) {
    // The command line shows these above its error.
    if (error instanceof UserError) error.message += notes.map(note => `\n${note}`).join("");
    throw error;
  }
}

let lastCall: Promise<unknown> = Promise.resolve();

/**
 * One call at a time, each leaving the environment and the module cache as it found them. Otherwise one project's
 * `.env` would name the tables of the next.
 */
function withProject<T>(configPath: string, work: (project: Project) => Promise<T>): Promise<T> {
  const call = lastCall.then(async () => {
    const { createLoader, openProject } = await import("./session/Session.ts");
    const [loader, env] = [createLoader(), { ...process.env }];
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    try {
      return await work(await openProject(configPath, loader));
    } finally {
      loader.forget();
      for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
      Object.assign(process.env, env);
    }
  });
  lastCall = call.catch(() => {});
  return call;
}

function reporterFor({ yes = false, onProgress, onLog }: TransferOptions): { reporter: Reporter; notes: string[] } {
  const notes: string[] = [];
  let lastWarning = "";
  const reporter = quietReporter({
    log(level, message) {
      if (level === "warn") lastWarning = message;
      onLog?.(level, message);
    },
    output: line => onLog?.("info", line),
    preflight(entries) {
      for (const { label, status, cause, hint } of entries) {
        const text = [`${label}: ${status}.`, cause, hint].filter(Boolean).join(" ");
        if (status === "unknown") onLog?.("warn", text);
        else if (status !== "ok") notes.push(text);
      }
    },
    progress: progress => onProgress?.(progress),
    canConfirm: yes,
    async confirm(question) {
      if (yes) return true;
      throw new UserError(`${lastWarning} ${question} Pass yes: true to agree.`.trim());
    },
  });
  return { reporter, notes };
}
