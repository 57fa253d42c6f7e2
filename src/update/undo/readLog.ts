import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { REPLACED_FOLDER } from "../../delivery/OverwriteGuard.ts";
import { readCheckpoint } from "../../state/checkpoint.ts";
import type { Task } from "../../state/manifest.ts";
import type { RunStore } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import { noteProgress } from "../../support/waits.ts";
import { UNDO_FOLDER, logFileName, type Intention, type LoggedChange, type Outcome } from "./UndoLog.ts";

const TABLE_PLACE = /^table (.+)$/;

/** A write that a run made, or may have made. */
export interface LoggedEdit extends Omit<Intention, "id"> {
  /** The run was cut off, or lost the reply. */
  readonly isInDoubt?: boolean;
  /** For a write of `verify` to something other than a table: its place and key. */
  readonly elsewhere?: { readonly place: string; readonly key: string };
}

export interface Log {
  /** Oldest first. */
  readonly files: readonly string[];
  read(file: string): Promise<LoggedEdit[]>;
}

async function linesOf<Line>(store: RunStore, name: string): Promise<Line[]> {
  const gzipped = await store.read(name);
  try {
    const lines = (await promisify(gunzip)(gzipped!)).toString().split("\n").slice(0, -1);
    noteProgress();
    if (lines.length > 0) return lines.map(line => JSON.parse(line));
  } catch {}
  throw damaged(store, name);
}

function damaged(store: RunStore, name: string): UserError {
  return new UserError(`${store.location}/${name} is missing or damaged, so the run cannot be undone. Put it back.`);
}

/** Reads a task's whole log once, to check it and to learn what became of each write. */
export async function openTaskLog(store: RunStore, task: Task): Promise<Log> {
  const folder = `${UNDO_FOLDER}/${task.id}`;
  const count = (await store.list(folder)).filter(name => /^\d+\.jsonl\.gz$/.test(name)).length;
  const files = Array.from({ length: count }, (_, n) => `${folder}/${logFileName(n)}`);
  /** By id, the keys of each write with no outcome so far, and the other way round. */
  const open = new Map<string, string>();
  const openByKeys = new Map<string, Set<string>>();
  const exceptions = new Map<string, Outcome>();
  let intended = 0;

  /** Writes with no outcome that came before another to the same keys: the item was then found still to need one. */
  const supersede = (id: string, keys: string): void => {
    for (const earlier of openByKeys.get(keys)!) {
      if (earlier === id) break;
      close(earlier);
      exceptions.set(earlier, { of: earlier, applied: false });
    }
  };
  const close = (id: string): void => {
    const ids = openByKeys.get(open.get(id)!)!;
    if (ids.delete(id) && ids.size === 0) openByKeys.delete(open.get(id)!);
    open.delete(id);
  };

  for (const file of files) {
    for (const line of await linesOf<Intention | Outcome>(store, file)) {
      if ("id" in line) {
        const keys = JSON.stringify(line.changes.map(({ key }) => key));
        open.set(line.id, keys);
        openByKeys.set(keys, (openByKeys.get(keys) ?? new Set<string>()).add(line.id));
        intended++;
      } else if (open.has(line.of)) {
        if (line.applied) supersede(line.of, open.get(line.of)!);
        if (!line.applied || line.removed) exceptions.set(line.of, line);
        close(line.of);
      }
    }
  }
  for (const [keys, ids] of openByKeys) supersede([...ids].at(-1)!, keys);

  const { changed = 0, deleted = 0, restored = 0 } = (await readCheckpoint(store, task)).tally.metrics;
  if (intended < changed + deleted + restored) throw damaged(store, folder);

  const editsOf = (line: Intention | Outcome): LoggedEdit[] => {
    if (!("id" in line)) return [];
    const { id, ...edit } = line;
    const { applied = true, removed } = exceptions.get(id) ?? {};
    if (!applied) return [];
    return [
      { ...edit, ...(removed && { changes: [{ ...edit.changes[0], before: removed }] }), isInDoubt: open.has(id) },
    ];
  };
  return { files, read: async file => (await linesOf<Intention | Outcome>(store, file)).flatMap(editsOf) };
}

/** What `verify` saved before it repaired or deleted. */
export async function openVerifyLog(store: RunStore): Promise<Log> {
  const names = (await store.list(REPLACED_FOLDER)).filter(name => name.endsWith(".jsonl.gz")).sort();
  type Line = Omit<LoggedChange, "key"> & { place: string; key: string };
  const editOf = ({ place, key, before, after }: Line): LoggedEdit => {
    const table = TABLE_PLACE.exec(place)?.[1];
    if (!table) return { table: "", changes: [], elsewhere: { place, key } };
    return { table, changes: [{ key: JSON.parse(key), before, after }] };
  };
  return {
    files: names.map(name => `${REPLACED_FOLDER}/${name}`),
    read: async file => (await linesOf<Line>(store, file)).map(editOf),
  };
}
