import { createHash } from "node:crypto";
import { Delivery } from "../../delivery/Delivery.ts";
import { Abstraction } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { documentText, readDocument } from "../../state/documents.ts";
import { liveAttempt } from "../../state/lease.ts";
import { listRuns, openRunStore } from "../../state/manifest.ts";
import { RunStore } from "../../state/RunStore.ts";
import { StoreError, UserError, hasCode, messageOf } from "../../support/errors.ts";
import type { Cluster } from "./Cluster.ts";
import type { OpenSearchClient } from "./OpenSearchClient.ts";

const OFF = "-1";
const NOTES = "refresh";
/** Exists while an orchestrator has undertaken to restore. A worker that runs alone changes nothing. */
const PROMISE = "restores-refresh";

interface Note {
  readonly endpoint: string;
  readonly index: string;
  /** Null when the index set none. */
  readonly refreshInterval: string | null;
}

interface SavedNote extends Note {
  readonly store: RunStore;
  readonly name: string;
}

/** A cluster with the client that manages its indexes, which users may have replaced. */
export interface ManagedCluster {
  readonly cluster: Cluster;
  readonly client: OpenSearchClient.Interface;
}

/**
 * Turns indexes' refresh off during a copy, and puts it back. An interval is saved before it is changed and the first
 * to save wins. `-1` is never saved: whoever finds it leaves the index alone, since it is either meant or in the care
 * of another worker or run.
 */
export class RefreshPauseImpl {
  constructor(
    private readonly run: TransferContext.Interface,
    private readonly store: RunStore,
    private readonly logger: Logger.Interface,
    private readonly delivery: Delivery.Interface,
  ) {}

  /** In the orchestrator, before any worker: restores what killed runs left, and lets workers pause. */
  async begin(managed: ManagedCluster): Promise<void> {
    if (managed.cluster.isServerless) return;
    const left = await this.#notesFor(managed.cluster);
    if (managed.cluster.readOnly) {
      const names = left.map(({ index }) => index).join(", ");
      if (names) this.logger.warn("A killed run left refresh off on %s. The next real run puts it back.", names);
      return;
    }
    for (const note of left) {
      // `restore` tries again, and reports it.
      const isRestored = await this.#putBack(managed, note).catch(() => false);
      if (isRestored) this.logger.info("Put back the refresh interval of %s, which a killed run left off.", note.index);
    }
    // A retry or a repair writes too little to gain from a pause.
    if (this.delivery.isBulkLoad) await this.store.write(PROMISE, "");
  }

  /** In a worker, before its first write to an existing index. It only speeds the copy up, so a refusal only warns. */
  async pause({ cluster, client }: ManagedCluster, index: string): Promise<void> {
    if (cluster.isServerless || cluster.readOnly || !(await this.store.read(PROMISE))) return;
    const { endpoint } = cluster;
    const name = `${NOTES}/${createHash("sha256").update(`${endpoint} ${index}`).digest("hex").slice(0, 32)}.json`;
    try {
      const { refreshInterval = null } = await client.getIndexSettings(index);
      if (refreshInterval === OFF) {
        if (!(await this.store.read(name))) this.logger.warn("Index %s has refresh off already. It stays off.", index);
        return;
      }
      await this.store.create(name, documentText({ endpoint, index, refreshInterval } satisfies Note));
      await client.putIndexSettings(index, { index: { refresh_interval: OFF } });
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      this.logger.warn("Refresh stays on during the copy. %s", error.message);
    }
  }

  /** In the orchestrator, once no worker copies. Tries every index, then throws if any is still off. */
  async restore(managed: ManagedCluster): Promise<void> {
    if (managed.cluster.isServerless || managed.cluster.readOnly) return;
    const problems: string[] = [];
    for (const note of await this.#notesFor(managed.cluster, error => problems.push(messageOf(error)))) {
      await this.#putBack(managed, note).catch(error =>
        problems.push(`${note.index} had ${JSON.stringify(note.refreshInterval)}. ${messageOf(error)}`),
      );
    }
    await this.store.remove(PROMISE);
    if (problems.length === 0) return;
    throw new UserError(
      `Refresh is still off, so new documents cannot be found:\n  ${problems.join("\n  ")}\n` +
        "Resume or run again to put it back, or set index.refresh_interval yourself.",
    );
  }

  /** An index that is gone, or that someone has given another interval since, is left as it is. */
  async #putBack({ client }: ManagedCluster, { index, refreshInterval, store, name }: SavedNote): Promise<boolean> {
    const now = await client.getIndexSettings(index).catch(error => {
      if (!hasCode(error, "index_not_found_exception")) throw error;
    });
    const isOff = now?.refreshInterval === OFF;
    if (isOff) await client.putIndexSettings(index, { index: { refresh_interval: refreshInterval } });
    await store.remove(name);
    return isOff;
  }

  /** This run's notes, and those of this folder's runs that are not alive. `onDamaged` hears of this run's only. */
  async #notesFor({ endpoint }: Cluster, onDamaged?: (error: unknown) => void): Promise<SavedNote[]> {
    const warn = (error: unknown): void => void (!onDamaged && this.logger.warn("%s", messageOf(error)));
    const others = (await listRuns(() => {})).filter(({ runId }) => runId !== this.run.runId);
    const notes: SavedNote[] = [];
    for (const store of [this.store, ...others.map(({ runId }) => openRunStore(runId))]) {
      const isOwn = store === this.store;
      const names = (await store.list(NOTES)).map(file => `${NOTES}/${file}`);
      if (names.length === 0 || (!isOwn && (await liveAttempt(store).catch(warn)))) continue;
      for (const name of names) {
        const remedy = "Set refresh_interval on the index that it names, then delete it.";
        const note = await readDocument<Note>(store, name, remedy).catch(isOwn && onDamaged ? onDamaged : warn);
        if (note && note.endpoint === endpoint) notes.push({ ...note, store, name });
      }
    }
    return notes;
  }
}

export const RefreshPause = new Abstraction<RefreshPauseImpl>("RefreshPause");
export namespace RefreshPause {
  export type Interface = RefreshPauseImpl;
}
RefreshPause.createImplementation({
  implementation: RefreshPauseImpl,
  dependencies: [TransferContext, RunStore, Logger, Delivery],
});
