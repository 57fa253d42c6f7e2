import { appendFileSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import type { RecordObserver } from "../../pipeline/RecordRouter.ts";
import { fileNameOf } from "../../support/text.ts";
import { readableJson } from "../../values/readableJson.ts";
import type { Session } from "../session/Session.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite } from "../../state/RunStore.ts";

const MAX_PENDING_LENGTH = 1024 * 1024;

/** `debug.snapshot`: each record before and after its pipeline, and its commands. A failure here only warns. */
export class Snapshot {
  readonly #session: Session;
  readonly #taskId: string;
  readonly #dir: string;
  readonly #compress: boolean;
  readonly #pending = new Map<string, string>();
  #pendingLength = 0;
  #hasWarned = false;

  constructor(session: Session, taskId: string) {
    const { snapshot } = session.config.debug!;
    const { dir = join(session.folder, "snapshot"), compress = true } = typeof snapshot === "object" ? snapshot : {};
    this.#session = session;
    this.#taskId = taskId;
    this.#dir = resolve(dir);
    this.#compress = compress;
  }

  readonly observe: RecordObserver = (state, pipeline) => {
    const prefix = `${pipeline ? fileNameOf(pipeline.name) : "dropped"}/${this.#taskId}`;
    try {
      const source = state.source.open();
      if (!pipeline) return this.#add(prefix, source);
      this.#add(`${prefix}.source`, source);
      this.#add(`${prefix}.post-transform`, state.isOpen ? state.record : source);
      for (const command of state.commands) this.#add(`${prefix}.commands`, command);
    } catch (error) {
      this.#warn(prefix, error);
    }
  };

  flush(): void {
    for (const [name, text] of this.#pending) {
      const path = join(this.#dir, `${name}.jsonl${this.#compress ? ".gz" : ""}`);
      try {
        mkdirSync(dirname(path), PRIVATE_FOLDER);
        appendFileSync(path, this.#compress ? gzipSync(text) : text, { mode: PRIVATE_FILE_MODE });
      } catch (error) {
        this.#warn(path, error);
      }
    }
    this.#pending.clear();
    this.#pendingLength = 0;
  }

  #add(name: string, value: unknown): void {
    const line = `${readableJson(value)}\n`;
    this.#pending.set(name, (this.#pending.get(name) ?? "") + line);
    if ((this.#pendingLength += line.length) > MAX_PENDING_LENGTH) this.flush();
  }

  #warn(path: string, error: unknown): void {
    if (!this.#hasWarned)
      this.#session.log.logger.warn("The snapshot is incomplete. %s", cannotWrite(path, error).message);
    this.#hasWarned = true;
  }
}
