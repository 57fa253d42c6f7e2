import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { crc32, gzip } from "node:zlib";
import type { Processor } from "../pipeline/Processor.ts";
import { readCheckpoints } from "../state/checkpoint.ts";
import { findManifest } from "../state/manifest.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, type RunStore } from "../state/RunStore.ts";
import { chunked, merged } from "../support/concurrency.ts";
import { DiskMap } from "../support/DiskMap.ts";
import { readLines } from "../support/groupByKey.ts";
import type { Entry } from "./Entry.ts";
import { ledgerKey } from "./KeyLedger.ts";
import { KEYS_AT_ONCE, type AnyTarget } from "./Target.ts";
import { serialized } from "./values.ts";

/** In the run's folder: lines of `{ place, key, before, after }`, where null stands for no value. */
export const REPLACED_FOLDER = "replaced";
export const LISTING_FOLDER = "target-at-start";
/** The orchestrator lists a target by itself, in at most this many segments at once. */
export const MAX_LISTING_SEGMENTS = 16;

/**
 * Stands before every write that mends or deletes on a replay's word. It lets through only keys that still hold what
 * they held when the run began, and saves that first.
 */
export class OverwriteGuard {
  readonly #store: RunStore;
  readonly #folder: string;
  #listing?: { readonly places: readonly string[]; readonly versions: DiskMap };

  constructor(store: RunStore, runFolder: string) {
    this.#store = store;
    this.#folder = runFolder;
  }

  /** In the orchestrator: notes each key's version. It is too late once any of the source has been read. */
  async listTargets(targets: readonly AnyTarget[], totalSegments: number, stop?: AbortSignal): Promise<void> {
    const states = await readCheckpoints(this.#store, (await findManifest(this.#store))?.tasks ?? []);
    const hasBegun = states.some(({ checkpoint }) => checkpoint.done || checkpoint.position !== undefined);
    if (hasBegun || existsSync(this.#path("places.json"))) return;
    rmSync(this.#path(""), { recursive: true, force: true });
    mkdirSync(this.#path(""), PRIVATE_FOLDER);
    const listed = targets.filter(target => target.keys && target.read);
    const versions = DiskMap.create(this.#path("versions.bin"));
    try {
      for (const [n, target] of listed.entries()) {
        const shards = Array.from({ length: totalSegments }, (_, segment) =>
          versionsIn(target, { segment, totalSegments }),
        );
        writeFileSync(this.#path(`${n}.keys`), "", { mode: PRIVATE_FILE_MODE });
        for await (const batch of merged(shards, totalSegments)) {
          if (stop?.aborted) return;
          for (const [key, version] of batch) versions.update(`${target.place}\t${key}`, () => numberOf(version));
          const keys = batch.filter(([key]) => !target.ownKeys?.includes(key));
          appendFileSync(this.#path(`${n}.keys`), keys.map(([key]) => `${ledgerKey(key)}\n`).join(""));
        }
      }
    } finally {
      versions.close();
    }
    writeFileSync(this.#path("places.json"), JSON.stringify(listed.map(({ place }) => place)), { flush: true });
  }

  hasListed({ place }: AnyTarget): boolean {
    if (!this.#listing && existsSync(this.#path("places.json"))) {
      const places = JSON.parse(readFileSync(this.#path("places.json"), "utf8"));
      this.#listing = { places, versions: DiskMap.read(this.#path("versions.bin")) };
    }
    return this.#listing?.places.includes(place) ?? false;
  }

  /** The keys that a listed target had at the start, as the ledger spells them. */
  listedKeys({ place }: AnyTarget): AsyncIterable<string[]> {
    return readLines(this.#path(`${this.#listing!.places.indexOf(place)}.keys`));
  }

  hadAtStart(target: AnyTarget, key: string): boolean {
    return this.hasListed(target) && this.#listing!.versions.get(`${target.place}\t${key}`) !== 0;
  }

  /**
   * Reads the keys again, and gives the entries that may be applied, once what they replace is durably saved. An entry
   * with no value is a removal. For a target that was not listed, the values in `seen` are what must not have changed.
   */
  async clear<E extends Entry<unknown>>(
    target: AnyTarget,
    entries: readonly E[],
    seen?: ReadonlyMap<string, unknown>,
  ): Promise<E[]> {
    const versionIn = (values: ReadonlyMap<string, unknown>, key: string): number =>
      values.has(key) ? numberOf(versionOf(target, values.get(key))) : 0;
    const now = await target.read!(entries.map(({ key }) => key));
    const unchanged = entries.filter(({ key, value }) => {
      if (value === undefined && !now.has(key)) return true;
      const atStart = this.hasListed(target)
        ? this.#listing!.versions.get(`${target.place}\t${key}`)
        : versionIn(seen ?? now, key);
      return versionIn(now, key) === atStart;
    });
    let text = "";
    for (const { key, value } of unchanged) {
      if (value === undefined && !now.has(key)) continue;
      const before = now.has(key) ? await this.#backUp(target, key, now.get(key)) : "null";
      const after = value === undefined ? "null" : serialized(target, value);
      text += `{"place":${JSON.stringify(target.place)},"key":${JSON.stringify(key)},"before":${before},"after":${after}}\n`;
    }
    const name = `${REPLACED_FOLDER}/${Date.now()}-${randomBytes(4).toString("hex")}.jsonl.gz`;
    if (text !== "") await this.#store.write(name, await promisify(gzip)(text));
    return unchanged;
  }

  async #backUp(target: AnyTarget, key: string, stored: unknown): Promise<string> {
    return target.backUp?.(key, stored, join(this.#folder, REPLACED_FOLDER)) ?? serialized(target, stored);
  }

  #path(name: string): string {
    return join(this.#folder, LISTING_FOLDER, name);
  }
}

/** 0 stands for an absent key. */
const numberOf = (version: string): number => crc32(version) || 1;
const versionOf = (target: AnyTarget, stored: unknown): string =>
  target.versionOf?.(stored) ?? serialized(target, stored);

async function* versionsIn(
  target: AnyTarget,
  shard: Processor.AfterShardContext,
): AsyncIterable<readonly (readonly [string, string])[]> {
  if (target.versions) return yield* target.versions(shard);
  for await (const batch of target.keys!(shard)) {
    for (const keys of chunked(batch, KEYS_AT_ONCE)) {
      yield [...(await target.read!(keys))].map(([key, stored]) => [key, versionOf(target, stored)]);
    }
  }
}
