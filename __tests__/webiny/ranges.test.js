import { expect, test } from "vitest";
import { sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import { createWorld, expectSameItems } from "../kit/index.js";
import { partitionOf, throttleItems } from "../kit/partitions.js";
import { smallPages } from "../safety/helpers.js";
import { PRESET, seedProject } from "./project.js";

const sample = sampleProject({ articles: 30, images: 6 });
const records = [...sample.primary()];
const files = Object.fromEntries(sample.files.map(({ key, body }) => [key, body]));

async function migrated(ranges, prepare) {
  const world = await createWorld();
  await seedProject(world, records, { files, config: { pipeline: { segments: 1, ranges } } });
  prepare?.(world);
  return { world, summary: await world.run(0, PRESET) };
}

test("a migration in many throttled ranges, whose pages cut through entries, equals one in order", async () => {
  let throttle;
  const inOrder = await migrated(1);
  const mixed = await migrated(16, world => {
    smallPages(world, 2);
    throttle = throttleItems(world.target, item => throttle.fired < 20 && partitionOf(item, 4) === 1);
  });

  expect(throttle.fired).toBeGreaterThanOrEqual(20);
  for (const table of ["target", "audit"])
    expectSameItems(await mixed.world.target.items(table), await inOrder.world.target.items(table));
  expect(mixed.world.s3.contents("target-files")).toEqual(inOrder.world.s3.contents("target-files"));
  expect(mixed.summary.byPipeline).toEqual(inOrder.summary.byPipeline);
});
