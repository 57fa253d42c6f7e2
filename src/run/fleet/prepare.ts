import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { profileOf } from "../../config/profiles.ts";
import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { runBeforeHooks } from "../orchestrator/lifecycle.ts";
import { openRun, type RunRequest } from "../orchestrator/openRun.ts";
import { planScan } from "../orchestrator/planScan.ts";
import { preflight } from "../orchestrator/preflight.ts";
import type { Reporter } from "../Reporter.ts";
import { openProject, type Session } from "../session/Session.ts";
import { changedSecrets } from "../session/sameRun.ts";
import { projectFiles } from "../session/userFiles.ts";
import { takeLease } from "../../state/lease.ts";
import { isFinished, writeManifest, type RunManifest } from "../../state/manifest.ts";
import type { S3RunStore } from "../../stores/s3/S3RunStore.ts";
import { SUMMARY } from "../summary.ts";
import { KEY_VARIABLE, inheritEnvironment, shareEnvironment } from "./environment.ts";
import { endRun, openCoordinator, runStageHooks, stillWorking } from "./finish.ts";
import { changedCode, codeOf, portablePath, refuseChanges } from "./identity.ts";
import { checkJobOptions, type JobOptions } from "./jobs/Job.ts";
import { planJobFiles, type JobFiles } from "./jobs/jobFiles.ts";
import { stagesOf, type FleetManifest, type FleetPlan } from "./plan.ts";
import { reportOnFleet, type FleetReport } from "./report.ts";
import { keepCopy, openFleetRun, openSharedStore, parseStateUrl } from "./sharedState.ts";

/** The largest array job of AWS Batch. */
const MAX_SEGMENTS = 10_000;
const DEFAULT_CHECKPOINT_SECONDS = 10;

export interface PrepareRequest extends Pick<
  RunRequest,
  "configPath" | "preset" | "dryRun" | "createTarget" | "logLevel"
> {
  /** The `s3://` URL under which a new run gets a folder. */
  readonly state?: string;
  /** A run to open again. What is not given stays as it was. */
  readonly resume?: string;
  readonly job: Partial<JobOptions>;
  readonly parallelism?: number;
  readonly checkpointSeconds?: number;
}

export interface Prepared {
  readonly status: "prepared";
  readonly runId: string;
  /** The run's URL. */
  readonly state: string;
  /** Of each stage. */
  readonly segments: readonly number[];
  readonly stage: number;
  readonly parallelism: number;
  /** The image's build context, and where `commands` are run. */
  readonly root: string;
  readonly files: readonly string[];
  /** Build and push the image, and start the job. */
  readonly commands: readonly (readonly string[])[];
  /** The names of the variables that the hooks have set for the workers. */
  readonly hookVariables: readonly string[];
  /** The names of the variables in `.env` that nothing gives to the workers. */
  readonly missingVariables: readonly string[];
}

interface Draft {
  readonly session: Session;
  readonly store: S3RunStore;
  readonly manifest: RunManifest & { fleet?: FleetPlan };
  readonly guards: readonly string[];
}

/** All that a run does before its workers start. If a hook fails, the run is ended, and its report is the result. */
export async function prepare(request: PrepareRequest, reporter: Reporter): Promise<Prepared | FleetReport> {
  const draft = await (request.resume === undefined ? newRun(request, reporter) : reopen(request, reporter));
  const { session, store } = draft;
  const { manifest, jobFiles } = settle(request, draft);
  const { config, project } = session;
  const { parallelism, stage } = manifest.fleet;
  const isResume = request.resume !== undefined;
  const segments = manifest.segmentCount ?? session.settings.segments;
  reporter.header({ intent: manifest, config, segments, workers: parallelism, isResume });
  manifest.identities = await preflight(session, reporter, {
    identities: manifest.identities,
    createTarget: request.createTarget,
    guards: [...draft.guards, ...guardsOf(session, store)],
    checks: [async () => [await checkState(store)]],
  });

  const release = await takeLease(store, manifest.runId);
  try {
    const files = await jobFiles.write();
    await writeManifest(store, { ...manifest, status: "interrupted" });
    if (isResume) await store.remove(SUMMARY);
    await keepCopy(manifest);
    session.log.openFile(session.folder, "orchestrator");
    let hookVariables: string[];
    try {
      const inherited = await inheritEnvironment({ store, project }, problem => reporter.log("warn", problem));
      hookVariables = await shareEnvironment({ store, project }, inherited, async () => {
        await runBeforeHooks(session);
        await runStageHooks(session, manifest, "before");
      });
    } catch (error) {
      return await endRun({ project, store, manifest }, session, reporter, [messageOf(error)]);
    }
    await writeManifest(store, manifest);
    for (const warning of warningsOf(session, hookVariables)) reporter.log("warn", warning);
    return {
      status: "prepared",
      runId: manifest.runId,
      state: store.location,
      segments: stagesOf(manifest).map(tasks => tasks.length),
      stage,
      parallelism,
      root: jobFiles.root,
      files,
      commands: [...jobFiles.build, ...jobFiles.start[stage - 1]],
      hookVariables,
      missingVariables: jobFiles.missingVariables,
    };
  } finally {
    await release();
  }
}

async function newRun(request: PrepareRequest, reporter: Reporter): Promise<Draft> {
  const { state, configPath, preset, dryRun, logLevel } = request;
  if (!state || !configPath || !preset) {
    throw new UserError("Pass --config <file>, --preset <name> and --state s3://<bucket>/<prefix>.");
  }
  parseStateUrl(state);
  const project = await openProject(configPath);
  for (const side of ["source", "target"] as const) {
    if (project.config[side].export?.path.startsWith("s3://") === false) {
      throw new UserError(`A fleet's workers share no disk. Set ${side}.export.path to an s3:// URL.`);
    }
  }
  const openStore = (runId: string): S3RunStore =>
    openSharedStore(project.config, `${state.replace(/\/$/, "")}/${runId}`, reporter.log.bind(reporter));
  const run = await openRun({ command: "transfer", project, preset, dryRun, logLevel, openStore }, reporter);
  await planScan(run.session, run.manifest, undefined);
  return { ...run, store: run.session.store as S3RunStore };
}

async function reopen(request: PrepareRequest, reporter: Reporter): Promise<Draft> {
  const reference = { ...request, run: request.resume! };
  const run = await openFleetRun(reference, reporter.log.bind(reporter));
  const { store, manifest } = run;
  const { runId } = manifest;
  if (isFinished(manifest)) throw new UserError(`Run ${runId} has finished. Drop --resume to prepare a new run.`);
  if (request.dryRun && !manifest.dryRun) throw new UserError(`Run ${runId} is not a dry run. Drop --dry-run.`);
  if (request.state) throw new UserError(`Run ${runId} has its state already. Drop --state.`);
  const report = await reportOnFleet(run);
  if (report.fleet.working.length > 0) throw stillWorking(report);
  const session = await openCoordinator(run, reference, reporter);
  refuseChanges(manifest, changedSecrets(session, manifest), "Put that back, or prepare a new run.");
  const changes = changedCode(session, manifest);
  const edited = `Since the run was prepared:\n  ${changes.join("\n  ")}\nRecords already written keep their old form.`;
  return { session, store, manifest, guards: changes.length > 0 ? [edited] : [] };
}

/** Decides the plan and the jobs' files, and refuses what cannot work, before anything is written. */
function settle(request: PrepareRequest, draft: Draft): { manifest: FleetManifest; jobFiles: JobFiles } {
  const { session, store } = draft;
  const earlier = draft.manifest.fleet;
  const given = Object.entries(request.job).filter(([, value]) => value !== undefined);
  const sameEngine = (request.job.engine ?? earlier?.job.engine) === earlier?.job.engine;
  const job = checkJobOptions({ ...(sameEngine && earlier?.job), ...Object.fromEntries(given) });
  const sizes = stagesOf(draft.manifest).map(tasks => tasks.length);
  const most = Math.max(0, ...sizes);
  if (most === 0 || most > MAX_SEGMENTS) {
    throw new UserError(`A fleet runs 1 to ${MAX_SEGMENTS} segments, not ${most}. Change pipeline.segments.`);
  }
  const parallelism = Math.min(most, request.parallelism ?? earlier?.parallelism ?? most);
  const { runId } = draft.manifest;
  const jobFiles = planJobFiles(session, { job, runId, state: store.location, sizes, parallelism });
  const { presetFile, project } = session;
  const isByPath = /\.[jt]s$/.test(presetFile.name);
  const fleet: FleetPlan = {
    job,
    parallelism,
    checkpointSeconds: request.checkpointSeconds ?? earlier?.checkpointSeconds ?? DEFAULT_CHECKPOINT_SECONDS,
    stage: earlier?.stage ?? 1,
    start: jobFiles.start,
    presetPath: isByPath ? portablePath(dirname(project.path), presetFile.path) : undefined,
    code: codeOf(session),
  };
  return { manifest: { ...draft.manifest, status: "running", sharedAt: store.location, fleet }, jobFiles };
}

function guardsOf(session: Session, store: S3RunStore): string[] {
  const { bucket } = parseStateUrl(store.location);
  const side = (["source", "target"] as const).find(name => session.config[name].s3?.bucket === bucket);
  const sharesBucket =
    `The state, which holds failed records, would lie among the ${side}'s files in ${bucket}. ` +
    "Whatever serves, copies or verifies that bucket will see it. Prefer another bucket for --state.";
  const leaking = projectFiles(session).filter(path => {
    const text = readFileSync(path, "utf8");
    return redact(text) !== text;
  });
  return [
    ...(side ? [sharesBucket] : []),
    ...leaking.map(path => `${path} holds a credential, and goes into the image. Move it to .env, and use fromEnv.`),
  ];
}

function warningsOf({ config: { source, target } }: Session, hookVariables: readonly string[]): string[] {
  const warnings: string[] = [];
  if (profileOf(source)?.name !== profileOf(target)?.name) {
    warnings.push(
      "The two sides use different AWS profiles, but workers have no profiles and one role. Give the side in " +
        "another account keys, or a role to assume. A worker that reaches other tables than these refuses to run.",
    );
  }
  if (hookVariables.length > 0 && !process.env[KEY_VARIABLE]) {
    warnings.push(
      "The hooks' variables are encrypted with a key made from the config file, so whoever has that file can read " +
        `them in the state. If they are secrets, set ${KEY_VARIABLE} in .env and prepare again.`,
    );
  }
  return warnings;
}

function checkState(store: S3RunStore): Promise<AccessCheck.Entry> {
  const hints = {
    denied: "Allow s3:ListBucket, GetObject, PutObject and DeleteObject there for the target credentials.",
    missing: "Check --state, or create the bucket.",
    unknown: "Check the network, target.region and target.s3.endpoint.",
  };
  return probeAccess(`Run state: ${store.location}`, hints, () => store.list(""));
}
