import { availableParallelism } from "node:os";
import { hasAutoSegments, setAutoSegments } from "../../config/autoSegments.ts";
import type { MergeGroup } from "../../pipeline/PipelineRunner.ts";
import type { RangeLayout } from "../../pipeline/ranges.ts";
import type { SourceEstimate } from "../../pipeline/Scanner.ts";
import { listRuns, type RunManifest, type Task } from "../../state/manifest.ts";
import { DdbProcessor } from "../../stores/dynamodb/DdbProcessor.ts";
import { UserError } from "../../support/errors.ts";
import { fileNameOf } from "../../support/text.ts";
import type { Session } from "../session/Session.ts";
import { layoutOfPart, layoutOfWhole, segmentsFor, type Workload } from "./sizing.ts";

/** The first group's files have the plain names; those of any further group carry its id. */
export function taskOf({ id: group }: MergeGroup, groupIndex: number, segment: number, total: number): Task {
  const id = `segment-${segment}${groupIndex === 0 ? "" : `-${fileNameOf(group)}`}`;
  return { id, source: "scan", group, segment, total };
}

/** A task for each selected shard of each group. `segments` is unset when the selection leaves nothing out. */
export async function scanTasks({ groups, intent, config }: Session): Promise<Pick<RunManifest, "tasks" | "segments">> {
  if (intent.segments && hasAutoSegments(config)) {
    throw new UserError(
      'With pipeline.segments "auto", the next run may divide the source differently. Set a number to use --segments.',
    );
  }
  const totals = await Promise.all(groups.map(async ({ scanner }) => (await scanner.listShards()).length));
  const most = Math.max(...totals);
  const outside = intent.segments?.find(segment => segment >= most);
  if (outside !== undefined) {
    throw new UserError(`--segments has ${outside}, but pipeline.segments is ${most}. Choose from 0 to ${most - 1}.`);
  }
  const segments = intent.segments?.length === most ? undefined : intent.segments;
  const tasks = groups.flatMap((group, n) =>
    (segments?.filter(segment => segment < totals[n]) ?? [...Array(totals[n]).keys()]).map(segment =>
      taskOf(group, n, segment, totals[n]),
    ),
  );
  return { tasks, segments };
}

/**
 * Settles a new run's "auto" segments and its ranges, by the size of the source, and notes both in `manifest`.
 * `workers` is unset for a fleet.
 */
export async function planScan(session: Session, manifest: RunManifest, workers: number | undefined): Promise<void> {
  const { config, groups } = session;
  const isAuto = hasAutoSegments(config);
  if (isAuto) manifest.segmentCount = config.pipeline!.segments;
  const others = manifest.tasks.filter(task => task.source !== "scan");
  if (others.length === manifest.tasks.length) return;

  const estimates = await Promise.all(groups.map(group => sizeOf(group, { probes: isAuto, limit: manifest.limit })));
  // A scanner of the user's own may have read the count already, and tells no size to choose by.
  const isSized = groups.some(({ scanner }) => scanner.readsRanges);
  const tasksBefore = manifest.tasks;
  if (isAuto && isSized && !(await hasOwnScannerOfSegments(groups, manifest.segmentCount!))) {
    const workloads = groups.map((group, n) => ({
      ...workloadOf(group, estimates[n]),
      isUnbatched: manifest.command === "update",
    }));
    const count = segmentsFor(workloads, workers && availableParallelism());
    setAutoSegments(config, (manifest.segmentCount = Math.min(count, workers ?? count)));
  }
  const tasks = isAuto ? (await scanTasks(session)).tasks : tasksBefore.filter(task => task.source === "scan");

  const layoutOf = ({ group, total }: Task): RangeLayout | undefined => {
    const n = groups.findIndex(({ id }) => id === group);
    const ranges = config.pipeline?.ranges;
    if (!groups[n].scanner.readsRanges) return undefined;
    if (manifest.segments) return layoutOfPart(total, ranges);
    return layoutOfWhole({ estimate: estimates[n], segments: total, workers, ranges });
  };
  manifest.tasks = [...tasks.map(task => ({ ...task, ranges: layoutOf(task) })), ...others];
}

async function hasOwnScannerOfSegments(groups: readonly MergeGroup[], segments: number): Promise<boolean> {
  const own = groups.filter(({ scanner }) => !scanner.readsRanges);
  const counts = await Promise.all(own.map(async ({ scanner }) => (await scanner.listShards()).length));
  return counts.includes(segments);
}

/** A source that cannot be reached has no size. The preflight, or its worker, says why. */
async function sizeOf(
  { scanner }: MergeGroup,
  { probes, limit }: { probes: boolean; limit?: number },
): Promise<SourceEstimate> {
  const asked = scanner.readsRanges ? scanner.estimate?.({ probes }) : undefined;
  const estimate = (await asked?.catch(() => undefined)) ?? {};
  return limit && limit < (estimate.records || Infinity) ? { records: limit } : estimate;
}

function workloadOf({ pipelines, processors }: MergeGroup, estimate: SourceEstimate): Workload {
  return {
    ...estimate,
    transformers: Math.max(...pipelines.map(({ transformers }) => transformers.length)),
    otherProcessors: processors.filter(processor => !(processor instanceof DdbProcessor)).length,
  };
}

/** An interleaved run's segment 3 is not that of `--segments 3`, so a new run cannot make up for what it left. */
export async function interleavedRunGuards({ segments, command, configPath, dryRun }: RunManifest): Promise<string[]> {
  if (!segments || dryRun) return [];
  const last = (await listRuns(() => {})).find(
    run => !run.segments && !run.limit && !run.dryRun && run.command === command && run.configPath === configPath,
  );
  if (!last || last.status === "completed" || !last.tasks.some(task => task.ranges?.interleaved)) return [];
  return [
    `Run ${last.runId} divided the source differently: its segments are not those of --segments. ` +
      "To do what it left, use --resume or retry. A run with --segments adds up only with others of its kind.",
  ];
}
