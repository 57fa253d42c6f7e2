import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { articles, createIndexWorld, PRESET } from "../dynamosearch/indexWorld.js";
import { createWorld, expectSameItems, rows } from "../kit/index.js";

const asExport = path => ({ dynamodb: undefined, export: { path } });

test("--delete-extra is refused for one file of an export, and for a folder whose items are not all read", async () => {
  const world = await createWorld();
  const items = rows(20);
  await world.seed(items);
  await world.target.put("target", items);
  world.configure({ target: asExport("./dump") });
  await world.transfer("copy-ddb");
  const line = `${JSON.stringify({ Item: items[0] })}\n`;
  world.write("nested/a.jsonl", line);
  world.write("nested/more/b.jsonl", line);
  world.write("mixed/a.jsonl", line);
  world.write("mixed/b.csv", "PK,SK\nROW#1,A\n");

  for (const path of [`./dump/data/${readdirSync(world.path("dump/data"))[0]}`, "./nested", "./mixed"]) {
    world.configure({ source: asExport(path), pipeline: { segments: 1 } });
    const { log } = await world.verify("copy-ddb", { deleteExtra: true, yes: true });
    expect(log).toContain("the source is known to hold only part of its table");
  }

  expectSameItems(await world.target.items("target"), items);
});

test("a repair from some partition keys leaves the other documents in an index's totals", async () => {
  const world = await createIndexWorld(articles(6));
  world.configureIndex({}, { pipeline: { segments: 1 } });
  await world.transfer(PRESET, { createTarget: true });
  world.configureIndex({}, { pipeline: { segments: 1 }, source: { dynamodb: { partitionKeys: ["A#1"] } } });

  const { status, repaired } = await world.verify(PRESET, { repair: true });

  expect({ status, repaired }).toEqual({ status: "completed", repaired: 0 });
  await world.expectExact();
});
