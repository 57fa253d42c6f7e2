import { randomBytes } from "node:crypto";
import { link, mkdir, open, readdir, rename, rm } from "node:fs/promises";
import { constants, lstatSync, accessSync, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { PRIVATE_FILE_MODE, cannotWrite } from "../../../state/RunStore.ts";
import { digestOf } from "../../../support/digest.ts";
import { UserError, hasCode } from "../../../support/errors.ts";
import { openFolder, type Folder } from "../../export/Folder.ts";
import type { S3Objects } from "../../s3/S3Objects.ts";

const DRAFT_ENDING = /^[\da-f]{12}\.draft$/;

export type Content = AsyncIterable<Buffer | string>;

/** Where one file goes. */
export interface OutputFile {
  readonly location: string;
  /** Throws if it cannot be written. */
  exists(): Promise<boolean>;
  holds(content: Content): Promise<boolean>;
  /** It appears whole or not at all. False, with nothing changed, if the name is taken. */
  create(content: Content): Promise<boolean>;
}

/** `path` is absolute, an `s3://` URL, or `-`. */
export function outputFileAt(path: string, s3: S3Objects): OutputFile {
  if (path === "-") return standardOutput;
  const place = openFolder(path, s3);
  if (!place.bucket) return new LocalFile(place);
  if (path.endsWith("/") || !place.name)
    throw new UserError(`${path} is a folder, and this format is one file. Name it.`);
  return new S3File(place, s3);
}

abstract class StoredFile {
  readonly location: string;
  protected readonly folder: Folder;
  protected readonly name: string;

  constructor(place: Folder) {
    this.location = place.locate();
    this.folder = place.at("..");
    this.name = place.name;
  }

  async holds(content: Content): Promise<boolean> {
    return (await digestOf(this.folder.read(this.name))) === (await digestOf(content));
  }
}

class LocalFile extends StoredFile implements OutputFile {
  async exists(): Promise<boolean> {
    let nearest = dirname(this.location);
    while (!existsSync(nearest)) nearest = dirname(nearest);
    try {
      accessSync(nearest, constants.W_OK);
      return lstatSync(this.location, { throwIfNoEntry: false }) !== undefined;
    } catch (cause) {
      throw cannotWrite(this.location, cause);
    }
  }

  async create(content: Content): Promise<boolean> {
    const path = this.location;
    const prefix = `.${this.name}.`;
    const draft = join(dirname(path), `${prefix}${randomBytes(6).toString("hex")}.draft`);
    try {
      await mkdir(dirname(path), { recursive: true });
      const file = await open(draft, "wx", PRIVATE_FILE_MODE);
      try {
        for await (const chunk of content) await file.writeFile(chunk);
        await file.datasync();
      } finally {
        await file.close();
      }
      await link(draft, path).catch(async error => {
        if (hasCode(error, "EEXIST")) throw error;
        // A file system without hard links.
        if (await this.exists()) throw Object.assign(error, { code: "EEXIST" });
        await rename(draft, path);
      });
      // An attempt that was killed has left its draft too.
      for (const name of await readdir(dirname(path))) {
        const isDraft = name.startsWith(prefix) && DRAFT_ENDING.test(name.slice(prefix.length));
        if (isDraft) await rm(join(dirname(path), name), { force: true });
      }
      return true;
    } catch (error) {
      if (hasCode(error, "EEXIST")) return false;
      throw error instanceof UserError ? error : cannotWrite(path, error);
    } finally {
      await rm(draft, { force: true }).catch(() => {});
    }
  }
}

class S3File extends StoredFile implements OutputFile {
  constructor(
    place: Folder,
    private readonly s3: S3Objects,
  ) {
    super(place);
  }

  /** A listing tells a missing bucket from a missing object, which HeadObject does not. */
  async exists(): Promise<boolean> {
    const key = this.folder.keyOf(this.name);
    for await (const { objects } of this.s3.list(this.folder.bucket!, { prefix: key })) return objects[0]?.key === key;
    return false;
  }

  async create(content: Content): Promise<boolean> {
    const taken = new Error("The name is taken.");
    const exists = (): Promise<boolean> => this.exists();
    // An upload is completed only after its content has ended, so this look comes as late as one can.
    async function* unlessTaken(): Content {
      yield* content;
      if (await exists()) throw taken;
    }
    try {
      await this.s3.upload(this.folder.bucket!, this.folder.keyOf(this.name), unlessTaken());
      return true;
    } catch (error) {
      if (error === taken) return false;
      throw error;
    }
  }
}

const standardOutput: OutputFile = {
  location: "standard output",
  exists: async () => false,
  holds: async () => false,
  async create(content) {
    // The stream's own `write`, since the CLI sends all else that is printed to standard error.
    const { write } = Object.getPrototypeOf(process.stdout) as NodeJS.WriteStream;
    for await (const chunk of content) {
      const error = await new Promise(resolve => Reflect.apply(write, process.stdout, [chunk, resolve]));
      // A reader such as `head` has all that it wants.
      if (hasCode(error, "EPIPE")) break;
      if (error) throw cannotWrite("standard output", error);
    }
    return true;
  },
};
