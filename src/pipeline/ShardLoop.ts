import { setImmediate } from "node:timers/promises";
import { Abstraction } from "../di/index.ts";
import { awaitedLater } from "../support/concurrency.ts";
import { noteProgress, waitingFor } from "../support/waits.ts";
import { Account, PageResult } from "./Account.ts";
import { Commands } from "./Commands.ts";
import type { LateWork } from "./LateWork.ts";
import type { LiveMetrics } from "./LiveMetrics.ts";
import type { LookAhead } from "./PipelineRunner.ts";
import type { Processor } from "./Processor.ts";
import type { RecordObserver, RecordRouter } from "./RecordRouter.ts";
import type { Page } from "./Scanner.ts";

/** A flush comes early once it holds this much of the source, which bounds memory when items are large. */
const MAX_FLUSH_BYTES = 4 * 1024 * 1024;
/** Likewise for pages, so that a long run of empty ones still moves the checkpoint. */
const MAX_EMPTY_PAGES = 64;

/** Called once every processor has had a flush, and before its pages are committed. */
export type AfterFlush = () => Promise<void>;
export const AfterFlush = new Abstraction<AfterFlush>("AfterFlush");

export interface ShardSink {
  /** Receives pages in scan order, each once all of its commands are acknowledged. */
  commit(results: readonly PageResult[]): void | Promise<void>;
  readonly observers?: readonly RecordObserver[];
}

interface Collaborators {
  readonly router: RecordRouter;
  readonly sink: ShardSink;
  readonly processors: readonly Processor.Interface<any, any>[];
  readonly flushEvery: number;
  readonly late: LateWork;
  readonly live: LiveMetrics;
  readonly lookAheads: readonly LookAhead[];
  readonly afterFlush: AfterFlush;
  readonly onUnclaimed: (key: string) => void;
}

/**
 * Fills one buffer of commands while the one before is written. Flushes never overlap each other, so two writes to
 * one key cannot race and pages are acknowledged in order.
 */
export class ShardLoop {
  readonly #with: Collaborators;
  readonly #overlaps: boolean;
  #commands = new Commands();
  #records = 0;
  #bytes = 0;
  /** Pages whose last record is in the buffer or in an earlier one. */
  #results: PageResult[] = [];
  #inFlight?: Promise<void>;
  #isReading = true;
  #isAtEnd = false;

  constructor(collaborators: Collaborators) {
    this.#with = collaborators;
    this.#overlaps = collaborators.processors.every(processor => processor.overlapsFlush);
  }

  run(pages: AsyncIterable<Page>): Promise<void> {
    const { router } = this.#with;
    return waitingFor(
      () => router.awaited() ?? (this.#isReading ? "the source's next page" : undefined),
      () => this.#run(pages),
    );
  }

  async #run(pages: AsyncIterable<Page>): Promise<void> {
    try {
      for await (const page of pages) {
        this.#isReading = false;
        noteProgress();
        await this.#take(page);
        this.#isReading = true;
      }
      this.#isReading = false;
      this.#isAtEnd = true;
      await this.#flush(this.#commands.keys().length > 0 || !this.#inFlight);
    } catch (error) {
      // What is already on its way may still be acknowledged and committed.
      await this.#inFlight?.catch(() => {});
      throw error;
    }
    await this.#inFlight;
  }

  async #take({ records, position, flush, metrics, isRepeat }: Page): Promise<void> {
    const { router, flushEvery, lookAheads, live } = this.#with;
    for (const peek of lookAheads) await waitingFor("the preset's look-ahead", () => peek(records));
    const result = new PageResult(position, isRepeat ? undefined : live);
    Object.assign(result.tally.metrics, metrics);
    if (records.length === 0) this.#results.push(result);
    for (const source of records) {
      const account = new Account(source, result);
      await router.route(account, this.#commands);
      noteProgress();
      if (result.accounts.push(account) === records.length && !isRepeat) this.#results.push(result);
      this.#bytes += source.bytes;
      if (++this.#records >= flushEvery || this.#bytes >= MAX_FLUSH_BYTES) await this.#flush(true);
    }
    if (flush || this.#results.length - this.#records > MAX_EMPTY_PAGES) await this.#flush(this.#records > 0);
  }

  async #flush(execute: boolean): Promise<void> {
    await this.#inFlight;
    this.#inFlight = awaitedLater(this.#write(execute ? this.#commands : undefined, this.#results));
    this.#commands = new Commands();
    this.#results = [];
    this.#records = this.#bytes = 0;
    // One turn of the event loop puts the requests on the wire before the next records take the CPU.
    await (this.#overlaps ? setImmediate() : this.#inFlight);
  }

  async #write(commands: Commands | undefined, results: readonly PageResult[]): Promise<void> {
    const isLast = this.#isAtEnd;
    if (commands) {
      if (!this.#overlaps) commands.restoreGivenObjects();
      for (const processor of this.#with.processors) {
        await waitingFor(`the writes of ${processor.constructor.name}`, () => processor.execute(commands));
      }
      commands.shareFailures();
      await this.#with.afterFlush();
      for (const key of commands.unclaimedKeys()) this.#with.onUnclaimed(key);
    }
    if (isLast) await this.#with.late.linger();
    this.#with.late.check();
    for (const result of results) result.close();
    if (results.length > 0) await this.#with.sink.commit(results);
  }
}
