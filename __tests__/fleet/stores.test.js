import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { gzipJson } from "../../src/webiny/envelopes.ts";
import { expectSameItems, rows, startOpenSearch, typed, until } from "../kit/index.js";
import { KUBERNETES, createFleetWorld, exits, hold, prepareFleet, startPrepare } from "./fleet.js";

test("one fleet writes an export despite a killed worker and a failed record, and another loads it", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(60));
  world.s3.createBucket("exports");
  const asExport = path => ({ dynamodb: undefined, export: { path } });
  world.preset(
    "picky",
    `runner.register(pipeline("picky").use(ctx => {
      if (ctx.record.n === 7 && !process.env.MENDED) throw new Error("unlucky");
    }).build());`,
  );
  world.configure({ target: asExport("./dump") });
  expect((await exits(1, startPrepare(world, "picky", ...KUBERNETES))).stderr).toContain("share no disk");

  world.configure({ target: asExport("s3://exports/dump") });
  const writing = await prepareFleet(world, "picky");
  const checkpoint = hold(world.s3, "PutObject", ({ key }) => key.endsWith("receipt.json"));
  const killed = writing.work(0);
  await until("it has written a data file that does not count yet", () => checkpoint.waiting > 0);
  killed.kill();
  await killed.done;
  checkpoint.open();
  await Promise.all([0, 1].map(index => exits(0, writing.work(index))));
  await exits(2, writing.finish());
  await exits(0, writing.retry({ env: { MENDED: "1" } }));
  const files = world.s3.keys("exports").filter(key => key.startsWith("dump/data/"));
  const lines = files.flatMap(key => gunzipSync(world.s3.get("exports", key).body).toString().trim().split("\n"));
  expectSameItems(
    lines.map(line => JSON.parse(line).Item),
    rows(60),
  );

  world.configure({ source: asExport("s3://exports/dump"), target: { dynamodb: { tableName: "created" } } });
  const loading = await prepareFleet(world, "copy-ddb", "--create-target");
  await Promise.all([0, 1].map(index => exits(0, loading.work(index))));
  expect(await exits(0, loading.finish())).toMatchObject({ transferred: 60 });
  expectSameItems(await world.target.items("created"), rows(60));
});

test("workers turn an index's refresh off, and finish puts it back from another machine", async () => {
  const [world, cluster] = await Promise.all([createFleetWorld(), startOpenSearch()]);
  world.onStop(cluster.stop);
  cluster.create("posts", { settings: { refresh_interval: "30s" } });
  const source = Array.from({ length: 20 }, (_, n) =>
    typed({ PK: `ROW#${n}`, SK: "L", index: "posts", data: gzipJson({ n }) }),
  );
  await world.seed([]);
  await Promise.all([world.source.createTable("source-os"), world.target.createTable("target-os")]);
  await world.source.put("source-os", source);
  world.configure({
    source: { opensearch: { tableName: "source-os" } },
    target: { opensearch: { tableName: "target-os", indexPrefix: "", endpoint: cluster.url, service: "opensearch" } },
  });

  const fleet = await prepareFleet(world, "copy-os");
  await Promise.all([0, 1].map(index => exits(0, fleet.work(index))));
  expect(cluster.refresh("posts")).toBe("-1");
  await exits(0, fleet.finish());
  expect(cluster.refresh("posts")).toBe("30s");
  expect(await world.run(0, "copy-os", "verify")).toMatchObject({ checked: 20, missing: 0, different: 0 });
});
