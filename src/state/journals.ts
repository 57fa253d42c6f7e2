import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Abstraction } from "../di/index.ts";
import { awaitedLater } from "../support/concurrency.ts";
import { UserError } from "../support/errors.ts";
import type { TaskState } from "./checkpoint.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite, type RunStore } from "./RunStore.ts";

/**
 * A journal is lines of text in immutable, gzipped chunks. A chunk counts only once a checkpoint lists it, so a
 * crash, a resume or two workers on one task can neither lose a line nor repeat one.
 */

export const FAILED_JOURNAL = "failed";

export namespace JournalHome {
  export interface Interface {
    readonly journal: string;
    /** Spaces checkpoints at least this far apart, for fewer and larger chunks. */
    readonly checkpointEveryMs?: number;
    /** Must be durable once it resolves. `chunk` is a file name, unique in the run. */
    write(chunk: string, gzipped: Buffer, lines: number): Promise<void>;
  }
}

/** Keeps one journal's chunks somewhere other than the run's store. */
export const JournalHome = new Abstraction<JournalHome.Interface>("JournalHome");

export function chunkName(taskId: string, attempt: string, index: number): string {
  return `${taskId}.${attempt}.${index}.json.gz`;
}

export function chunkPath(journal: string, chunk: string): string {
  return `journals/${journal}/${chunk}`;
}

/** The chunks that count, in the order written. */
export function committedChunks(states: readonly TaskState[], journal: string): string[] {
  return states.flatMap(({ task, checkpoint }) =>
    Object.entries(checkpoint.journals[journal] ?? {}).flatMap(([attempt, count]) =>
      Array.from({ length: count }, (_, index) => chunkName(task.id, attempt, index)),
    ),
  );
}

async function readChunk(store: RunStore, journal: string, chunk: string): Promise<{ gzipped: Buffer; text: Buffer }> {
  const gzipped = await store.read(chunkPath(journal, chunk));
  const text = gzipped && (await promisify(gunzip)(gzipped).catch(() => undefined));
  if (text?.length) return { gzipped: gzipped!, text };
  throw new UserError(`${store.location}/${chunkPath(journal, chunk)} is missing or damaged. Start a new run.`);
}

export async function readChunkLines(store: RunStore, journal: string, chunk: string): Promise<string[]> {
  return linesIn((await readChunk(store, journal, chunk)).text);
}

function linesIn(text: Buffer): string[] {
  return text.toString().split("\n").slice(0, -1);
}

/** Each chunk's lines, which all end in a line feed. The next chunk is read meanwhile. */
export async function* readJournalBytes(
  store: RunStore,
  states: readonly TaskState[],
  journal: string,
): AsyncIterable<Buffer> {
  let previous: Promise<{ text: Buffer }> | undefined;
  for (const chunk of committedChunks(states, journal)) {
    const next = awaitedLater(readChunk(store, journal, chunk));
    if (previous) yield (await previous).text;
    previous = next;
  }
  if (previous) yield (await previous).text;
}

export async function* readJournal(
  store: RunStore,
  states: readonly TaskState[],
  journal: string,
): AsyncIterable<string[]> {
  for await (const text of readJournalBytes(store, states, journal)) yield linesIn(text);
}

/** Joins a journal into one local `.jsonl.gz` file for people. False when the journal is empty. */
export async function exportJournal(
  store: RunStore,
  states: readonly TaskState[],
  journal: string,
  path: string,
): Promise<boolean> {
  const chunks = committedChunks(states, journal);
  await rm(path, { force: true });
  if (chunks.length === 0) return false;
  async function* members(): AsyncIterable<Buffer> {
    for (const chunk of chunks) yield (await readChunk(store, journal, chunk)).gzipped;
  }
  try {
    await mkdir(dirname(path), PRIVATE_FOLDER);
    await writeFile(path, members(), { mode: PRIVATE_FILE_MODE });
  } catch (error) {
    throw error instanceof UserError ? error : cannotWrite(path, error);
  }
  return true;
}
