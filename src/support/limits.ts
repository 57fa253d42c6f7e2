// What holds this process back, so that the progress display can name it.

/** The first four are why the target throttles. `target`, `source` and `code` are plain waiting for each. */
export type LimitKind =
  | "partitions"
  | "index"
  | "capacity"
  | "quota"
  | "sourceCapacity"
  | "writeCap"
  | "rangeCap"
  | "readCap"
  | "share"
  | "cpu"
  | "target"
  | "source"
  | "code";

export interface Limit {
  readonly kind: LimitKind;
  /** Of the index. */
  readonly name?: string;
  /** The store throttled without saying why, so this is inferred from the table's description. */
  readonly isGuess?: boolean;
}

export interface PlannedLimit extends Limit {
  /** The least that the real run takes because of it. */
  readonly seconds: number;
  readonly unitsPerSecond?: number;
}

const WINDOW_MS = 2000;
/** A table gives its reason only when it refuses a whole request, so one is believed for long. */
const REASON_LASTS_MS = 60_000;
/** Less throttling than this in a window does not set the pace. */
const MIN_THROTTLES = 2;
const BUSY_SHARE = 0.85;

const NO_WAITS = { target: 0, source: 0, code: 0, writeCap: 0, rangeCap: 0, readCap: 0, share: 0 };
const waitedMs = { ...NO_WAITS };
let throttles: { limit: Limit; count: number } | undefined;
let scarceAt = -Infinity;
let lastReason: { limit: Limit; at: number } | undefined;

export function noteWait(kind: keyof typeof NO_WAITS, ms: number): void {
  waitedMs[kind] += ms;
}

/** A table has refused a write, or is written under a cap. */
export function noteScarceWrites(): void {
  scarceAt = performance.now();
}

/** Whether it matters, just now, how evenly writes are spread. */
export function areWritesScarce(): boolean {
  return performance.now() - scarceAt < REASON_LASTS_MS;
}

export function noteThrottle(limit: Limit): void {
  const at = performance.now();
  if (!limit.isGuess && limit.kind !== "sourceCapacity") lastReason = { limit, at };
  const told = limit.isGuess && lastReason && at - lastReason.at < REASON_LASTS_MS ? lastReason.limit : limit;
  throttles = { limit: told, count: (throttles?.count ?? 0) + 1 };
}

/** Judges the last few seconds. A process has one at a time. */
export class LimitMeter {
  #since = performance.now();
  #loop = performance.eventLoopUtilization();
  #limit: Limit | undefined;

  /** Undefined until there is something to go by. */
  read(now = performance.now()): Limit | undefined {
    if (now - this.#since < WINDOW_MS) return this.#limit;
    this.#limit = this.#judge(now - this.#since) ?? this.#limit;
    this.#since = now;
    this.#loop = performance.eventLoopUtilization();
    throttles = undefined;
    Object.assign(waitedMs, NO_WAITS);
    return this.#limit;
  }

  #judge(elapsedMs: number): Limit | undefined {
    if (waitedMs.writeCap > elapsedMs / 2) return { kind: "writeCap" };
    if (waitedMs.readCap > elapsedMs / 2) return { kind: "readCap" };
    if (waitedMs.share > elapsedMs / 2 && !throttles) return { kind: "share" };
    if (performance.eventLoopUtilization(this.#loop).utilization > BUSY_SHARE) return { kind: "cpu" };
    if (throttles && throttles.count >= MIN_THROTTLES) return throttles.limit;
    if (waitedMs.rangeCap > elapsedMs / 2) return { kind: "rangeCap" };
    const [longest] = (["target", "source", "code"] as const).toSorted((a, b) => waitedMs[b] - waitedMs[a]);
    // One long wait under a cap or a throttle ends in a later window than the one that names its cause.
    const isTelling = waitedMs[longest] > elapsedMs / 4 && waitedMs[longest] < 1.5 * elapsedMs;
    return isTelling && !throttles ? { kind: longest } : undefined;
  }
}

/** The limit that most of the workers report. */
export function commonestLimit(limits: readonly Limit[]): Limit | undefined {
  const votes = (limit: Limit): number => limits.filter(({ kind }) => kind === limit.kind).length;
  return limits.toSorted((a, b) => votes(b) - votes(a))[0];
}
