import { randomBytes } from "node:crypto";
import { link, mkdir, open, readFile, readdir, rename, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { Abstraction } from "../di/index.ts";
import { UserError, hasCode, messageOf } from "../support/errors.ts";

/** Named blobs that all processes of a run share. Names are paths with `/`. A blob is never seen half-written. */
export interface RunStore {
  /** For messages: the folder or URL. */
  readonly location: string;
  read(name: string): Promise<Buffer | undefined>;
  /** Replaces the blob. It is durable once this resolves. */
  write(name: string, data: Buffer | string): Promise<void>;
  /** Like `write`, but leaves an existing blob alone and answers false. Of racing callers exactly one gets true. */
  create(name: string, data: Buffer | string): Promise<boolean>;
  /** The names directly inside a folder, without the folder's own. */
  list(folder: string): Promise<string[]>;
  /** Removes a blob, or a folder with all in it. */
  remove(name: string): Promise<void>;
}

export const RunStore = new Abstraction<RunStore>("RunStore");

/** Run files hold users' data, so only their owner may read them. */
export const PRIVATE_FOLDER = { recursive: true, mode: 0o700 } as const;
export const PRIVATE_FILE_MODE = 0o600;

export function runsRoot(): string {
  return resolve(".transfer");
}

export function runFolder(runId: string): string {
  if (!/^\w[\w.-]*$/.test(runId)) throw new UserError(`"${runId}" is not a run id. The status command lists them.`);
  return join(runsRoot(), runId);
}

export function cannotWrite(path: string, cause: unknown): UserError {
  const isFull = hasCode(cause, "ENOSPC") || hasCode(cause, "EDQUOT");
  const advice = isFull ? "The disk is full: free some space." : "Check the folder's permissions and free space.";
  return new UserError(`Cannot write ${path} (${messageOf(cause)}). ${advice}`, { cause });
}

export class FolderRunStore implements RunStore {
  readonly location: string;

  constructor(folder: string) {
    this.location = folder;
  }

  read(name: string): Promise<Buffer | undefined> {
    return orIfAbsent(readFile(join(this.location, name)), undefined);
  }

  write(name: string, data: Buffer | string): Promise<void> {
    return this.#publish(name, data, rename);
  }

  async create(name: string, data: Buffer | string): Promise<boolean> {
    let created = true;
    await this.#publish(name, data, async (draft, path) => {
      try {
        await link(draft, path).catch(async error => {
          if (hasCode(error, "EEXIST")) throw error;
          // A file system without hard links: claim the name, then fill it.
          await (await open(path, "wx", PRIVATE_FILE_MODE)).close();
          await rename(draft, path);
        });
      } catch (error) {
        if (!hasCode(error, "EEXIST")) throw error;
        created = false;
      }
      await rm(draft, { force: true });
    });
    return created;
  }

  async list(folder: string): Promise<string[]> {
    return (await orIfAbsent(readdir(join(this.location, folder)), [])).filter(name => !name.endsWith(".draft"));
  }

  remove(name: string): Promise<void> {
    return rm(join(this.location, name), { recursive: true, force: true });
  }

  async #publish(
    name: string,
    data: Buffer | string,
    move: (draft: string, path: string) => Promise<void>,
  ): Promise<void> {
    const path = join(this.location, name);
    const draft = `${path}.${randomBytes(4).toString("hex")}.draft`;
    try {
      await mkdir(dirname(path), PRIVATE_FOLDER);
      const file = await open(draft, "w", PRIVATE_FILE_MODE);
      try {
        await file.writeFile(data);
        await file.datasync();
      } finally {
        await file.close();
      }
      await move(draft, path);
    } catch (cause) {
      await rm(draft, { force: true }).catch(() => {});
      throw cannotWrite(path, cause);
    }
  }
}

async function orIfAbsent<T, F>(reading: Promise<T>, fallback: F): Promise<T | F> {
  try {
    return await reading;
  } catch (error) {
    if (hasCode(error, "ENOENT") || hasCode(error, "ENOTDIR")) return fallback;
    throw error;
  }
}
