import { messageOf } from "../support/errors.ts";
import { redact } from "../support/secrets.ts";
import { noteProgress } from "../support/waits.ts";
import type { LiveMetrics } from "./LiveMetrics.ts";
import type { SourceRecord } from "./Scanner.ts";
import { addNote, addSample, count, emptyTally, type Tally } from "./Tally.ts";

export const NOTES_JOURNAL = "notes";
/** The title of notes that ask something of the operator. The summary shows them last. */
export const STEPS_NOTE = "Steps left for you";

/** What unmatched records with no type are counted under, and the topic of their keys among the samples. */
export const NO_TYPE = "(no type)";
export const UNTYPED_SAMPLES = "unmatched";

export type Outcome = "transferred" | "blackholed" | "unmatched" | "failed";

/** All that is known about one page. It is committed as a whole, once every command of the page is acknowledged. */
export class PageResult {
  position: unknown;
  readonly accounts: Account[] = [];
  readonly tally: Tally = emptyTally();
  /** Lines by journal. */
  readonly lines = new Map<string, string[]>();

  #live: LiveMetrics | undefined;
  #ahead = 0;

  constructor(position?: unknown, live?: LiveMetrics) {
    this.position = position;
    this.#live = live;
  }

  /** Shows one more record as progress, until the page is closed and its tally takes over. */
  countAhead(): void {
    this.#ahead++;
    if (this.#live) this.#live.ahead = (this.#live.ahead ?? 0) + 1;
  }

  /** Counts every record's outcome. */
  close(): void {
    let bytes = 0;
    for (const account of this.accounts) {
      bytes += account.source.bytes;
      const heading = account.heading();
      count(this.tally[account.outcome], heading);
      if (heading === NO_TYPE) account.sample(UNTYPED_SAMPLES, account.source.label().key);
      account.settle();
    }
    count(this.tally.metrics, "bytes", bytes);
    if (this.#live?.ahead) this.#live.ahead -= this.#ahead;
    this.#live = undefined;
  }
}

/**
 * One scanned record's fate, and what is said about it. Everything here is committed with the record's page, so it
 * counts exactly once, however often a run is resumed.
 */
export class Account {
  readonly source: SourceRecord;
  outcome: Outcome = "unmatched";
  pipeline?: string;
  /** The first failure's message. */
  cause?: string;
  /** The outcome has been counted, and can no longer change. */
  isSettled = false;
  readonly #result: PageResult;
  #unlessFailed?: [journal: string, line: string][];
  #isAcknowledged = false;

  constructor(source: SourceRecord, result: PageResult) {
    this.source = source;
    this.#result = result;
  }

  /** Sets the record aside with its cause. The run goes on. Keep keys out of the message's first line. */
  fail(error: unknown): void {
    this.outcome = "failed";
    const { origin } = this.source;
    this.cause ??= redact(messageOf(error)) + (origin ? `\n(${origin})` : "");
  }

  /** A store has taken one of the record's writes. Only the progress display depends on it. */
  acknowledge(): void {
    noteProgress();
    if (!this.#isAcknowledged) this.#result.countAhead();
    this.#isAcknowledged = true;
  }

  /** Adds to a count that the summary shows under `title`. */
  note(title: string, label: string, amount = 1): void {
    addNote(this.#result.tally, title, label, amount);
  }

  /** A note about this very record: its key becomes an example in the summary and a line in the run's notes file. */
  report(title: string, label: string, detail?: string): void {
    const { key } = this.source.label();
    this.note(title, label);
    this.sample(title, detail === undefined ? key : `${key} (${detail})`);
    this.save(NOTES_JOURNAL, JSON.stringify({ title, label, key, detail }));
  }

  /** Adds to one of the summary's `metrics`. */
  measure(name: string, amount = 1): void {
    count(this.#result.tally.metrics, name, amount);
  }

  /** Offers an example. The summary keeps the first few of each topic. */
  sample(topic: string, text: string): void {
    addSample(this.#result.tally, topic, text);
  }

  /** Appends a line, which must hold no line feed, to one of the run's journals. */
  save(journal: string, line: string): void {
    const lines = this.#result.lines.get(journal);
    if (lines) lines.push(line);
    else this.#result.lines.set(journal, [line]);
  }

  /** Like `save`, but the line is dropped if the record fails later, so that a retry does not repeat it. */
  saveUnlessFailed(journal: string, line: string): void {
    (this.#unlessFailed ??= []).push([journal, line]);
  }

  /** Called by the page, once the outcome is final. */
  settle(): void {
    this.isSettled = true;
    if (!this.#unlessFailed || this.outcome === "failed") return;
    for (const [journal, line] of this.#unlessFailed) this.save(journal, line);
  }

  /** What the record is counted under: its pipeline, its type if unmatched, or its cause if failed. */
  heading(): string {
    if (this.outcome === "failed") return this.cause!.split("\n", 1)[0];
    if (this.outcome !== "unmatched") return this.pipeline!;
    const { type } = this.source.label();
    return this.source.unmatchedAs ?? (type && type !== "unknown" ? type : NO_TYPE);
  }
}
