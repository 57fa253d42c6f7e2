import { createHash } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect } from "vitest";

export const ROOT = "backups/AWSDynamoDB/01700000000000-aa11bb22";

export const at = path => ({ dynamodb: undefined, export: { path } });
export const linesOf = items => items.map(Item => `${JSON.stringify({ Item })}\n`).join("");
const md5 = bytes => createHash("md5").update(bytes).digest("base64");

/** An export as AWS lays it out, by file name. A part is a list of items, or a file's text. */
export function awsExport(parts, { summary, entry } = {}) {
  const files = {};
  const entries = parts.map((part, n) => {
    const text = typeof part === "string" ? part : linesOf(part);
    const bytes = (files[`data/part${n}.json.gz`] = gzipSync(text));
    const listed = { itemCount: text.split("\n").length - 1, md5Checksum: md5(bytes) };
    return { ...listed, dataFileS3Key: `${ROOT}/data/part${n}.json.gz`, ...entry?.(n) };
  });
  const itemCount = entries.reduce((sum, one) => sum + one.itemCount, 0);
  const head = { manifestFilesS3Key: `${ROOT}/manifest-files.json`, itemCount, outputFormat: "DYNAMODB_JSON" };
  return {
    ...files,
    _started: "",
    "manifest-files.json": entries.map(one => `${JSON.stringify(one)}\n`).join(""),
    "manifest-summary.json": JSON.stringify({ ...head, ...summary }),
  };
}

export function writeFiles(world, folder, files) {
  for (const [name, content] of Object.entries(files)) world.write(`${folder}/${name}`, content);
}

/** The items of a written export, read with none of the product's code. Checks that the manifests are exact. */
export function itemsOfExport(read, dataFiles) {
  const entries = String(read("manifest-files.json"))
    .split("\n")
    .filter(Boolean)
    .map(line => JSON.parse(line));
  const names = entries.map(entry => entry.dataFileS3Key.split("/").at(-1));
  expect(names.toSorted(), "the files under data/").toEqual(dataFiles.toSorted());
  const items = entries.flatMap((entry, n) => {
    const bytes = read(`data/${names[n]}`);
    const lines = String(gunzipSync(bytes)).split("\n").slice(0, -1);
    expect({ md5Checksum: md5(bytes), itemCount: lines.length }).toEqual({
      md5Checksum: entry.md5Checksum,
      itemCount: entry.itemCount,
    });
    return lines.map(line => JSON.parse(line).Item);
  });
  expect(JSON.parse(read("manifest-summary.json")).itemCount).toBe(items.length);
  return items;
}

export function itemsInFolder(folder) {
  return itemsOfExport(name => readFileSync(join(folder, name)), readdirSync(join(folder, "data")));
}
