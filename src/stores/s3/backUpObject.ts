import { randomUUID } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite } from "../../state/RunStore.ts";
import { StoreError, UserError, messageOf } from "../../support/errors.ts";
import type { StoredObject } from "./compareObjects.ts";

/** Saves an object's bytes under `folder`, and gives a line of JSON with that file's name and all else that it has. */
export async function backUpObject({ objects, bucket, key, info }: StoredObject, folder: string): Promise<string> {
  // Keys are users' text, so they never become paths.
  const file = `files/${randomUUID()}`;
  try {
    await mkdir(join(folder, "files"), PRIVATE_FOLDER);
    const bytes = objects.read(bucket, key, { ifMatch: info.etag });
    await writeFile(join(folder, file), bytes, { mode: PRIVATE_FILE_MODE, flush: true });
  } catch (cause) {
    if (!(cause instanceof StoreError)) throw cannotWrite(join(folder, file), cause);
    throw new UserError(`${JSON.stringify(key)} could not be saved first, so it is left alone. ${messageOf(cause)}`, {
      cause,
    });
  }
  const tags = info.tagCount > 0 ? await objects.tags(bucket, key) : {};
  return JSON.stringify({ file, headers: info.headers, metadata: info.metadata, tags });
}
