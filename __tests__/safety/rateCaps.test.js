import { expect, test } from "vitest";
import { createWorld, expectSameItems, rows } from "../kit/index.js";

// These are lower bounds on time. The clock starts at the first Scan, since a write is booked before its server sees it.
test.each([
  ["maxWriteUnits", 150, "target", "BatchWriteItem", 0.95 * 600],
  ["maxReadUnits", 20, "source", "Scan", 0.9 * 70],
])("%s holds for four workers together", async (cap, perSecond, side, operation, units) => {
  const world = await createWorld();
  const items = rows(300, () => ({ text: "x".repeat(1900) }));
  await world.seed(items);
  world.configure({ pipeline: { segments: 4, workers: 4 }, tuning: { ddb: { [cap]: perSecond } } });
  let firstAt;
  world.source.intercept("Scan", () => void (firstAt ??= performance.now()));
  await world.run(0, "copy-ddb");
  expect((performance.now() - firstAt) / 1000).toBeGreaterThan(units / perSecond);
  expect(world[side].calls(operation)).toBeGreaterThan(20);
  expectSameItems(await world.target.items("target"), items);
});
