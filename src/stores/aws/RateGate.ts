import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { noteWait } from "../../support/limits.ts";
import { waitingFor } from "../../support/waits.ts";

export type UnitKind = "read" | "write";

/** A late timer or a busy moment is made up for, up to this long. */
const SLACK_MS = 50;
const CAP_NAMES = { read: "the cap of tuning.ddb.maxReadUnits", write: "the cap of tuning.ddb.maxWriteUnits" };

export interface RateGate {
  /** Units a second for the whole run, if capped. */
  cap(kind: UnitKind): number | undefined;
  /** Resolves when `units` may be spent. Requests are served in order, and idle time earns next to no burst. */
  take(kind: UnitKind, units: number): Promise<void>;
}

/** Holds DynamoDB's read and write units to the configured caps. Workers share the orchestrator's. */
export const RateGate = new Abstraction<RateGate>("RateGate");

/** Books `units` and answers how many milliseconds to wait before spending them. */
export type Reserve = (kind: UnitKind, units: number) => number | Promise<number>;

function capOf({ ddb }: Settings, kind: UnitKind): number | undefined {
  return kind === "read" ? ddb.maxReadUnits : ddb.maxWriteUnits;
}

/** Paces this process's bookings at `share` of the caps. */
export function createPacer(settings: Settings, share = 1): (kind: UnitKind, units: number) => number {
  const freeAt = { read: -Infinity, write: -Infinity };
  return (kind, units) => {
    const now = performance.now();
    const start = Math.max(now - SLACK_MS, freeAt[kind]);
    freeAt[kind] = start + (1000 * units) / (share * (capOf(settings, kind) ?? Infinity));
    return Math.max(0, start - now);
  };
}

export function createRateGate(settings: Settings, reserve: Reserve): RateGate {
  // Waits overlap, and each moment is to count once.
  const notedUntil = { read: 0, write: 0 };
  return {
    cap: kind => capOf(settings, kind),
    async take(kind, units) {
      const waitMs = capOf(settings, kind) === undefined ? 0 : await reserve(kind, units);
      if (waitMs <= 0) return;
      const now = performance.now();
      const from = Math.max(now, notedUntil[kind]);
      notedUntil[kind] = Math.max(from, now + waitMs);
      noteWait(`${kind}Cap`, notedUntil[kind] - from);
      await waitingFor(CAP_NAMES[kind], () => sleep(waitMs));
    },
  };
}
