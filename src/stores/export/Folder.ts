import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { FolderRunStore } from "../../state/RunStore.ts";
import { UserError, hasCode, messageOf } from "../../support/errors.ts";
import type { S3Objects } from "../s3/S3Objects.ts";

const READ_BYTES = 256 * 1024;

export interface Listing {
  readonly files: Set<string>;
  readonly folders: string[];
}

/** A directory or an S3 prefix. Names are paths inside it, with `/`. */
export interface Folder {
  readonly bucket?: string;
  /** Its own name, the last part of its path. */
  readonly name: string;
  /** For messages: the path or URL of the folder, or of something in it. */
  locate(name?: string): string;
  /** What a manifest calls a file: its key in the bucket. */
  keyOf(name: string): string;
  /** A folder inside this one, or with `..` the one around it. */
  at(name: string): Folder;
  /** What is directly inside. Nothing, if the folder does not exist. */
  list(): Promise<Listing>;
  /** Undefined when there is no such file. */
  sizeOf(name: string): Promise<number | undefined>;
  read(name: string): AsyncIterable<Buffer>;
  /** The file appears whole or not at all, and is durable once this resolves. */
  write(name: string, data: Buffer | string): Promise<void>;
  /** Like `write`, but leaves an existing file alone and answers false. */
  create(name: string, data: string): Promise<boolean>;
  remove(name: string): Promise<void>;
}

/** `path` is absolute or an `s3://` URL, whose key is taken as it is written. */
export function openFolder(path: string, s3: S3Objects): Folder {
  if (!path.startsWith("s3://")) return new LocalFolder(path);
  const [bucket, ...parts] = path.slice("s3://".length).replace(/\/+$/, "").split("/");
  if (!bucket) throw new UserError(`The export path ${path} names no bucket. Write s3://<bucket>/<prefix>.`);
  return new S3Folder(s3, bucket, parts);
}

/** A whole small file, or undefined when there is none. */
export async function readSmall(folder: Folder, name: string, maxBytes: number): Promise<Buffer | undefined> {
  const size = await folder.sizeOf(name);
  if (size === undefined) return undefined;
  if (size > maxBytes) throw new UserError(`${folder.locate(name)} is larger than the limit of ${maxBytes >> 20} MB.`);
  const chunks: Buffer[] = [];
  for await (const chunk of folder.read(name)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

class LocalFolder implements Folder {
  readonly name: string;
  readonly #path: string;
  readonly #files: FolderRunStore;

  constructor(path: string) {
    this.name = basename(path);
    this.#path = path;
    this.#files = new FolderRunStore(path);
  }

  locate(name = ""): string {
    return join(this.#path, name);
  }

  keyOf(name: string): string {
    return name;
  }

  at(name: string): Folder {
    return new LocalFolder(name === ".." ? dirname(this.#path) : this.locate(name));
  }

  async list(): Promise<Listing> {
    const listing: Listing = { files: new Set(), folders: [] };
    for (const name of (await this.#unlessAbsent("", readdir(this.#path))) ?? []) {
      const stats = await this.#unlessAbsent(name, stat(this.locate(name)));
      if (stats?.isDirectory()) listing.folders.push(name);
      // A link that leads nowhere is listed too, so that reading it fails by name.
      else listing.files.add(name);
    }
    return listing;
  }

  async sizeOf(name: string): Promise<number | undefined> {
    const stats = await this.#unlessAbsent(name, stat(this.locate(name)));
    return stats?.isFile() ? stats.size : undefined;
  }

  async *read(name: string): AsyncIterable<Buffer> {
    try {
      // A pipe or a device could not be read twice.
      if (!(await stat(this.locate(name))).isFile()) throw new Error("it is not a regular file");
      yield* createReadStream(this.locate(name), { highWaterMark: READ_BYTES });
    } catch (cause) {
      throw this.#cannotRead(name, cause);
    }
  }

  write(name: string, data: Buffer | string): Promise<void> {
    return this.#files.write(name, data);
  }

  create(name: string, data: string): Promise<boolean> {
    return this.#files.create(name, data);
  }

  remove(name: string): Promise<void> {
    return this.#files.remove(name);
  }

  async #unlessAbsent<T>(name: string, reading: Promise<T>): Promise<T | undefined> {
    try {
      return await reading;
    } catch (cause) {
      if (hasCode(cause, "ENOENT") || hasCode(cause, "ENOTDIR")) return undefined;
      throw this.#cannotRead(name, cause);
    }
  }

  #cannotRead(name: string, cause: unknown): UserError {
    return new UserError(`Cannot read ${this.locate(name)} (${messageOf(cause)}).`, { cause });
  }
}

class S3Folder implements Folder {
  readonly name: string;

  constructor(
    private readonly s3: S3Objects,
    readonly bucket: string,
    private readonly parts: readonly string[],
  ) {
    this.name = parts.at(-1) ?? "";
  }

  locate(name?: string): string {
    return `s3://${this.bucket}/${name ? this.keyOf(name) : this.parts.join("/")}`;
  }

  keyOf(name: string): string {
    return [...this.parts, name].join("/");
  }

  at(name: string): Folder {
    const parts = name === ".." ? this.parts.slice(0, -1) : [...this.parts, ...name.split("/")];
    return new S3Folder(this.s3, this.bucket, parts);
  }

  async list(): Promise<Listing> {
    const prefix = this.keyOf("");
    const [files, folders] = [new Set<string>(), new Set<string>()];
    for await (const page of this.s3.list(this.bucket, { prefix, delimiter: "/" })) {
      // The console marks a folder with an empty object named like the prefix.
      for (const key of [...page.objects.map(object => object.key), ...page.folders].filter(one => one !== prefix)) {
        const [name, ...below] = key.slice(prefix.length).split("/");
        (below.length > 0 ? folders : files).add(name);
      }
    }
    return { files, folders: [...folders] };
  }

  async sizeOf(name: string): Promise<number | undefined> {
    return name === "" ? undefined : (await this.s3.head(this.bucket, this.keyOf(name)))?.size;
  }

  read(name: string): AsyncIterable<Buffer> {
    return this.s3.read(this.bucket, this.keyOf(name));
  }

  async write(name: string, data: Buffer | string): Promise<void> {
    await this.s3.put(this.bucket, this.keyOf(name), data);
  }

  create(name: string, data: string): Promise<boolean> {
    return this.s3.put(this.bucket, this.keyOf(name), data, { ifAbsent: true });
  }

  remove(name: string): Promise<void> {
    return this.s3.delete(this.bucket, this.keyOf(name));
  }
}
