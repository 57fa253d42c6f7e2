import { expect, test } from "vitest";
import { rows } from "../kit/index.js";
import { createFleetWorld, exits, prepareFleet } from "./fleet.js";

test("the retry of a fleet writes the file, with the items that its workers had kept", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(3));
  world.s3.createBucket("exports");
  world.preset(
    "picky",
    `runner.register(pipeline("picky").use(ctx => {
      if (ctx.record.n === 1 && !process.env.MENDED) throw new Error("unlucky");
      ctx.replace({ PK: ctx.record.PK, SK: "A" });
    }).build());`,
  );
  const target = { dynamodb: undefined, export: { path: "s3://exports/all.csv", format: "csv" } };
  world.configure({ target, pipeline: { segments: 1 } });
  const fleet = await prepareFleet(world, "picky");
  await exits(0, fleet.work(0));
  await exits(2, fleet.finish());

  await exits(0, fleet.retry({ env: { MENDED: "1" } }));

  const lines = String(world.s3.get("exports", "all.csv").body).trim().split("\n");
  expect(lines.toSorted()).toEqual(["PK,SK", "ROW#0,A", "ROW#1,A", "ROW#2,A"]);
});
