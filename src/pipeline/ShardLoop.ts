import { setImmediate } from "node:timers/promises";
import { Abstraction } from "../di/index.ts";
import { awaitedLater } from "../support/concurrency.ts";
import { noteWait } from "../support/limits.ts";
import { noteProgress, waitingFor } from "../support/waits.ts";
import { Account, PageResult } from "./Account.ts";
import { Commands } from "./Commands.ts";
import type { LateWork } from "./LateWork.ts";
import type { LiveMetrics } from "./LiveMetrics.ts";
import type { LookAhead } from "./PipelineRunner.ts";
import type { AnyProcessor } from "./Processor.ts";
import type { PageRange } from "./ranges.ts";
import type { RecordObserver, RecordRouter } from "./RecordRouter.ts";
import type { Page, SourceRecord } from "./Scanner.ts";

/** A flush comes early once it holds this much of the source, which bounds memory when items are large. */
const MAX_FLUSH_BYTES = 4 * 1024 * 1024;
/** Likewise for pages, so that a long run of empty ones still moves the checkpoint. */
const MAX_EMPTY_PAGES = 64;
/** A lower `flushEvery` asks for smaller flushes than a range's page, and for each to see the one before. */
const LEAST_FLUSH_BY_RANGE = 500;
/** With this many ranges being written, a wait for the next page is a wait for the target. */
const BACKED_UP_RANGES = 8;

/** Called once every processor has had a flush, and before its pages are committed. */
export type AfterFlush = () => Promise<void>;
export const AfterFlush = new Abstraction<AfterFlush>("AfterFlush");

export interface ShardSink {
  /** Receives pages, each once all of its commands are acknowledged. The last one's position is past all so far. */
  commit(results: readonly PageResult[]): void | Promise<void>;
  readonly observers?: readonly RecordObserver[];
}

interface Collaborators {
  readonly router: RecordRouter;
  readonly sink: ShardSink;
  readonly processors: readonly AnyProcessor[];
  readonly flushEvery: number;
  /** The processors can take flushes of several ranges at once. */
  readonly flushesByRange: boolean;
  readonly late: LateWork;
  readonly live: LiveMetrics;
  readonly lookAheads: readonly LookAhead[];
  readonly afterFlush: AfterFlush;
  readonly onUnclaimed: (key: string) => void;
}

/**
 * Fills one buffer of commands while the one before is written. Flushes do not overlap, so two writes to one key cannot
 * race and pages are acknowledged in order. Where the processors allow, that holds for each range by itself instead:
 * a page is a flush, and waits for no other range's.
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
  readonly #rangesInFlight = new Map<number, Promise<void>>();
  #isByRange: boolean;
  #isReading = true;
  #isAtEnd = false;

  constructor(collaborators: Collaborators) {
    this.#with = collaborators;
    this.#overlaps = collaborators.processors.every(processor => processor.overlapsFlush);
    this.#isByRange = collaborators.flushesByRange && collaborators.flushEvery >= LEAST_FLUSH_BY_RANGE;
  }

  run(pages: AsyncIterable<Page>): Promise<void> {
    const { router } = this.#with;
    return waitingFor(
      () =>
        router.awaited() ?? (this.#isReading && this.#rangesInFlight.size === 0 ? "the source's next page" : undefined),
      () => this.#run(pages),
    );
  }

  async #run(pages: AsyncIterable<Page>): Promise<void> {
    try {
      let since = performance.now();
      for await (const page of pages) {
        noteWait(this.#rangesInFlight.size >= BACKED_UP_RANGES ? "target" : "source", performance.now() - since);
        this.#isReading = false;
        noteProgress();
        if (this.#isByRange && page.range && !page.isRepeat) await this.#takeByRange(page, page.range);
        else await this.#take(page);
        this.#isReading = true;
        since = performance.now();
      }
      this.#isReading = false;
      await this.#endRanges();
      this.#isAtEnd = true;
      await this.#flush({ execute: this.#commands.keys().length > 0 || !this.#inFlight });
    } catch (error) {
      // What is already on its way may still be acknowledged and committed.
      await Promise.allSettled([this.#inFlight, ...this.#rangesInFlight.values()]);
      throw error;
    }
    await this.#inFlight;
  }

  async #open({ records, position, metrics, isRepeat }: Page): Promise<PageResult> {
    const { lookAheads, live } = this.#with;
    for (const peek of lookAheads) await waitingFor("the preset's look-ahead", () => peek(records));
    const result = new PageResult(position, isRepeat ? undefined : live);
    Object.assign(result.tally.metrics, metrics);
    return result;
  }

  #route(source: SourceRecord, result: PageResult, commands: Commands): Promise<void> {
    const account = new Account(source, result);
    result.accounts.push(account);
    noteProgress();
    return this.#with.router.route(account, commands);
  }

  async #takeByRange(page: Page, range: PageRange): Promise<void> {
    const since = performance.now();
    const result = await this.#open(page);
    const commands = new Commands();
    for (const source of page.records) await this.#route(source, result, commands);
    noteWait("code", performance.now() - since);
    await this.#rangesInFlight.get(range.id);
    const written = awaitedLater(this.#write(page.records.length > 0 ? commands : undefined, [result], range));
    this.#rangesInFlight.set(range.id, written);
    // One that fails stays, so that its error is met again.
    written.then(
      () => this.#rangesInFlight.delete(range.id),
      () => {},
    );
    range.hold(written);
    await setImmediate();
  }

  /** From here on, positions are those of the pages in their order. */
  async #endRanges(): Promise<void> {
    this.#isByRange = false;
    await Promise.all(this.#rangesInFlight.values());
  }

  async #take(page: Page): Promise<void> {
    const { records, flush, isRepeat } = page;
    const { flushEvery } = this.#with;
    if (this.#isByRange) await this.#endRanges();
    const since = performance.now();
    const result = await this.#open(page);
    if (records.length === 0) this.#results.push(result);
    for (const source of records) {
      await this.#route(source, result, this.#commands);
      if (result.accounts.length === records.length && !isRepeat) this.#results.push(result);
      this.#bytes += source.bytes;
      if (++this.#records >= flushEvery || this.#bytes >= MAX_FLUSH_BYTES) await this.#flush({ execute: true });
    }
    if (flush || this.#results.length - this.#records > MAX_EMPTY_PAGES)
      await this.#flush({ execute: this.#records > 0 });
    noteWait("code", performance.now() - since);
  }

  async #flush({ execute }: { execute: boolean }): Promise<void> {
    const since = performance.now();
    await this.#inFlight;
    this.#inFlight = awaitedLater(this.#write(execute ? this.#commands : undefined, this.#results));
    this.#commands = new Commands();
    this.#results = [];
    this.#records = this.#bytes = 0;
    // One turn of the event loop puts the requests on the wire before the next records take the CPU.
    await (this.#overlaps ? setImmediate() : this.#inFlight);
    // This is part of the time that its page is taking.
    noteWait("target", performance.now() - since);
    noteWait("code", since - performance.now());
  }

  async #write(commands: Commands | undefined, results: readonly PageResult[], range?: PageRange): Promise<void> {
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
    if (range) results[0].position = range.commit();
    if (results.length > 0) await this.#with.sink.commit(results);
  }
}
