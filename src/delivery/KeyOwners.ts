import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Account } from "../pipeline/Account.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import { readJournal } from "../state/journals.ts";
import { findManifest, listRuns, openRunStore, type Task } from "../state/manifest.ts";
import { PRIVATE_FOLDER, type RunStore } from "../state/RunStore.ts";
import { DiskMap } from "../support/DiskMap.ts";
import { KEYS_JOURNAL, parseLedgerLine } from "./KeyLedger.ts";

/** It has a file for each task, since those of a retry run side by side. */
export const OWNERS_FOLDER = "key-owners";
/** Lines are `+` or `-`, the place and the key, a tab, and the source record's key as JSON. */
const OWNERS_JOURNAL = "key-owners";

/** Which source records write each target key: as the copy left it, and as the changes since have made it. */
export class KeyOwners {
  /** False when some writers are unknown: there was no copy, its ledger names none, or another run has retried some. */
  isComplete = true;
  /** By key, how many records write it. By key and record, whether that one does. */
  readonly #map: DiskMap;

  private constructor(map: DiskMap) {
    this.#map = map;
  }

  /** From the journals of this run and, for a retry, of the runs before it. */
  static async load(store: RunStore, runFolder: string, task: Task): Promise<KeyOwners> {
    const folder = join(runFolder, OWNERS_FOLDER);
    mkdirSync(folder, PRIVATE_FOLDER);
    const owners = new KeyOwners(DiskMap.create(join(folder, `${task.id}.bin`)));
    const runIds = await owners.#read(store);
    for (const { runId, retryOf, dryRun } of await listRuns(() => {})) {
      if (!dryRun && retryOf && runIds.includes(retryOf) && !runIds.includes(runId)) owners.isComplete = false;
    }
    return owners;
  }

  /** `key` is the place and the key, as the ledger has them. `isRenewal`: the change both gave it up and wrote it. */
  add(key: string, account: Account, { isRenewal }: { isRenewal: boolean }): void {
    const owner = account.source.label().key;
    if (this.#set(key, owner, 1) || !isRenewal) account.save(OWNERS_JOURNAL, `+${key}\t${JSON.stringify(owner)}`);
  }

  remove(key: string, account: Account): void {
    const owner = account.source.label().key;
    this.#set(key, owner, 0);
    account.save(OWNERS_JOURNAL, `-${key}\t${JSON.stringify(owner)}`);
  }

  isWritten(key: string): boolean {
    return this.#map.get(key) > 0;
  }

  /** Gives the ids of the runs that it has read. */
  async #read(store: RunStore): Promise<string[]> {
    const manifest = await findManifest(store);
    const earlier = manifest?.retryOf ? await this.#read(openRunStore(manifest.retryOf)) : [];
    if (!manifest || manifest.noCopy) this.isComplete = false;
    const states = await readCheckpoints(store, manifest?.tasks ?? []);
    for await (const lines of readJournal(store, states, KEYS_JOURNAL)) {
      for (const { place, key, source } of lines.map(parseLedgerLine)) {
        if (source) this.#set(`${place}\t${key}`, source, 1);
        else this.isComplete = false;
      }
    }
    for await (const lines of readJournal(store, states, OWNERS_JOURNAL)) {
      for (const line of lines) {
        const end = line.lastIndexOf("\t");
        this.#set(line.slice(1, end), JSON.parse(line.slice(end + 1)), line[0] === "+" ? 1 : 0);
      }
    }
    return manifest ? [...earlier, manifest.runId] : earlier;
  }

  /** False if it was so already. */
  #set(key: string, owner: string, writes: 0 | 1): boolean {
    const wrote = this.#map.update(`${key}\t${owner}`, () => writes);
    if (wrote !== writes) this.#map.update(key, count => count + writes - wrote);
    return wrote !== writes;
  }
}
