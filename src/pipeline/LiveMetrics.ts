import { Abstraction } from "../di/index.ts";
import type { Limit } from "../support/limits.ts";

/** Live numbers for the progress display. Unlike an account's, they are not saved and need not be exact. */
export interface LiveMetrics {
  /** Requests that a store throttled. */
  throttled: number;
  /** Records with an acknowledged write, whose pages are not yet committed. */
  ahead?: number;
  /** What has lately set the pace. */
  limit?: Limit;
  /** Under `follow`: how far the target is behind the source. */
  lagMs?: number;
}

export const LiveMetrics = new Abstraction<LiveMetrics>("LiveMetrics");
