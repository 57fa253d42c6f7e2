import type { RangeLayout } from "../../pipeline/ranges.ts";
import { spreadOrder } from "../../support/spread.ts";

/**
 * The `Segment` and `TotalSegments` to scan for each of a shard's ranges. With one layout, the ranges of all shards are
 * the segments of one parallel scan, each once.
 */
export function scanSegmentsOf(
  { segment, total }: { segment: number; total: number },
  { count, interleaved }: RangeLayout,
): { segment: number; totalSegments: number }[] {
  // Workers start in the order of their numbers, so this keeps those that run together far apart.
  const offset = interleaved ? spreadOrder(total)[segment] : 0;
  return Array.from({ length: count }, (_, range) => ({
    segment: interleaved ? range * total + offset : segment * count + range,
    totalSegments: total * count,
  }));
}
