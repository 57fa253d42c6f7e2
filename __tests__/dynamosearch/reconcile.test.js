import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { postingsOf } from "../../src/dynamosearch/format.ts";
import { failedLine, reconcile, writtenLine } from "../../src/stores/dynamosearch/reconcile.ts";
import { Item } from "../../src/values/Item.ts";

test("more documents than fit in memory are reconciled alike", async () => {
  const folder = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const [journal, stored, stale, removed] = [[], [], [], []];
  for (let n = 0; n < 24_000; n++) {
    const id = `S\t\n${n}`;
    const [old, ...rows] = postingsOf(id, "t", new Map(Object.entries({ "old\t\n": [0], new: [1, 2] })));
    const fate = ["written", "failed", "gone"][n % 3];
    stored.push(old, ...(fate === "written" ? rows : []));
    if (fate === "written") journal.push(writtenLine({ id, rows }));
    if (fate === "failed") journal.push(failedLine(id));
    else stale.push(old.key);
  }
  const index = {
    table: {
      async *scan() {
        yield { items: stored.map(row => Item.at(Buffer.from(row.text))) };
      },
    },
    remove: async keys => void removed.push(...keys),
  };

  const result = await reconcile(index, { journal: [journal], isWhole: true, removes: true, folder, segments: 1 });

  expect(result).toEqual({
    totals: { dc: 16_000, "tc:t": 24_000 },
    rows: 32_000,
    staleRows: 16_000,
    staleDocuments: 8000,
  });
  expect(removed.sort()).toEqual(stale.sort());
});
