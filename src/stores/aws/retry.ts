import { setTimeout as sleep } from "node:timers/promises";
import type { RetrySettings, Side } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { LiveMetrics } from "../../pipeline/LiveMetrics.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { StoreError, UserError, messageOf } from "../../support/errors.ts";
import { noteThrottle, type Limit } from "../../support/limits.ts";
import { waitingFor } from "../../support/waits.ts";
import { Credentials } from "./Credentials.ts";
import { classify, ReplyError, type Fault } from "./faults.ts";
import { describeThrottling, isHotRange, limitBehind } from "./throttling.ts";

const MAX_BACKOFF_MS = 30_000;
/** Throttling goes on for long, so its waits stay short enough to notice when it ends. */
const MAX_THROTTLE_BACKOFF_MS = 5000;
const MIN_THROTTLE_BACKOFF_MS = 10;

export interface RetryOptions {
  readonly side: Side;
  /** For messages, such as `Scan of table orders`. */
  readonly action: string;
  readonly settings: Pick<RetrySettings, "maxRetries" | "initialBackoffMs">;
  /** Fixed waits, one for each retry, instead of `settings`. */
  readonly scheduleMs?: readonly number[];
  readonly onThrottle?: () => void;
  /** An attempt ended with no refusal and no result, so it may have been carried out. */
  readonly onNoAnswer?: () => void;
  /** Throttling of one key range is thrown, as `throttled`, for a caller that has other ranges to go on with. */
  readonly throwsHotRange?: boolean;
  /** Error codes that are final for this request, whatever they mean elsewhere. */
  readonly refusals?: readonly string[];
}

function jitteredBackoff(initialMs: number, attempt: number, capMs: number): number {
  return Math.min(capMs, initialMs * 2 ** Math.min(attempt, 30)) * (0.75 + Math.random() / 2);
}

export function throttleBackoffMs({ initialBackoffMs }: RetryOptions["settings"], streak: number): number {
  return jitteredBackoff(Math.max(initialBackoffMs, MIN_THROTTLE_BACKOFF_MS), streak, MAX_THROTTLE_BACKOFF_MS);
}

/** The one retry policy of all stores. */
export class RetrierImpl {
  readonly #credentials: Credentials.Interface;
  readonly #logger: Logger.Interface;
  readonly #live: LiveMetrics;
  readonly #toldThrottles = new Set<string>();

  constructor(credentials: Credentials.Interface, logger: Logger.Interface, live: LiveMetrics) {
    this.#credentials = credentials;
    this.#logger = logger;
    this.#live = live;
  }

  /**
   * Throttling is retried without end, transient faults `maxRetries` times, and expired credentials once after a
   * refresh. Anything else is thrown at once, as a `StoreError` that names the side. `attempt` sets its own timeout.
   */
  run<T>(options: RetryOptions, attempt: () => Promise<T>): Promise<T> {
    let last = "";
    return waitingFor(
      () => `${options.action} on the ${options.side}${last}`,
      () => this.#run(options, attempt, fault => (last = `, which ${fault}`)),
    );
  }

  async #run<T>(options: RetryOptions, attempt: () => Promise<T>, onFault: (fault: string) => void): Promise<T> {
    const { side, action, settings, scheduleMs } = options;
    let throttles = 0;
    let retries = 0;
    let refreshed = false;
    for (;;) {
      const generation = this.#credentials.generation(side);
      try {
        return await attempt();
      } catch (cause) {
        if (cause instanceof UserError || (cause instanceof StoreError && cause.kind !== "transient")) throw cause;
        const { kind: usualKind, code, remedy } = classify(cause);
        const kind = options.refusals?.includes(code) ? "rejected" : usualKind;
        const reason = messageOf(cause).includes(code) ? messageOf(cause) : `${code}: ${messageOf(cause)}`;
        onFault(`${kind === "throttled" ? "is throttled" : "failed"} (${reason})`);
        if (kind === "transient") options.onNoAnswer?.();
        if (kind === "throttled") {
          this.#tellWhyThrottled(side, cause);
          const reasons = cause instanceof ReplyError ? cause.throttlingReasons : undefined;
          this.countThrottle(limitBehind(side, reasons));
          if (options.throwsHotRange && isHotRange(reasons)) throw new StoreError(kind, code, reason, { cause });
          await this.#backOff(options, throttles++);
        } else if (kind === "transient" && retries < (scheduleMs?.length ?? settings.maxRetries)) {
          const wait = scheduleMs?.[retries] ?? jitteredBackoff(settings.initialBackoffMs, retries, MAX_BACKOFF_MS);
          // A single dropped connection is routine.
          this.#logger[retries++ === 0 ? "debug" : "warn"]("%s on the %s failed (%s). Retrying.", action, side, reason);
          await sleep(wait);
        } else if (kind === "expired" && !refreshed) {
          refreshed = true;
          this.#credentials.invalidate(side, generation);
        } else {
          throw new StoreError(kind, code, explain({ kind, code, remedy }, options, reason, retries), { cause });
        }
      }
    }
  }

  /** For throttling that arrives inside a successful reply. `streak` counts the waits since the last progress. */
  waitOutThrottle(options: RetryOptions, streak: number): Promise<void> {
    const what = `${options.action} on the ${options.side}, which is throttled`;
    this.countThrottle(limitBehind(options.side));
    return waitingFor(what, () => this.#backOff(options, streak));
  }

  /** For the progress display. A caller that does its own waiting calls this itself. */
  countThrottle(limit: Limit): void {
    this.#live.throttled++;
    noteThrottle(limit);
  }

  async #backOff(options: RetryOptions, streak: number): Promise<void> {
    options.onThrottle?.();
    if (streak > 0 && streak % 10 === 0) this.#logger.debug("%s is still throttled.", options.action);
    await sleep(throttleBackoffMs(options.settings, streak));
  }

  #tellWhyThrottled(side: Side, error: unknown): void {
    if (!(error instanceof ReplyError)) return;
    for (const reason of error.throttlingReasons ?? []) {
      const text = describeThrottling(side, reason);
      if (!this.#toldThrottles.has(text)) this.#logger.warn("%s", text);
      this.#toldThrottles.add(text);
    }
  }
}

function explain({ kind, remedy }: Fault, { side, action }: RetryOptions, reason: string, retries: number): string {
  const because = reason.replace(/\.$/, "");
  if (kind === "expired") {
    return `The ${side} credentials are expired, invalid or missing (${because}). Renew them, or correct ${side}.credentials.`;
  }
  if (remedy) return `${action} on the ${side} failed (${because}). ${remedy}.`;
  if (kind === "denied") return `Access denied on the ${side}: ${action} (${because}).`;
  if (kind === "transient") return `${action} on the ${side} failed ${retries + 1} times (${because}).`;
  return `${action} on the ${side} was refused (${because}).`;
}

export const Retrier = new Abstraction<RetrierImpl>("Retrier");
export namespace Retrier {
  export type Interface = RetrierImpl;
}
Retrier.createImplementation({ implementation: RetrierImpl, dependencies: [Credentials, Logger, LiveMetrics] });
