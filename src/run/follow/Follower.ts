import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { SourceEstimate } from "../../pipeline/Scanner.ts";
import { emptyTally } from "../../pipeline/Tally.ts";
import { NewTables } from "../../stores/dynamodb/NewTables.ts";
import {
  HOUR_MS,
  RETENTION_MS,
  backlogMs,
  positionTrimmed,
  startOf,
  streamTurnedOff,
  type StreamPosition,
} from "../../stores/dynamodb/streams/position.ts";
import { UserError } from "../../support/errors.ts";
import { COLLISIONS_FILE, auditKeys, mayCollide } from "../orchestrator/keyAudit.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoint, readCheckpoints } from "../../state/checkpoint.ts";
import { writeDocument } from "../../state/documents.ts";
import { STREAM_SOURCE, type RunManifest, type Task } from "../../state/manifest.ts";
import type { WorkerPool } from "../orchestrator/WorkerPool.ts";
import { checkStream, refuseUnfollowable, streamArnOf } from "./checks.ts";
import { STREAM_START, followedTable, openStream, readStart } from "./followed.ts";

/** A copy that would end later than this leaves too little time to catch up. */
const LONG_COPY_MS = 18 * HOUR_MS;
const WATCH_EVERY_MS = 5 * 60_000;
const SPEED_UP =
  "Raise pipeline.segments, --workers or the rate caps, or load the target from an export and use --no-copy.";

/** The orchestrator's part of `follow`: what comes before, beside and after the copy. */
export class Follower {
  readonly #session: Session;
  readonly #task: Task;
  readonly #manifest: RunManifest;
  readonly #isResume: boolean;
  #start?: StreamPosition;

  /** Throws if the preset cannot follow. */
  constructor(session: Session, manifest: RunManifest, isResume: boolean) {
    refuseUnfollowable(session);
    this.#session = session;
    this.#task = manifest.tasks.find(task => task.source === STREAM_SOURCE)!;
    this.#manifest = manifest;
    this.#isResume = isResume;
  }

  /** A new run settles them only after the preflight. */
  get #copyTasks(): Task[] {
    return this.#manifest.tasks.filter(task => task.source !== STREAM_SOURCE);
  }

  /** For the preflight. It throws when a resumed run has lost its place in the stream. */
  readonly check = async (): Promise<AccessCheck.Entry[]> => {
    const session = this.#session;
    const description = await followedTable(session)
      .describe({ quickly: true })
      .catch(() => undefined);
    if (description && this.#isResume) {
      this.#start = await readStart(session);
      if (streamArnOf(description) !== this.#start.arn) throw streamTurnedOff();
    }
    const entries = await checkStream(session);
    if (this.#start && !(await this.#hasBegun()) && this.#ageMs() > RETENTION_MS) throw positionTrimmed();
    if (description && !this.#isResume && this.#copyTasks.length > 0) {
      const { maxReadUnits = Infinity, maxWriteUnits = Infinity } = session.settings.ddb;
      const { TableSizeBytes: bytes = 0, ItemCount: items = 0 } = description;
      const seconds = Math.max(bytes / 4096 / maxReadUnits, Math.max(items, bytes / 1024) / maxWriteUnits);
      this.#warnIfLong(seconds * 1000);
    }
    return entries;
  };

  /** Stores the place in the stream. Nothing may be copied before this. */
  async markStart(): Promise<void> {
    const session = this.#session;
    if (this.#isResume) return void (this.#start ??= await readStart(session));
    const table = followedTable(session);
    const arn = streamArnOf(await table.describe());
    if (!arn) throw new UserError(`The table ${table.name} has no stream. Run again to see how to turn it on.`);
    this.#start = await startOf(openStream(session, arn), arn, this.#copyTasks.length > 0);
    await writeDocument(session.store, STREAM_START, this.#start);
  }

  /** Runs `copy` and, if that finishes, the stream. */
  async run(pool: WorkerPool, estimate: SourceEstimate, stop: AbortSignal, copy: () => Promise<void>): Promise<void> {
    const isCopied = (): boolean => this.#copyTasks.every(task => pool.isDone(task));
    const [since, before] = [performance.now(), pool.scanned()];
    const watch = (): void => {
      const [done, left] = [pool.scanned() - before, Math.max(0, (estimate.records ?? 0) - pool.scanned())];
      if (!isCopied()) this.#warnIfLong(this.#ageMs() + (done && ((performance.now() - since) * left) / done));
    };
    watch();
    const watching = setInterval(watch, WATCH_EVERY_MS);
    await copy().finally(() => clearInterval(watching));
    if (!isCopied() || stop.aborted || pool.errors.size > 0) return;

    for (const processor of this.#session.runner.getProcessors()) await processor.afterCopy?.();
    await this.#session.container.resolve(NewTables).afterLoad();
    if (!(await this.#hasBegun())) await this.#warnOfCollisions();
    await pool.run([this.#task]);
  }

  async #hasBegun(): Promise<boolean> {
    return (await readCheckpoint(this.#session.store, this.#task)).position !== undefined;
  }

  #ageMs(): number {
    return backlogMs(this.#start!, openStream(this.#session, this.#start!.arn).now());
  }

  #warnIfLong(copyMs: number): void {
    if (copyMs < LONG_COPY_MS) return;
    const warning = "The copy may end %d hours or more after it began, and the stream keeps changes for only 24. %s";
    this.#session.log.logger.warn(warning, Math.floor(copyMs / HOUR_MS), SPEED_UP);
  }

  /** The summary has them too, but may be days away. */
  async #warnOfCollisions(): Promise<void> {
    const { store, folder, log } = this.#session;
    const states = await readCheckpoints(store, this.#copyTasks);
    if (!states.some(({ checkpoint }) => mayCollide(this.#session, checkpoint.tally))) return;
    const tally = emptyTally();
    await auditKeys(this.#session, states, [], tally);
    if (!tally.metrics.collisions) return;
    const warning = "The copy wrote different records to one target key (collisions: %d). See %s/%s.";
    log.logger.warn(warning, tally.metrics.collisions, folder, COLLISIONS_FILE);
  }
}
