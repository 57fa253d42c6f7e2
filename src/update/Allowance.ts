import type { Task } from "../state/manifest.ts";
import {
  NEW_TABLE_UNITS,
  PARTITION_WRITE_UNITS,
  readCapacityOf,
  writeCapacityOf,
} from "../stores/dynamodb/capacity.ts";
import type { TableDescription } from "../stores/dynamodb/KeySchema.ts";
import { scanSegmentsOf } from "../stores/dynamodb/ranges.ts";

export const DEFAULT_SHARE = 0.5;
const PARTITION_READ_UNITS = 3000;
const PARTITION_BYTES = 10 * 1024 ** 3;

export interface AllowanceOptions {
  readonly table: TableDescription;
  /** The scan that the keys come from. */
  readonly scan: Pick<Task, "segment" | "total" | "ranges">;
  /** False when the keys of any task may be anywhere in the table. */
  readonly isInScanOrder: boolean;
  readonly workers: number;
  /** 1 lifts every limit. */
  readonly share: number;
  /** A cap takes the place of the share of the whole table's capacity. */
  readonly caps: { readonly maxReadUnits?: number; readonly maxWriteUnits?: number };
}

/**
 * What one task may use of a table that an application depends on. The table is divided into lanes: equal stretches of
 * the scan's order, each of one partition or more. A lane gets a share of one partition, split among its workers.
 */
export class Allowance {
  /** Units a second in each lane, for this task. */
  readonly writeUnits: number;
  readonly readUnits: number;
  /** Units a second for the whole run, if all lanes are busy. */
  readonly allWriteUnits: number;
  readonly #laneOfRange: readonly number[];

  constructor({ table, scan, isInScanOrder, workers, share, caps }: AllowanceOptions) {
    const { total, ranges: layout = { count: 1, interleaved: false } } = scan;
    const allRanges = total * layout.count;
    // Partitions come about by halving, and no range may lie in two lanes.
    let lanes = 1;
    const most = isInScanOrder ? leastPartitionsOf(table) : 1;
    while (2 * lanes <= most && allRanges % (2 * lanes) === 0) lanes *= 2;
    this.#laneOfRange = scanSegmentsOf(scan, layout).map(({ segment }) => Math.floor((segment * lanes) / allRanges));

    const tasks = layout.interleaved ? allRanges / lanes : tasksInLane(total, lanes);
    const sharers = Math.min(tasks, total, workers);
    const laneUnits = (partition: number, capacity = Infinity): number =>
      share === 1 ? Infinity : share * Math.min(partition, capacity / lanes);
    const write = laneUnits(
      PARTITION_WRITE_UNITS,
      caps.maxWriteUnits ? undefined : writeCapacityOf(table)?.unitsPerSecond,
    );
    const read = laneUnits(PARTITION_READ_UNITS, caps.maxReadUnits ? undefined : readCapacityOf(table)?.unitsPerSecond);
    this.writeUnits = write / sharers;
    this.readUnits = read / sharers;
    this.allWriteUnits = Math.min(lanes * write, caps.maxWriteUnits ?? Infinity);
  }

  laneOf(range = 0): number {
    return this.#laneOfRange[range] ?? this.#laneOfRange[0];
  }
}

/** The most of `total` equal stretches that reach into one of `lanes` equal stretches. */
function tasksInLane(total: number, lanes: number): number {
  const isAligned = total % lanes === 0 || lanes % total === 0;
  return Math.ceil(total / lanes) + (isAligned ? 0 : 1);
}

/** DynamoDB does not tell. The table needs this many for its size and for the throughput that it promises. */
function leastPartitionsOf(table: TableDescription): number {
  const { WarmThroughput: warm, ProvisionedThroughput: provisioned, TableSizeBytes = 0 } = table;
  const isOnDemand = table.BillingModeSummary?.BillingMode === "PAY_PER_REQUEST";
  const writeUnits = Math.max(
    warm?.WriteUnitsPerSecond ?? (isOnDemand ? NEW_TABLE_UNITS : 0),
    provisioned?.WriteCapacityUnits ?? 0,
  );
  const readUnits = Math.max(warm?.ReadUnitsPerSecond ?? 0, provisioned?.ReadCapacityUnits ?? 0);
  return Math.ceil(
    Math.max(1, writeUnits / PARTITION_WRITE_UNITS, readUnits / PARTITION_READ_UNITS, TableSizeBytes / PARTITION_BYTES),
  );
}
