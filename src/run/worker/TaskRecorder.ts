import { randomBytes } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Account, PageResult } from "../../pipeline/Account.ts";
import { KEYS_JOURNAL } from "../../delivery/KeyLedger.ts";
import type { LiveMetrics } from "../../pipeline/LiveMetrics.ts";
import { addSample, addTally, sumTallies, totalsOf, type Tally } from "../../pipeline/Tally.ts";
import { awaitedLater } from "../../support/concurrency.ts";
import { writeCheckpoint, type Checkpoint } from "../../state/checkpoint.ts";
import { HistoryRecorder } from "../../state/history.ts";
import { FAILED_JOURNAL, chunkName, chunkPath, type JournalHome } from "../../state/journals.ts";
import { STREAM_SOURCE, type Task } from "../../state/manifest.ts";
import type { RunStore } from "../../state/RunStore.ts";
import { RecordLogs } from "./RecordLogs.ts";

/** Journal lines wait in memory for the next checkpoint, which comes early past this size. */
const MAX_PENDING_BYTES = 8 * 1024 * 1024;

export interface RecorderOptions {
  readonly store: RunStore;
  readonly folder: string;
  readonly task: Task;
  readonly from: Checkpoint;
  readonly homes: readonly JournalHome.Interface[];
  readonly live: LiveMetrics;
  readonly checkpointEveryMs: number;
  /** False when a restart must begin at the start of the shard. */
  readonly resumable: boolean;
}

/** Turns acknowledged pages into record logs, journals and checkpoints. */
export class TaskRecorder {
  readonly tally: Tally;
  readonly #options: RecorderOptions;
  /** Starts with a letter, because an object would sort a numeric name out of its order. */
  readonly #attempt = `a${randomBytes(5).toString("hex")}`;
  readonly #journals: Checkpoint["journals"];
  readonly #logs: RecordLogs;
  readonly #everyMs: number;
  readonly #history: HistoryRecorder;
  readonly #scannedBefore: number;
  #position: unknown;
  #pending = new Map<string, { buffers: Buffer[]; lines: number }>();
  #pendingBytes = 0;
  #timer?: NodeJS.Timeout;
  /** Saves run one after another. Once one fails, so do all later ones. */
  #saving: Promise<void> = Promise.resolve();
  #failure?: { error: unknown };

  constructor(options: RecorderOptions) {
    const { folder, task, from } = options;
    this.#options = options;
    this.#everyMs = Math.max(options.checkpointEveryMs, ...options.homes.map(home => home.checkpointEveryMs ?? 0));
    this.tally = sumTallies([from.tally]);
    this.#position = from.position;
    this.#journals = structuredClone(from.journals);
    this.#logs = new RecordLogs(folder, task.id, from.logs);
    this.#history = new HistoryRecorder(from.history);
    this.#scannedBefore = totalsOf(from.tally).scanned;
  }

  /** Notes how far the task is by now. */
  markTime(): void {
    const { ahead = 0, throttled, lagMs } = this.#options.live;
    this.#history.mark(totalsOf(this.tally).scanned + ahead - this.#scannedBefore, throttled, lagMs);
  }

  async commit(results: readonly PageResult[]): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    try {
      this.#enter(results);
    } catch (error) {
      // The state is now part-way between two positions, and must never be saved.
      this.#failure = { error };
      throw error;
    }
    if (this.#pendingBytes > MAX_PENDING_BYTES) {
      const earlier = this.#saving;
      void this.save();
      await earlier;
    }
    this.#timer ??= setTimeout(() => void this.save(), this.#everyMs).unref();
  }

  /** Saves the state as it is at this call: the chunks first, then the checkpoint that makes them count. */
  save({ done = false } = {}): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#failure) return awaitedLater(Promise.reject(this.#failure.error));
    const { store, task, resumable } = this.#options;
    const chunks = [...this.#pending].map(([journal, content]) => {
      const counts = (this.#journals[journal] ??= {});
      counts[this.#attempt] = (counts[this.#attempt] ?? 0) + 1;
      return { journal, name: chunkName(task.id, this.#attempt, counts[this.#attempt] - 1), ...content };
    });
    this.#pending = new Map();
    this.#pendingBytes = 0;
    this.markTime();
    const state = {
      done,
      position: this.#position,
      tally: this.tally,
      journals: this.#journals,
      logs: this.#logs.sizes,
      history: this.#history.stints,
    };
    const checkpoint = (done || (resumable && this.#position !== undefined)) && structuredClone(state);

    this.#saving = this.#saving.then(async () => {
      for (const { journal, name, buffers, lines } of chunks) {
        const gzipped = await promisify(gzip)(Buffer.concat(buffers), { level: journal === KEYS_JOURNAL ? 1 : 3 });
        const home = this.#options.homes.find(one => one.journal === journal);
        await (home ? home.write(name, gzipped, lines) : store.write(chunkPath(journal, name), gzipped));
      }
      if (checkpoint) await writeCheckpoint(store, task, checkpoint);
    });
    this.#saving.catch(error => (this.#failure ??= { error }));
    return this.#saving;
  }

  #enter(results: readonly PageResult[]): void {
    const accounts = results.flatMap(result => result.accounts);
    // A line for every change would fill the disk in the end.
    const isEndless = this.#options.task.source === STREAM_SOURCE;
    this.#logs.append(isEndless ? accounts.filter(account => account.outcome === "failed") : accounts);
    for (const account of accounts) {
      if (account.outcome !== "failed") continue;
      account.save(FAILED_JOURNAL, failedLine(account));
      addSample(this.tally, "failed", `${account.source.label().key}: ${account.cause}`);
    }
    for (const result of results) {
      addTally(this.tally, result.tally);
      for (const [journal, lines] of result.lines) this.#hold(journal, lines);
      if (result.accounts.length > 0 || result.position !== undefined) this.#position = result.position;
    }
  }

  #hold(journal: string, lines: readonly string[]): void {
    if (!this.#pending.has(journal)) this.#pending.set(journal, { buffers: [], lines: 0 });
    const held = this.#pending.get(journal)!;
    const bytes = Buffer.from(`${lines.join("\n")}\n`);
    held.buffers.push(bytes);
    held.lines += lines.length;
    this.#pendingBytes += bytes.length;
  }
}

function failedLine({ source, pipeline, cause }: Account): string {
  const head = JSON.stringify({ key: source.label().key, pipeline, cause });
  return `${head.slice(0, -1)},"record":${source.serialize()}}`;
}
