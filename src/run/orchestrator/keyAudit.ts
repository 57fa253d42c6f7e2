import { appendFileSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Delivery } from "../../delivery/Delivery.ts";
import { describeFinding, readableKey, type Finding } from "../../delivery/findings.ts";
import { KEYS_JOURNAL, MOVED_KEYS, parseLedgerLine } from "../../delivery/KeyLedger.ts";
import { addSample, count, totalsOf, type Tally } from "../../pipeline/Tally.ts";
import { merged } from "../../support/concurrency.ts";
import { groupByKey } from "../../support/groupByKey.ts";
import { expiredAmong } from "../verify/expired.ts";
import type { KeyList } from "../verify/extras.ts";
import { areSurelyDistinct } from "./distinctKeys.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoints, type TaskState } from "../../state/checkpoint.ts";
import { readJournal, readJournalBytes } from "../../state/journals.ts";
import { findManifest, openRunStore } from "../../state/manifest.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite, type RunStore } from "../../state/RunStore.ts";

export const COLLISIONS_FILE = "collisions.jsonl";
export const EXTRAS_FILE = "extra.jsonl";
const MAX_KEYS_IN_MEMORY = 50_000;
const MAX_HASHED_KEYS = 8_000_000;
const MAX_SOURCES = 10;

/** Each line starts with a letter for where it is from. */
const [OWN, EARLIER, STORED] = ["o", "e", "s"];

interface Ledger {
  readonly origin: string;
  readonly store: RunStore;
  readonly states: readonly TaskState[];
}

interface KeyState {
  /** The first write, or else the target's own line. */
  line: string;
  /** Written by this run, not only by one that it retries. */
  isOwn: boolean;
  /** The source records of writes whose contents differ from the first. */
  rivals?: string[];
  /** The target has it too. */
  isStored?: boolean;
}

/** What the ledger and a target's listing have in common. A moved key is one that is not its record's own. */
export interface Overlap {
  extra: number;
  matched: number;
  moved: number;
  movedMatched: number;
}

/** The place and the key. */
function keyOf(line: string): string {
  return line.slice(1, line.indexOf("\t", line.indexOf("\t") + 1));
}

function fold(state: KeyState | undefined, line: string): KeyState {
  if (!state || state.line[0] === STORED) return { line, isOwn: line[0] === OWN };
  if (line[0] === STORED) return Object.assign(state, { isStored: true });
  const [first, next] = [state.line, line].map(text => parseLedgerLine(text.slice(1)));
  const [firstSource, source] = [first, next].map(write => write.source || readableKey(write.key));
  // A record's latest try is the one that counts. Earlier runs are read newest first.
  const isRetryOfItself = state.line[0] === EARLIER && firstSource === source;
  if (isRetryOfItself) return line[0] === OWN ? { ...state, line, isOwn: true } : state;
  state.isOwn ||= line[0] === OWN;
  const words = first.content.split(" ");
  if (next.content.split(" ").some(word => words.includes(word))) return state;
  if ((state.rivals ??= [firstSource]).length < MAX_SOURCES) state.rivals.push(source);
  return state;
}

/** Records that all keep their keys, from one scanner, cannot meet. */
export function mayCollide({ groups, intent }: Session, { metrics }: Tally): boolean {
  // All of a retry's keys count as moved. With none it wrote nothing, and the run before may have no ledger left.
  return metrics[MOVED_KEYS] > 0 || (groups.length > 1 && !intent.retryOf);
}

/**
 * Groups every key that the run wrote, on disk if need be. A key with different contents is a collision; one that
 * only `inventories` have is extra. Adds both to `tally`, and lists them in the run's folder.
 */
export async function auditKeys(
  session: Session,
  states: readonly TaskState[],
  inventories: readonly KeyList[],
  tally: Tally,
  stop?: AbortSignal,
): Promise<ReadonlyMap<string, Overlap>> {
  const overlaps = new Map(
    inventories.map(({ place }) => [place, { extra: 0, matched: 0, moved: 0, movedMatched: 0 }]),
  );
  const { folder } = session;
  for (const file of [COLLISIONS_FILE, EXTRAS_FILE]) rmSync(join(folder, file), { force: true });
  const ledgers = await ledgersOf(session, states);
  // Most runs write no key twice, and hashes show that far more cheaply than grouping does.
  const isWorthHashing = inventories.length === 0 && totalsOf(tally).scanned < MAX_HASHED_KEYS;
  if (isWorthHashing && (await areSurelyDistinct(until(stop, allBytes(ledgers)), MAX_HASHED_KEYS))) return overlaps;
  const groups = groupByKey<KeyState>(until(stop, allLines(session, ledgers, inventories)), {
    folder: join(folder, "sorting"),
    maxKeysInMemory: MAX_KEYS_IN_MEMORY,
    keyOf,
    fold,
  });
  for await (const keys of groups) {
    stop?.throwIfAborted();
    const collisions: object[] = [];
    const extras: Finding[] = [];
    const unexpired = inventories.length > 0 ? await withoutExpired(session, [...keys], tally) : keys;
    for (const { line, isOwn, rivals, isStored } of unexpired) {
      const overlap = overlaps.get(line.slice(1, line.indexOf("\t")));
      if (overlap) addToOverlap(overlap, line, { isStored });
      if (line[0] !== STORED && !(rivals && isOwn)) continue;
      const { place, key } = parseLedgerLine(line.slice(1));
      if (rivals) {
        collisions.push({ place, key, sources: rivals });
        addSample(tally, "collisions", `${place}: ${readableKey(key)} ← ${rivals.join(" | ")}`);
      } else {
        extras.push({ kind: "extra", place, key });
        addSample(tally, "extra", describeFinding(extras.at(-1)!));
      }
    }
    tally.metrics.collisions = (tally.metrics.collisions ?? 0) + append(folder, COLLISIONS_FILE, collisions);
    tally.metrics.extra = (tally.metrics.extra ?? 0) + append(folder, EXTRAS_FILE, extras);
  }
  return overlaps;
}

/** An item that the source's TTL has deleted, and the target's has yet to, is no extra. It is counted apart. */
async function withoutExpired({ container }: Session, states: KeyState[], tally: Tally): Promise<KeyState[]> {
  const unwritten = states
    .filter(({ line }) => line[0] === STORED)
    .map(state => ({ state, ...parseLedgerLine(state.line.slice(1)) }));
  const expired = new Set<KeyState>();
  for (const [place, target] of container.resolve(Delivery).targets) {
    const own = unwritten.filter(one => one.place === place);
    const keys = await expiredAmong(
      target,
      own.map(({ key }) => key),
    );
    for (const { state, key } of own) if (keys.has(key)) expired.add(state);
  }
  if (expired.size > 0) count(tally.metrics, "expired", expired.size);
  return states.filter(state => !expired.has(state));
}

function addToOverlap(overlap: Overlap, line: string, { isStored }: Pick<KeyState, "isStored">): void {
  if (line[0] === STORED) return void overlap.extra++;
  const isMoved = !line.endsWith("\t");
  if (isMoved) overlap.moved++;
  if (isStored) overlap.matched++;
  if (isStored && isMoved) overlap.movedMatched++;
}

function append(folder: string, file: string, entries: readonly object[]): number {
  if (entries.length === 0) return 0;
  try {
    mkdirSync(folder, PRIVATE_FOLDER);
    const text = entries.map(entry => `${JSON.stringify(entry)}\n`).join("");
    appendFileSync(join(folder, file), text, { mode: PRIVATE_FILE_MODE });
  } catch (error) {
    throw cannotWrite(join(folder, file), error);
  }
  return entries.length;
}

async function* until<T>(stop: AbortSignal | undefined, values: AsyncIterable<T>): AsyncIterable<T> {
  for await (const value of values) {
    stop?.throwIfAborted();
    yield value;
  }
}

/** A retried record can land on a key that an earlier run wrote, so those runs' ledgers count too. */
async function ledgersOf(session: Session, states: readonly TaskState[]): Promise<Ledger[]> {
  const earlier: Ledger[] = [];
  for (let runId = session.intent.retryOf; runId;) {
    const store = openRunStore(runId);
    const manifest = await findManifest(store);
    earlier.push({ origin: EARLIER, store, states: await readCheckpoints(store, manifest?.tasks ?? []) });
    runId = manifest?.retryOf;
  }
  return [...earlier, { origin: OWN, store: session.store, states }];
}

async function* allBytes(ledgers: readonly Ledger[]): AsyncIterable<Buffer> {
  for (const { store, states } of ledgers) yield* readJournalBytes(store, states, KEYS_JOURNAL);
}

async function* allLines(
  session: Session,
  ledgers: readonly Ledger[],
  inventories: readonly KeyList[],
): AsyncIterable<string[]> {
  for (const { origin, store, states } of ledgers) {
    for await (const lines of readJournal(store, states, KEYS_JOURNAL)) yield lines.map(line => origin + line);
  }

  const { segments: totalSegments, workers } = session.settings;
  for (const inventory of inventories) {
    const shards = Array.from({ length: totalSegments }, (_, segment) => inventory.keys({ segment, totalSegments }));
    for await (const keys of merged(shards, workers)) {
      yield keys.map(key => `${STORED}${inventory.place}\t${key}\t\t`);
    }
  }
}
