import { expect, test } from "vitest";
import { addStream, rows, typed, until } from "../kit/index.js";
import { indexWorld } from "./worlds.js";

const key = n => ({ PK: `ROW#${n}`, SK: "A" });

async function followed(items) {
  const { world, cluster } = await indexWorld(items);
  cluster.create("rows", { settings: { refresh_interval: "30s" } });
  const atWrites = [];
  cluster.intercept("Bulk", () => void atWrites.push(cluster.refresh("rows")));
  return { world, cluster, atWrites, stream: addStream(world.source) };
}

test("refresh is back before changes are applied, and a change retracts what its old image gave", async () => {
  const { world, cluster, atWrites, stream } = await followed(rows(4, n => ({ slug: `s${n}` })));
  world.preset(
    "slugs",
    `runner.register(pipeline("Slugs", [api.SearchIndexProcessor])
      .filter(api.createFilter(record => !record.hidden))
      .use(ctx => { ctx.documentId = ctx.record.slug; ctx.replace({ n: ctx.record.n }); })
      .build());`,
  );
  const cli = world.start("slugs", "follow");
  const isCopied = () => Object.keys(cluster.documents("rows")).length === 4 && cluster.refresh("rows") === "30s";
  await until("the copy is done", isCopied);
  expect(new Set(atWrites.splice(0))).toEqual(new Set(["-1"]));

  await stream.remove(typed(key(0)));
  await stream.put(typed({ ...key(1), slug: "moved", n: 1 }));
  await stream.put(typed({ ...key(2), slug: "s2", n: 2, hidden: true }));
  await stream.put(typed({ ...key(3), slug: "s3", n: 30 }));
  await expect.poll(() => cluster.documents("rows"), { timeout: 90_000 }).toEqual({ moved: { n: 1 }, s3: { n: 30 } });
  expect(new Set(atWrites)).toEqual(new Set(["30s"]));
  cli.kill("SIGTERM");
  expect((await cli.done).json.failed).toBe(0);
});

test("without a copy, refresh is not touched, and deleting an absent document is no failure", async () => {
  const { world, cluster, stream } = await followed(rows(2));
  const cli = world.start("index-opensearch", "follow", "--no-copy");
  await until("the stream is read", () => world.source.calls("GetRecords") > 3);
  await stream.remove(typed(key(0)));
  await stream.put(typed(key(1)));
  await expect.poll(() => cluster.documents("rows"), { timeout: 90_000 }).toEqual({ "ROW#1|A": key(1) });
  cli.kill("SIGTERM");
  expect((await cli.done).json.failed).toBe(0);
  expect(cluster.calls("PutSettings")).toBe(0);
});
