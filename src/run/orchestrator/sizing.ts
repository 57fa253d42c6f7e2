// How finely a scan is divided: into segments, which are processes, and into the ranges that each reads at once.
import type { RangeLayout } from "../../pipeline/ranges.ts";
import type { SourceEstimate } from "../../pipeline/Scanner.ts";

/** Emulators divide the key's hash into this many parts, and give wrong segments beyond that. */
const MAX_SCAN_SEGMENTS = 4096;
/** Several for each partition of a table at its default quota, over all workers. */
const RANGES_AT_ONCE = 128;
/** One worker can fill about this many partitions. */
const WORKER_RANGES = 32;
/** A table's size is refreshed every six hours, so zero says nothing. */
const UNKNOWN_SIZE_RANGES = 64;
/** One partition takes this in two seconds. */
const UNSPLIT_UNITS = 2000;
const LEAST_RANGE_UNITS = 250;

/** Roughly, in microseconds of one worker. Other stores than a table cost mostly the wait for each request. */
const COST = { record: 15, kilobyte: 5, transformer: 15, otherProcessor: 500, ownRequest: 400 };
/** Starting a worker pays when it gets about this much to do. */
const WORKER_SECONDS = 0.5;
/** More workers than cores fill the waits, but warm up on a CPU that the others need. */
const EXTRA_WORKER_SECONDS = 30;
/** What a fleet's worker is given, and the most workers that a fleet gets unasked. */
const FLEET = { workerSeconds: 300, workers: 64 };

export interface Workload extends SourceEstimate {
  /** In the longest pipeline. */
  readonly transformers: number;
  /** Besides the one for the table. */
  readonly otherProcessors: number;
  /** Each record is written by a request of its own, not in a batch. */
  readonly isUnbatched?: boolean;
}

function secondsOf({
  records = 0,
  bytes = 1024 * records,
  transformers,
  otherProcessors,
  isUnbatched,
}: Workload): number {
  const writing = isUnbatched ? COST.ownRequest : COST.record;
  const each = writing + transformers * COST.transformer + otherProcessors * COST.otherProcessor;
  return (records * each + (bytes / 1024) * COST.kilobyte) / 1e6;
}

/** For `pipeline.segments: "auto"`. `cores` is unset for a fleet, whose machines are not this one. */
export function segmentsFor(workloads: readonly Workload[], cores: number | undefined): number {
  const seconds = Math.max(...workloads.map(secondsOf));
  if (cores === undefined) return clamp(Math.ceil(seconds / FLEET.workerSeconds), 1, FLEET.workers);
  const withinCores = clamp(Math.round(seconds / WORKER_SECONDS), 1, cores);
  const mostlyWaits = workloads.some(({ otherProcessors }) => otherProcessors > 0);
  return mostlyWaits ? clamp(Math.round(seconds / EXTRA_WORKER_SECONDS), withinCores, 2 * cores) : withinCores;
}

export interface WholeScan {
  readonly estimate: SourceEstimate;
  readonly segments: number;
  /** How many segments run at once. Unset when that is up to a fleet's engine. */
  readonly workers: number | undefined;
  /** `pipeline.ranges`. */
  readonly ranges: number | undefined;
}

/** For a run of all segments. Undefined when each is best read in one piece. */
export function layoutOfWhole({ estimate, segments, workers, ranges }: WholeScan): RangeLayout | undefined {
  const running = Math.min(segments, workers ?? segments);
  // Segments that wait for their turn would leave their partitions idle, unless every segment has a part in each.
  const interleaved = segments > (workers ?? 1);
  const units = Math.max(estimate.records ?? 0, (estimate.bytes ?? 0) / 1024);
  if (ranges === 1 || (ranges === undefined && units > 0 && units <= UNSPLIT_UNITS)) return undefined;
  const useful = Math.min(Math.max(WORKER_RANGES, RANGES_AT_ONCE / running), units / LEAST_RANGE_UNITS / segments);
  const count = fitting(ranges ?? powerOfTwo(units > 0 ? useful : UNKNOWN_SIZE_RANGES / running), segments);
  return count > 1 || interleaved ? { count, interleaved } : undefined;
}

/**
 * For a run of some segments. Other runs read the rest, perhaps days later, so nothing that can change has a say, and
 * a segment is the same part of the table as in a scan that has no ranges.
 */
export function layoutOfPart(segments: number, ranges = WORKER_RANGES): RangeLayout | undefined {
  const count = fitting(ranges, segments);
  return count > 1 ? { count, interleaved: false } : undefined;
}

const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most));
const powerOfTwo = (value: number): number => 2 ** Math.max(0, Math.floor(Math.log2(value)));
const fitting = (ranges: number, segments: number): number =>
  clamp(ranges, 1, Math.floor(MAX_SCAN_SEGMENTS / segments));
