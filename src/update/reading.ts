import { setTimeout as sleep } from "node:timers/promises";
import type { Page, SourceRecord } from "../pipeline/Scanner.ts";
import { ItemRecord } from "../stores/dynamodb/ItemRecord.ts";
import type { Table } from "../stores/dynamodb/Table.ts";
import { noteWait } from "../support/limits.ts";
import { waitingFor } from "../support/waits.ts";
import type { Allowance } from "./Allowance.ts";

/** A lane may be this far ahead of its allowance, so that the others need not wait for its every page. */
const LEAD_MS = 250;

/** Holds a scan to its allowance. A page's cost is known only afterwards, and is paid before the next is taken. */
export async function* paced(pages: AsyncIterable<Page>, allowance: Allowance): AsyncIterable<Page> {
  const paidAt = new Map<number, number>();
  for await (const page of pages) {
    const lane = allowance.laneOf(page.range?.id);
    const now = performance.now();
    const start = Math.max(now, paidAt.get(lane) ?? now);
    paidAt.set(lane, start + (1000 * (page.metrics?.readUnits ?? 0)) / allowance.readUnits);
    if (start - now > LEAD_MS) {
      noteWait("share", start - now - LEAD_MS);
      await waitingFor("its share of the table's read capacity", () => sleep(start - now - LEAD_MS));
    }
    yield page;
  }
}

/** A failed record was saved as it was then. */
export async function* asTheyAreNow(pages: AsyncIterable<Page>, table: Table): AsyncIterable<Page> {
  const schema = await table.keySchema();
  for await (const page of pages) {
    const keys = page.records.map(({ item }) => schema.keyOf(item!));
    const items = await table.getAll([...new Set(keys)]);
    const records = page.records.map(({ item }, n): SourceRecord => {
      const record = new ItemRecord(items.get(keys[n]) ?? item!, schema, { isUnique: true });
      return items.has(keys[n]) ? record : Object.assign(record, { unmatchedAs: "deleted since it failed" });
    });
    yield { ...page, records };
  }
}
