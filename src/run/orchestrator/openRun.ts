import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { LogLevel } from "../../config/schema.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { sumCounts } from "../../pipeline/Tally.ts";
import type { RunCommand } from "../../pipeline/TransferContext.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { interleavedRunGuards, scanTasks } from "./planScan.ts";
import type { Reporter } from "../Reporter.ts";
import { changedSecrets, recordCode, resumeGuards, retryGuards } from "../session/sameRun.ts";
import { openProject, openSession, projectOf, type Project, type Session } from "../session/Session.ts";
import { readCheckpoints } from "../../state/checkpoint.ts";
import { PIPELINES, changesBetween, fingerprintOf } from "../../state/fingerprint.ts";
import { refuseIfAlive } from "../../state/lease.ts";
import {
  REREAD_SOURCE,
  STREAM_SOURCE,
  isFinished,
  listRuns,
  openRunStore,
  readManifest,
  type RunIntent,
  type RunManifest,
  type Task,
} from "../../state/manifest.ts";
import { runFolder, type RunStore } from "../../state/RunStore.ts";

/** What the command line asked for. With a run id to resume or retry, the config and preset default to that run's. */
export interface RunRequest extends Pick<
  RunIntent,
  "repair" | "deleteExtra" | "forceDelete" | "limit" | "segments" | "retryOf" | "noCopy" | "untilIdle" | "inPlace"
> {
  readonly command: RunCommand;
  readonly configPath?: string;
  /** The config, if the caller has loaded it already. */
  readonly project?: Project;
  readonly preset?: string;
  /** For a new run. Default: the time. */
  readonly runId?: string;
  readonly dryRun?: boolean;
  /** A run id, or true for the newest unfinished run of this command, config and preset. */
  readonly resume?: string | true;
  readonly workers?: number;
  readonly createTarget?: boolean | "ask" | AccessCheck.CreateOptions;
  readonly logLevel?: LogLevel;
  /** Where a new run keeps its state. Default: its folder. */
  readonly openStore?: (runId: string) => RunStore;
}

export interface OpenRun {
  readonly session: Session;
  readonly manifest: RunManifest;
  readonly isResume: boolean;
  /** Risks for the operator to accept in the preflight. */
  readonly guards: readonly string[];
}

/** Loads the project and settles which run this is, new or resumed. It writes nothing. */
export async function openRun(request: RunRequest, reporter: Reporter): Promise<OpenRun> {
  const resumed = request.resume ? await findResumable(request, reporter) : undefined;
  const retried = request.retryOf && !resumed ? await findRetriable(request.retryOf) : undefined;
  const earlier = resumed ?? retried;
  if (retried && !isFinished(retried) && retried.command !== "follow") {
    reporter.log(
      "warn",
      `Run ${retried.runId} is unfinished. This retries what has failed so far; resume it for the rest.`,
    );
  }
  const preset = request.preset ?? earlier?.preset;
  const project = preset && (await projectFor(request, earlier));
  if (!project) throw new UserError("Pass --config <file> and --preset <name>.");

  const intent: RunIntent = {
    ...(resumed ?? newIntent(request)),
    configPath: project.path,
    inline: project.inline,
    preset,
    untilIdle: request.untilIdle,
    inPlace: inPlaceOf(request, earlier),
  };
  const session = await openSession({
    role: "orchestrator",
    project,
    intent,
    store: (request.openStore ?? openRunStore)(intent.runId),
    logLevel: request.logLevel,
    consoleLog: (level, message) => reporter.log(level, message),
  });

  const { presetFile, groups, config } = session;
  const pipelines = groups.flatMap(group => group.pipelines.map(({ name }) => name));
  const fingerprint = fingerprintOf(config, presetFile.isBuiltIn ? presetFile.name : presetFile.path, pipelines);
  const transform = config.pipeline?.transform;
  const source = Buffer.concat([presetFile.path, ...(transform ? [transform] : [])].map(path => readFileSync(path)));
  const presetHash = createHash("sha256").update(source).digest("hex");
  // A release may give a built-in preset more pipelines and scanners. Its user cannot put that back, so is asked.
  const isUpgraded = presetFile.isBuiltIn && resumed !== undefined && resumed.presetHash !== presetHash;
  const was = isUpgraded ? { ...resumed.fingerprint, [PIPELINES]: fingerprint[PIPELINES] } : earlier?.fingerprint;
  const changes = was ? changesBetween(was, fingerprint, { storesOnly: !resumed }) : [];
  if (resumed) changes.push(...changedSecrets(session, resumed));
  if (changes.length > 0) {
    const what = `Run ${earlier!.runId} cannot be ${resumed ? "resumed" : "retried"}, because`;
    throw new UserError(`${what}:\n  ${changes.join("\n  ")}\nPut that back, or start a new run.`);
  }
  const code = recordCode(session);
  if (resumed) {
    const all = isUpgraded && !resumed.retryOf ? (await newTasks(session)).tasks : [];
    const tasks = [...resumed.tasks, ...all.filter(task => !resumed.tasks.some(({ group }) => group === task.group))];
    const manifest: RunManifest = { ...resumed, ...intent, fingerprint, tasks, presetHash, code, status: "running" };
    // A retry took only the records that had failed by then.
    delete manifest.retriedBy;
    return { session, manifest, isResume: true, guards: resumeGuards(resumed, manifest, session) };
  }

  const { tasks, segments } = retried
    ? { tasks: await retryTasks(retried), segments: undefined }
    : await newTasks(session);
  const orphan = tasks.find(task => !groups.some(({ id }) => id === task.group));
  if (orphan) {
    throw new UserError(
      `The failed records came from ${orphan.group}, which this preset does not use. Pass one that does.`,
    );
  }
  const startedAt = new Date().toISOString();
  const manifest: RunManifest = {
    ...intent,
    segments,
    startedAt,
    fingerprint,
    presetHash,
    code,
    tasks,
    status: "running",
  };
  const guards = retried ? await retryGuards(retried, session) : await interleavedRunGuards(manifest);
  return { session: { ...session, intent: manifest }, manifest, isResume: false, guards };
}

/** A resume or a retry is asked what its run was, but for the options that it is given anew. */
function inPlaceOf({ inPlace: asked, workers }: RunRequest, earlier?: RunManifest): RunIntent["inPlace"] {
  const inPlace = earlier ? earlier.inPlace : asked;
  const transform = asked?.transform ?? inPlace?.transform;
  return inPlace && { ...inPlace, transform, options: { ...inPlace.options, ...asked?.options }, workers };
}

async function projectFor({ project, configPath }: RunRequest, earlier?: RunManifest): Promise<Project | undefined> {
  if (project) return project;
  return configPath ? openProject(configPath) : earlier && projectOf(earlier);
}

export function newRunId(): string {
  let now = Date.now();
  while (existsSync(runFolder(String(now)))) now++;
  return String(now);
}

function newIntent({
  runId = newRunId(),
  command,
  dryRun = false,
  repair,
  deleteExtra,
  forceDelete,
  limit,
  segments,
  retryOf,
  noCopy,
}: RunRequest): Omit<RunIntent, "configPath" | "preset"> {
  return {
    runId,
    command,
    dryRun,
    repair: repair && !dryRun,
    deleteExtra: deleteExtra && !dryRun,
    forceDelete,
    limit,
    segments,
    retryOf,
    noCopy: noCopy || undefined,
  };
}

/** The newest run that `--resume` would continue. */
export async function newestUnfinished(
  wanted: Pick<RunRequest, "command" | "configPath" | "project" | "preset" | "dryRun" | "retryOf">,
  onUnreadable: (error: unknown) => void,
): Promise<RunManifest | undefined> {
  return (await listRuns(onUnreadable)).find(
    run =>
      !isFinished(run) &&
      !run.sharedAt &&
      run.command === wanted.command &&
      run.retryOf === wanted.retryOf &&
      run.dryRun === Boolean(wanted.dryRun) &&
      (!wanted.configPath || run.configPath === resolve(wanted.configPath)) &&
      (!wanted.project?.inline || `${run.inline?.places}` === `${wanted.project.inline.places}`) &&
      (!wanted.preset || run.preset === wanted.preset),
  );
}

async function findResumable(request: RunRequest, reporter: Reporter): Promise<RunManifest> {
  const { resume } = request;
  const run =
    typeof resume === "string"
      ? await readManifest(openRunStore(resume))
      : await newestUnfinished(request, error => reporter.log("warn", messageOf(error)));
  if (!run)
    throw new UserError("There is no unfinished run of this config and preset here. Drop --resume to start one.");
  await refuseIfAlive(openRunStore(run.runId), run.runId);
  const problem = whyNotResumable(run, request);
  if (problem) throw new UserError(`Run ${run.runId} ${problem}.`);
  return run;
}

function whyNotResumable(run: RunManifest, request: RunRequest): string | undefined {
  const { command, dryRun, segments } = request;
  if (isFinished(run)) return "has finished. Drop --resume to start a new run";
  if (run.sharedAt) return "belongs to a fleet. Resume it with fleet prepare --resume";
  if (run.command !== command) return `was started by the ${run.command} command. Resume it with that`;
  if (dryRun && !run.dryRun) return "is not a dry run. Drop --dry-run";
  if (segments && run.segments && `${segments}` !== `${run.segments}`)
    return `ran segments ${run.segments}. Drop --segments`;
  if (segments && !run.segments && segments.length < run.tasks.length) return "ran all segments. Drop --segments";
  if (request.limit && request.limit !== run.limit) return "had another limit. Drop --limit";
  if (request.noCopy && !run.noCopy) return "began with a copy. Drop --no-copy";
  if (request.repair && !run.repair) return "did not repair. Drop --repair";
  if (request.deleteExtra && !run.deleteExtra) return "did not delete. Drop --delete-extra";
  if (request.forceDelete && !run.forceDelete) return "did not force deletion. Drop --force-delete";
  return undefined;
}

async function findRetriable(runId: string): Promise<RunManifest> {
  const store = openRunStore(runId);
  const run = await readManifest(store);
  await refuseIfAlive(store, runId);
  if (run.dryRun || run.command === "verify") {
    throw new UserError(
      `Run ${runId} was a ${run.dryRun ? "dry run" : "verify"}, so there is nothing to retry. Run it again.`,
    );
  }
  return run;
}

async function retryTasks({ runId, tasks, command }: RunManifest): Promise<Task[]> {
  const states = await readCheckpoints(openRunStore(runId), tasks);
  const source = command === "follow" || tasks[0]?.source === REREAD_SOURCE ? REREAD_SOURCE : "failed";
  return states.flatMap(({ task, checkpoint }) =>
    sumCounts(checkpoint.tally.failed) > 0 ? [{ ...task, source }] : [],
  );
}

async function newTasks(session: Session): Promise<Pick<RunManifest, "tasks" | "segments">> {
  const { intent, groups } = session;
  const { tasks, segments } = await scanTasks(session);
  if (intent.command !== "follow") return { tasks, segments };
  const stream = { id: "stream", source: STREAM_SOURCE, group: groups[0].id, segment: 0, total: 1 };
  return { tasks: [...(intent.noCopy ? [] : tasks), stream], segments };
}
