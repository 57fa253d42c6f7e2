import { createHash } from "node:crypto";
import { UserError } from "../support/errors.ts";
import type { RunStore } from "./RunStore.ts";

/**
 * Of everything under a run's folder. Raise it only together with a migration from every earlier version. In 2, a task
 * may have `ranges`, which a reader of 1 would overlook. One without them is read as in 1.
 */
export const FORMAT_VERSION = 2;

function checksumOf(content: object): string {
  return createHash("sha256").update(JSON.stringify(content)).digest("hex").slice(0, 16);
}

/** A JSON file of run state: it carries the format version, and a checksum that exposes damage. */
export function documentText(content: object): string {
  const versioned = { formatVersion: FORMAT_VERSION, ...content };
  return `${JSON.stringify({ ...versioned, checksum: checksumOf(versioned) }, null, 2)}\n`;
}

export function writeDocument(store: RunStore, name: string, content: object): Promise<void> {
  return store.write(name, documentText(content));
}

/** Undefined when there is none. A damaged one throws, with `remedy` as the advice. */
export async function readDocument<T>(
  store: RunStore,
  name: string,
  remedy = "Start a new run.",
): Promise<T | undefined> {
  const bytes = await store.read(name);
  if (!bytes) return undefined;
  const path = `${store.location}/${name}`;
  let parsed: Record<string, unknown> | undefined;
  try {
    parsed = JSON.parse(bytes.toString());
  } catch {}
  const { checksum, ...versioned } = parsed ?? {};
  const { formatVersion, ...content } = versioned;
  if (typeof formatVersion === "number" && formatVersion > FORMAT_VERSION) {
    throw new UserError(`${path} was written by a newer ddb-transfer (format ${formatVersion}). Upgrade to read it.`);
  }
  if (checksum !== checksumOf(versioned)) throw new UserError(`${path} is damaged. ${remedy}`);
  return content as T;
}
