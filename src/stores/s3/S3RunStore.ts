import type { S3Objects } from "./S3Objects.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import type { RunStore } from "../../state/RunStore.ts";

const DELETES_AT_ONCE = 32;

/** Run state under one prefix of a bucket. It relies on S3's strong consistency and conditional puts. */
export class S3RunStore implements RunStore {
  readonly location: string;
  readonly #s3: S3Objects;
  readonly #bucket: string;
  readonly #prefix: string;

  /** `prefix` has no `/` at either end. `s3` must write in a dry run too. */
  constructor(s3: S3Objects, bucket: string, prefix: string) {
    this.location = `s3://${bucket}/${prefix}`;
    this.#s3 = s3;
    this.#bucket = bucket;
    this.#prefix = prefix;
  }

  /** One of its folders, as a store. */
  within(folder: string): S3RunStore {
    return new S3RunStore(this.#s3, this.#bucket, this.#keyOf(folder));
  }

  async read(name: string): Promise<Buffer | undefined> {
    return (await this.#s3.findObject(this.#bucket, this.#keyOf(name))) ?? undefined;
  }

  async write(name: string, data: Buffer | string): Promise<void> {
    await this.#s3.put(this.#bucket, this.#keyOf(name), data);
  }

  /** `write` for content of any length. */
  upload(name: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    return this.#s3.upload(this.#bucket, this.#keyOf(name), content);
  }

  create(name: string, data: Buffer | string): Promise<boolean> {
    return this.#s3.put(this.#bucket, this.#keyOf(name), data, { ifAbsent: true });
  }

  async list(folder: string): Promise<string[]> {
    const prefix = `${this.#keyOf(folder)}/`;
    const keys: string[] = [];
    for await (const { objects, folders } of this.#s3.list(this.#bucket, { prefix, delimiter: "/" })) {
      keys.push(...objects.map(({ key }) => key), ...folders.map(name => name.slice(0, -1)));
    }
    return keys.map(key => key.slice(prefix.length)).filter(name => name !== "");
  }

  async remove(name: string): Promise<void> {
    await this.#s3.delete(this.#bucket, this.#keyOf(name));
    for await (const { objects } of this.#s3.list(this.#bucket, { prefix: `${this.#keyOf(name)}/` })) {
      await forEachConcurrently(objects, DELETES_AT_ONCE, ({ key }) => this.#s3.delete(this.#bucket, key));
    }
  }

  #keyOf(name: string): string {
    return name === "" ? this.#prefix : `${this.#prefix}/${name}`;
  }
}
