import { expect, test } from "vitest";
import { expectSameItems, startOpenSearch, until } from "../kit/index.js";
import { fileRecords } from "../s3/files.js";
import { followedWorld, item } from "./following.js";

const NO_TABLE = { dynamodb: undefined, s3: undefined };

/** Changes items while the copy scans, and again once the stream is read; then cuts over. */
async function followWithChanges(world, preset, ...args) {
  const { stream } = world;
  const duringCopy = world.source.intercept(
    "Scan",
    async call => {
      await stream.put(item("a", { title: "brown fox" }));
      await stream.put(item("a", { title: "quick brown dog" }));
      await stream.remove(item("b"));
      return call.forward();
    },
    { times: 1 },
  );
  const run = world.start(preset, "follow", ...args);
  await world.following();
  await stream.put(item("a", { title: "lazy dog" }));
  await stream.put(item("d", { title: "new fox" }));
  await stream.remove(item("c"));
  await until("all is saved", () => world.checkpoint().tally.metrics.changes === stream.recorded);
  run.kill();
  await run.done;
  await stream.put(item("d", { title: "old owl" }));
  await world.run(0, preset, "follow", "--resume", "--until-idle", "1");
  expect(duringCopy.fired).toBe(1);
}

const titled = () => ["a", "b", "c"].map(PK => item(PK, { title: `red ${PK} fox` }));

async function searchedWorld(items, streamOptions) {
  const world = await followedWorld(items, streamOptions);
  const cluster = await startOpenSearch();
  world.onStop(cluster.stop);
  world.configure({ target: { ...NO_TABLE, searchIndex: { endpoint: cluster.url, index: "items" } } });
  const titles = () => Object.values(cluster.documents("items")).map(({ title }) => title);
  return { world, cluster, titles };
}

test("index-opensearch follows a stream of new images", async () => {
  const { world, cluster, titles } = await searchedWorld(titled(), { viewType: "NEW_IMAGE" });
  await followWithChanges(world, "index-opensearch");
  expect(titles().toSorted()).toEqual(["lazy dog", "old owl"]);
  expect(cluster.refresh("items")).not.toBe("-1");
});

test("a document keeps an id that it took over before its earlier owner's change arrived", async () => {
  const { world, titles } = await searchedWorld([item("a", { slot: "shared", title: "first" })]);
  world.preset(
    "ids",
    `runner.register(pipeline("all", [api.SearchIndexProcessor]).use((ctx: any) => { ctx.documentId = ctx.record.slot; }).build());`,
  );
  const run = world.start("ids", "follow");
  await world.following();
  await world.stream.put(item("b", { slot: "shared", title: "second" }));
  await world.stream.remove(item("a"));
  await until("all is saved", () => world.checkpoint().tally.metrics.changes === 2);
  await world.interrupt(run);
  expect(titles()).toEqual(["second"]);
});

test.each(["NEW_AND_OLD_IMAGES", "NEW_IMAGE"])(
  "index-dynamosearch ends as a fresh load does, with %s",
  async viewType => {
    const world = await followedWorld(titled(), { viewType });
    const fields = [{ name: "title", analyzer: "standard" }];
    const into = tableName =>
      world.configure({ target: { ...NO_TABLE, dynamoSearch: { tableName, endpoint: world.target.url, fields } } });
    into("followed");
    await followWithChanges(world, "index-dynamosearch", "--create-target");
    into("fresh");
    await world.run(0, "index-dynamosearch", "--create-target");
    const postings = async table => (await world.target.items(table)).filter(row => row.k || row.dc);
    expectSameItems(await postings("followed"), await postings("fresh"));
  },
);

test("copy-files follows new, renamed and removed files", async () => {
  const world = await followedWorld(fileRecords(["stays", "old name", "goes"]));
  for (const key of ["stays", "old name", "goes", "new name", "new"])
    world.s3.put("source-files", key, `bytes of ${key}`);
  const run = world.start("copy-files", "follow");
  await world.following();
  const [, renamed, removed, added] = fileRecords(["stays", "new name", "goes", "new"]);
  await world.stream.put(renamed);
  await world.stream.remove(removed);
  await world.stream.put(added);
  await until("all is saved", () => world.checkpoint().tally.metrics.changes === 3);
  await world.interrupt(run);

  expect(world.s3.keys("target-files").toSorted()).toEqual(["new", "new name", "stays"]);
  expect(world.s3.get("target-files", "new name").body.toString()).toBe("bytes of new name");
  await world.expectEqual(items => items);
});
