import type { Entry } from "../../delivery/Entry.ts";
import { chunked, forEachConcurrently } from "../../support/concurrency.ts";
import { messageOf } from "../../support/errors.ts";
import { classify, ReplyError } from "../aws/faults.ts";
import type { Retrier } from "../aws/retry.ts";
import { statusOf, type Cluster } from "./Cluster.ts";

/** Half of what the smallest managed domains accept. */
const MAX_REQUEST_BYTES = 5 * 1024 * 1024;
const REQUESTS_AT_ONCE = 2;
/** An action line without its id, and two line feeds. */
const ACTION_BYTES = 24;

export interface BulkEntry {
  readonly id: string;
  /** The document as one line of JSON. Without it, the document is deleted. */
  readonly text?: string;
  readonly entry: Entry<unknown>;
}

interface ItemResult {
  readonly status: number;
  readonly error?: { type: string; reason?: string; caused_by?: { reason?: string } };
}

const bytesOf = ({ id, text = "" }: BulkEntry): number =>
  ACTION_BYTES + Buffer.byteLength(id) + Buffer.byteLength(text);

/** Batches of at most `maxBytes`, or of one entry that is larger. */
export function batchesOf<T extends BulkEntry>(entries: readonly T[], maxBytes: number): T[][] {
  const batches: T[][] = [];
  let room = 0;
  for (const entry of entries) {
    const bytes = bytesOf(entry);
    if (bytes > room) {
      batches.push([]);
      room = maxBytes;
    }
    batches.at(-1)!.push(entry);
    room -= bytes;
  }
  return batches;
}

/** Writes and deletes documents of one index through `_bulk`. */
export class BulkWriter {
  #maxBytes = MAX_REQUEST_BYTES;

  constructor(
    private readonly cluster: Cluster,
    private readonly index: string,
    private readonly retrier: Retrier.Interface,
  ) {}

  /** Ids must be distinct. Resolves when each entry is acknowledged or has failed its records. */
  write(entries: readonly BulkEntry[]): Promise<void> {
    return forEachConcurrently(batchesOf(entries, this.#maxBytes), REQUESTS_AT_ONCE, batch => this.#send(batch));
  }

  async #send(batch: readonly BulkEntry[]): Promise<void> {
    const action = `Writing to index ${this.index}`;
    const options = this.cluster.retryOptions({ action });
    let pending = batch;
    try {
      while (pending.length > 0) {
        await this.retrier.run(options, async () => {
          const { left, fault } = await this.#attempt(action, pending);
          const hasProgressed = left.length < pending.length;
          pending = left;
          // Only a round that achieves nothing lengthens the waits and counts against the retries.
          if (fault && (!hasProgressed || !isWorthResending(fault))) throw fault;
        });
        if (pending.length > 0) await this.retrier.waitOutThrottle(options, 0);
      }
    } catch (error) {
      const status = statusOf(error);
      if (status !== 400 && status !== 413) throw error;
      await this.#split(pending, status, error);
    }
  }

  /** A request refused as a whole is halved, until the entries that are to blame stand alone. */
  async #split(entries: readonly BulkEntry[], status: number, error: unknown): Promise<void> {
    const bytes = entries.reduce((sum, entry) => sum + bytesOf(entry), 0);
    if (entries.length === 1) {
      const tooLarge = `The document is larger than the cluster accepts.\nIt has ${Math.ceil(bytes / 1024)} KB.`;
      return fail(entries[0], status === 413 ? tooLarge : `OpenSearch refused the document.\n${messageOf(error)}`);
    }
    if (status === 413) this.#maxBytes = Math.min(this.#maxBytes, Math.ceil(bytes / 2));
    for (const half of chunked(entries, Math.ceil(entries.length / 2))) await this.#send(half);
  }

  /** Fails the entries that are at fault. Returns those that are not, yet were not applied, with the worst reason. */
  async #attempt(action: string, entries: readonly BulkEntry[]): Promise<{ left: BulkEntry[]; fault?: ReplyError }> {
    let body = "";
    for (const { id, text } of entries) {
      const target = `{"_id":${JSON.stringify(id)}}`;
      body += text === undefined ? `{"delete":${target}}\n` : `{"index":${target}}\n${text}\n`;
    }
    const path = [this.index, "_bulk"];
    const { items } = await this.cluster.attempt<{ items?: Record<string, ItemResult>[] }>({
      action,
      method: "POST",
      path,
      body,
      writes: true,
    });
    if (items?.length !== entries.length) throw new ReplyError("IncompleteReply", "Some items have no result", 502);

    const left: BulkEntry[] = [];
    let fault: ReplyError | undefined;
    for (const [n, entry] of entries.entries()) {
      const { status, error } = items[n].index ?? items[n].delete;
      if (status < 300 || (status === 404 && entry.text === undefined)) {
        entry.entry.account?.acknowledge();
        continue;
      }
      const reason = [error?.reason, error?.caused_by?.reason].filter(Boolean).join(": ");
      // A conflict can only come from another writer, and a second try overwrites its version.
      const refusal = new ReplyError(error?.type ?? `HTTP ${status}`, reason, status === 409 ? 503 : status);
      if (status === 404 || classify(refusal).kind !== "rejected") {
        left.push(entry);
        if (!fault || isWorthResending(fault)) fault = refusal;
      } else {
        // The reason quotes the id and the value, so it stays out of the line that failures are counted by.
        fail(entry, `OpenSearch refused the document (${refusal.name}).\n${reason}`);
      }
    }
    return { left, fault };
  }
}

function isWorthResending(fault: ReplyError): boolean {
  return ["throttled", "transient"].includes(classify(fault).kind);
}

function fail({ id, entry }: BulkEntry, message: string): void {
  entry.fail(entry.account ? message : `${message}\nIts id is ${id}.`);
}
