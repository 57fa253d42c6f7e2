import { setFlagsFromString } from "node:v8";
import { Cache } from "../../pipeline/context.ts";
import { LiveMetrics } from "../../pipeline/LiveMetrics.ts";
import type { Page } from "../../pipeline/Scanner.ts";
import { CurrentImages } from "../../stores/dynamodb/streams/CurrentImages.ts";
import { HOUR_MS, RETENTION_MS, type StreamPosition } from "../../stores/dynamodb/streams/position.ts";
import { StreamReader } from "../../stores/dynamodb/streams/StreamReader.ts";
import { lookUps } from "../../support/lookUps.ts";
import type { SourceRequest } from "../worker/taskSources.ts";
import { followedTable, openStream, readStart } from "./followed.ts";

/** With no changes, an empty page still moves the checkpoint and brings a failed write to light. */
const QUIET_PAGE_EVERY_MS = 2000;
const LAG_EVERY_MS = 100;
/** Remembered writes outlive the young generation, and V8 would let them pile up to four times the live heap. */
const HEAP_GROWTH = "--heap-growing-percent=50";

/** The source table's changes, until the run is stopped or, with `--until-idle`, they have ceased. */
export async function* streamPages({ session, position, stop }: SourceRequest): AsyncIterable<Page> {
  const { container, intent, log } = session;
  setFlagsFromString(HEAP_GROWTH);
  const from = (position as StreamPosition | undefined) ?? (await readStart(session));
  const stream = openStream(session, from.arn);
  const reader = new StreamReader(stream, from, session.settings.stream.emptyReplies);
  const images = new CurrentImages(followedTable(session), stream);
  const idleMs = (intent.untilIdle ?? Infinity) * 1000;
  let [changedAt, pagedAt] = [performance.now(), -Infinity];
  let appliedUpTo = reader.readUpTo;
  let warnedAtHours = RETENTION_MS / HOUR_MS / 2 - 1;

  const live = container.resolve(LiveMetrics);
  const measuring = setInterval(() => (live.lagMs = Math.max(0, stream.now() - appliedUpTo)), LAG_EVERY_MS).unref();
  try {
    while (!stop.aborted) {
      const isIdle = performance.now() - changedAt >= idleMs;
      const { repeated, fresh } = await reader.read({ hurry: isIdle });
      images.begin();
      const hasChanges = repeated.length + fresh.length > 0;
      if (hasChanges) {
        // Every look-up for these changes is now made after the last of them.
        container.resolve(Cache).clear();
        lookUps.generation++;
      }
      if (repeated.length > 0) yield { records: await images.recordsOf(repeated), isRepeat: true };
      if (hasChanges || performance.now() - pagedAt >= QUIET_PAGE_EVERY_MS) {
        const records = await images.recordsOf(fresh);
        yield { records, position: reader.position(), flush: true, metrics: { changes: records.length } };
        pagedAt = performance.now();
      }
      appliedUpTo = reader.readUpTo;

      const hours = Math.floor(reader.backlogMs() / HOUR_MS);
      if (hours > warnedAtHours) {
        log.logger.warn("The run is %d hours behind, and the stream keeps changes for 24.", (warnedAtHours = hours));
      }
      if (hasChanges) changedAt = performance.now();
      else if (isIdle && (await reader.isDrained())) return;
    }
  } finally {
    clearInterval(measuring);
    reader.close();
  }
}
