import { CheckedFile } from "../../src/stores/export/CheckedFile.ts";
import { inspectFile } from "../../src/stores/files/inspect.ts";

export const keyedBy = keys => ({
  KeySchema: Object.keys(keys).map((AttributeName, n) => ({ AttributeName, KeyType: n ? "RANGE" : "HASH" })),
  AttributeDefinitions: Object.entries(keys).map(([AttributeName, AttributeType]) => ({
    AttributeName,
    AttributeType,
  })),
});

/** Reads `content` as a source does. `failures` are `<line>: <problem>`. */
export async function read(content, { name = "file", chunkBytes = 65_536, ...options } = {}) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  const folder = { locate: one => one, read: chunks };
  const result = { items: [], lines: [], failures: [], warnings: [] };
  const file = await CheckedFile.open(folder, { name }, { ...options, warn: text => result.warnings.push(text) });
  for await (const entries of file.entries()) {
    for (const [n, item] of file.itemsOf(entries).entries()) {
      if (item instanceof Error) result.failures.push(`${entries[n].line}: ${item.message}`);
      else result.lines[result.items.push(item.typed()) - 1] = entries[n].line;
    }
  }
  const { format, definition } = await inspectFile(folder, name, options);
  return { ...result, format, definition, isPartial: file.isPartialScan };
}
