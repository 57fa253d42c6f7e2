// v6 serves a file from the metadata record that the first segment of its key names, and ignores the rest.

/** `<id>/<name>`. A key with no `/`, from before 5.35, is kept: it gets a metadata record of its own. */
export function v6FileKey(id: string, key: string): string {
  return key.includes("/") ? `${id}/${key.slice(key.lastIndexOf("/") + 1)}` : key;
}

/** Whether `withoutKeyPrefix` leads from a URL with this v5 key to the file. */
export function urlsFollow(id: string, key: string): boolean {
  return key.split("/").at(-2) === id;
}

/** A folder in a key. It has none of the characters that end a URL in prose, HTML, JSON or CSS. */
const FOLDER = String.raw`[^\s/"'<>\\?#,:;()]+/`;
const KEY_PREFIX = new RegExp(String.raw`^(?:${FOLDER})+(?=${FOLDER})`);
const UP_TO_KEY = /^[^\s"'<>\\?#]*?[^/]\/(?:files|private)\//;

/**
 * For text that starts with a file's URL, as `base` and then `rest`: keeps the last two segments of the key, which
 * are `<id>/<name>`. All of `base` is kept.
 */
export function withoutKeyPrefix(base: string, rest: string): string {
  const text = base + rest;
  const keyAt = UP_TO_KEY.exec(text)?.[0].length;
  if (keyAt === undefined) return text;
  const from = Math.max(keyAt, base.length);
  return text.slice(0, from) + text.slice(from).replace(KEY_PREFIX, "");
}
