import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { DiskMap } from "../../src/support/DiskMap.ts";

test("a DiskMap agrees with a Map through growth and removals, and in a reader", () => {
  const folder = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [map, model] = [DiskMap.create(join(folder, "map"), 8), new Map()];
  const mismatches = [];
  for (let n = 0; n < 60_000; n++) {
    const [key, value] = [`key\t${(n * 7919) % 50_000}`, n % 5 === 0 ? 0 : 2 ** 32 - 1 - n];
    if (map.update(key, () => value) !== (model.get(key) ?? 0)) mismatches.push(key);
    model.set(key, value);
  }
  map.close();
  const reader = DiskMap.read(join(folder, "map"));
  expect([...mismatches, ...[...model].filter(([key, value]) => reader.get(key) !== value)]).toEqual([]);
  expect(reader.get("never set")).toBe(0);
});
