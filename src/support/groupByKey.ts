import { appendFileSync, createReadStream, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";

const PARTITIONS = 64;
const SPILL_LENGTH = 64 * 1024;

export interface Grouping<T> {
  /** For temporary files. It is removed afterwards. */
  readonly folder: string;
  readonly maxKeysInMemory: number;
  keyOf(line: string): string;
  /** Folds one line into its key's state, which must not grow with the number of lines. */
  fold(state: T | undefined, line: string): T;
}

/**
 * Folds lines by key in bounded memory, and yields each key's final state once. When memory is full, the lines of
 * further keys go to files by hash, and each file is then grouped in the same way.
 */
export async function* groupByKey<T>(
  batches: AsyncIterable<readonly string[]>,
  grouping: Grouping<T>,
  depth = 0,
): AsyncGenerator<Iterable<T>> {
  const folder = join(grouping.folder, `${depth}`);
  const states = new Map<string, T>();
  const pending = new Map<number, string>();
  const spill = (partition: number): void => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    appendFileSync(join(folder, `${partition}`), pending.get(partition)!);
    pending.set(partition, "");
  };
  rmSync(folder, { recursive: true, force: true });
  try {
    for await (const lines of batches) {
      for (const line of lines) {
        const key = grouping.keyOf(line);
        const state = states.get(key);
        if (state !== undefined || states.size < grouping.maxKeysInMemory) {
          states.set(key, grouping.fold(state, line));
          continue;
        }
        const partition = hashOf(key, depth) % PARTITIONS;
        const text = `${pending.get(partition) ?? ""}${line}\n`;
        pending.set(partition, text);
        if (text.length > SPILL_LENGTH) spill(partition);
      }
    }
    for (const partition of pending.keys()) spill(partition);
    yield states.values();
    states.clear();
    for (const partition of pending.keys())
      yield* groupByKey(readLines(join(folder, `${partition}`)), grouping, depth + 1);
  } finally {
    rmSync(depth === 0 ? grouping.folder : folder, { recursive: true, force: true });
  }
}

function hashOf(key: string, seed: number): number {
  let hash = seed + 1;
  for (let n = 0; n < key.length; n++) {
    hash = Math.imul(hash ^ key.charCodeAt(n), 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}

/** A file whose lines all end in a line feed, in batches. */
export async function* readLines(path: string): AsyncIterable<string[]> {
  let rest = "";
  for await (const text of createReadStream(path, { encoding: "utf8", highWaterMark: 256 * 1024 })) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    yield lines;
  }
}
