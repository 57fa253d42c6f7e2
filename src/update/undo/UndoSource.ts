import { UNDO_PAGE_RECORDS } from "../../config/inPlace.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Page, RecordLabel, SourceEstimate, SourceRecord } from "../../pipeline/Scanner.ts";
import { readCheckpoints } from "../../state/checkpoint.ts";
import { openRunStore, readManifest, type RunManifest } from "../../state/manifest.ts";
import type { ItemSource, Shard } from "../../stores/dynamodb/ItemSource.ts";
import { decodeItem, type PlainItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import { openTaskLog, openVerifyLog, type Log, type LoggedEdit } from "./readLog.ts";

const PAGE_BYTES = 4 * 1024 * 1024;

/** A logged write, on its way through the loop. Its `item` is the key. */
export class UndoRecord implements SourceRecord {
  readonly edit: LoggedEdit;
  readonly item: Item;
  readonly bytes: number;
  readonly range: number | undefined;
  readonly unmatchedAs: string | undefined;

  constructor(edit: LoggedEdit) {
    this.edit = edit;
    this.item = Item.fromTyped(edit.changes[0]?.key ?? {});
    this.bytes = this.serialize().length;
    this.range = edit.range;
    this.unmatchedAs = edit.elsewhere?.place;
  }

  open(): PlainItem {
    return decodeItem(this.item.typed());
  }

  label(): RecordLabel {
    const parts = Object.values(this.item.typed()).map(value => Object.values(value)[0]);
    return { key: this.edit.elsewhere?.key ?? parts.join(" : ") };
  }

  serialize(): string {
    return JSON.stringify(this.edit);
  }
}

/** Which run's log, and the file of it that was read last. */
type Position = readonly [run: number, file: number];

/** The writes of some runs, newest first. The last run is the one that the others retried. A shard is one of its tasks. */
export class UndoSource implements ItemSource.Interface {
  readonly #runIds: readonly string[];

  constructor(runIds: readonly string[]) {
    this.#runIds = runIds;
  }

  async *pages({ segment }: Shard, position?: unknown): AsyncIterable<Page> {
    const [firstRun, lastFile] = (position as Position | undefined) ?? [0, Infinity];
    const runs = await this.#runs();
    const logs = await Promise.all(runs.map(run => logOf(run, runs.at(-1)!.tasks[segment]?.id)));
    for (let run = firstRun; run < runs.length; run++) {
      const { files, read } = logs[run];
      let records: UndoRecord[] = [];
      let bytes = 0;
      for (let file = Math.min(files.length, run === firstRun ? lastFile : Infinity) - 1; file >= 0; file--) {
        for (const edit of (await read(files[file])).reverse())
          bytes += records[records.push(new UndoRecord(edit)) - 1].bytes;
        if (file > 0 && records.length < UNDO_PAGE_RECORDS / 2 && bytes < PAGE_BYTES) continue;
        yield { records, position: [run, file] satisfies Position, flush: true };
        [records, bytes] = [[], 0];
      }
    }
  }

  async revive(saved: LoggedEdit): Promise<SourceRecord> {
    return new UndoRecord(saved);
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    return [];
  }

  async estimate(): Promise<SourceEstimate> {
    let records = 0;
    for (const { runId, tasks } of await this.#runs()) {
      for (const { checkpoint } of await readCheckpoints(openRunStore(runId), tasks)) {
        const { changed = 0, deleted = 0, restored = 0, repaired = 0 } = checkpoint.tally.metrics;
        records += changed + deleted + restored + repaired;
      }
    }
    return { records };
  }

  async describe(): Promise<undefined> {
    return undefined;
  }

  #runs(): Promise<RunManifest[]> {
    return Promise.all(this.#runIds.map(runId => readManifest(openRunStore(runId))));
  }
}

async function logOf({ runId, command, tasks }: RunManifest, taskId: string | undefined): Promise<Log> {
  if (command === "verify") return openVerifyLog(openRunStore(runId));
  const task = tasks.find(({ id }) => id === taskId);
  return task ? openTaskLog(openRunStore(runId), task) : { files: [], read: async () => [] };
}
