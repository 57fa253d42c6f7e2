import type { LogLevel } from "../../config/schema.ts";
import { sumCounts, sumTallies } from "../../pipeline/Tally.ts";
import { UserError } from "../../support/errors.ts";
import { taskOf } from "../orchestrator/planScan.ts";
import { layoutOfPart } from "../orchestrator/sizing.ts";
import type { Reporter } from "../Reporter.ts";
import { openProject, openSession, type Session } from "../session/Session.ts";
import { readCheckpoints } from "../../state/checkpoint.ts";
import { findManifest, openRunStore, type RunIntent, type Task } from "../../state/manifest.ts";
import { summarize, type Summary } from "../summary.ts";
import { runTask } from "./runTask.ts";

export interface StandaloneSegment {
  readonly intent: RunIntent;
  readonly segment: number;
  readonly total: number;
  readonly logLevel: LogLevel | undefined;
}

/** One segment of every group, without an orchestrator. Run again with the same id, it continues from its checkpoint. */
export async function runStandaloneSegment(
  request: StandaloneSegment,
  reporter: Reporter,
  stop: AbortSignal,
): Promise<Summary> {
  const { intent, segment, total, logLevel } = request;
  const store = openRunStore(intent.runId);
  if (await findManifest(store))
    throw new UserError(`Run ${intent.runId} has an orchestrator. Continue it with --resume.`);
  // Checkpoints of a dry run would make a real one with the same id skip its work.
  await store.create("mode", intent.dryRun ? "dry" : "real");
  if (((await store.read("mode"))?.toString() === "dry") !== intent.dryRun) {
    throw new UserError(`Run ${intent.runId} ${intent.dryRun ? "is no" : "is a"} dry run. Pass another --runId.`);
  }
  const project = await openProject(intent.configPath);
  const consoleLog = reporter.log.bind(reporter);
  const session = await openSession({
    role: "worker",
    project,
    intent: { ...intent, segmentCount: total },
    store,
    logLevel,
    consoleLog,
  });
  const counts = await Promise.all(session.groups.map(async ({ scanner }) => (await scanner.listShards()).length));
  const tasks = session.groups.flatMap((group, n) => {
    // `total` is checked against the groups with the most shards. A smaller group belongs to the first segments.
    const isLargest = counts[n] === Math.max(...counts);
    if (!isLargest && segment >= counts[n]) return [];
    const task = taskOf(group, n, segment, isLargest ? total : counts[n]);
    const ranges = group.scanner.readsRanges ? layoutOfPart(task.total, project.config.pipeline?.ranges) : undefined;
    return [{ ...task, ranges }];
  });
  for (const task of tasks) await runTask(session, task, { stop });
  return summarizeTasks(session, tasks);
}

/** The summary of a process that ran only these tasks of its run. */
export async function summarizeTasks(session: Session, tasks: readonly Task[]): Promise<Summary> {
  const { store, intent } = session;
  const states = await readCheckpoints(store, tasks);
  const tally = sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
  const finished = sumCounts(tally.failed) > 0 ? "completed-with-failures" : "completed";
  const status = states.every(({ checkpoint }) => checkpoint.done) ? finished : "interrupted";
  return { ...summarize(intent, status, states, tally), files: { folder: session.folder }, resumeArgs: undefined };
}
