import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { article, articles, createIndexWorld, indexOf, PRESET } from "../dynamosearch/indexWorld.js";
import { awsError, createWorld, expectSameItems, plain, rows, typed } from "../kit/index.js";
import { indexWorld } from "../opensearch/worlds.js";
import { jsonLines } from "./helpers.js";

const item = (PK, more) => typed({ PK, SK: "A", ...more });
const DELETING = { deleteExtra: true, yes: true };
const MENDING = { ...DELETING, repair: true };
const saved = ({ files }) => readdirSync(files.replaced).flatMap(name => jsonLines(join(files.replaced, name)));

async function given(items, steps = "") {
  const world = await createWorld();
  await world.seed(items);
  world.configure({ pipeline: { segments: 1 } });
  world.preset("p", `runner.register(pipeline("all")${steps}.build());`);
  world.drop = (side, PK) => world[side].call("DeleteItem", { TableName: side, Key: item(PK) });
  return world;
}

/** Runs `change` once, after the source has answered its first scan and before the reply arrives. */
const afterScan = (world, change) =>
  world.source.intercept("Scan", async ({ forward }) => forward().finally(change), { times: 1 });

test.each([
  [
    "looks at the target",
    `.use(async ctx => { if (await ctx.queryTargetRecord(ctx.record.PK, "x")) return; ctx.putRecord({ PK: ctx.record.PK, SK: "x" }); })`,
  ],
  ["leaves out 1 of", `.filter(api.createFilter(record => !process.env.LATER || record.n > 0))`],
  [
    "other keys each time",
    `.use(ctx => { ctx.putRecord({ PK: ctx.record.PK, SK: "fixed" }); ctx.putRecord({ PK: ctx.record.PK, SK: crypto.randomUUID() }); })`,
  ],
  ["none of the new keys", `.use(ctx => ctx.putRecord({ PK: ctx.record.PK, SK: process.env.LATER ?? "today" }))`],
  [
    "every record lacks one of the new keys",
    `.use(ctx => { ctx.record.SK = "B"; ctx.putRecord({ PK: ctx.record.PK, SK: process.env.LATER ?? "today" }); })`,
  ],
  ["nothing that the preset writes was there", `.use(ctx => { ctx.record.SK = process.env.LATER ?? "today"; })`],
])("--delete-extra is refused where the reason is: %s", async (reason, steps) => {
  const world = await given(rows(4), steps);
  await world.transfer("p");
  const before = await world.target.items("target");
  world.env.LATER = "tomorrow";

  const { log, status, deleted } = await world.verify("p", DELETING);

  expect(log).toContain(reason);
  expect(log).toContain("--force-delete");
  expect({ status, deleted }).toEqual({ status: "completed-with-failures", deleted: 0 });
  expectSameItems(await world.target.items("target"), before);
});

test("an empty source deletes nothing without --force-delete, which saves each item whole", async () => {
  const world = await given([]);
  const items = [{ ...item("a", { tags: new Set(["x"]) }), rate: { N: "0.33333333333333333333" }, raw: { B: "AAE=" } }];
  await world.target.put("target", items);
  expect((await world.verify("p", DELETING)).log).toContain("the source is empty");
  expectSameItems(await world.target.items("target"), items);

  const forced = await world.run(0, "p", "verify", "--delete-extra", "--force-delete", "--yes");

  expect(await world.target.items("target")).toEqual([]);
  expect(saved(forced)).toEqual([
    { place: "table target", key: JSON.stringify(item("a")), before: items[0], after: null },
  ]);
});

test("what the application changes in the target during the run is neither repaired nor deleted", async () => {
  const world = await given(rows(5));
  await world.transfer("p");
  await world.target.put("target", [item("ROW#0", { n: "wrong" }), item("stray"), item("revived")]);
  const newer = [item("ROW#1", { n: "newer" }), item("new"), item("revived", { n: "newer" })];
  const change = afterScan(world, async () => (await world.target.put("target", newer), world.drop("target", "ROW#2")));

  const result = await world.verify("p", MENDING);

  expect(change.fired).toBe(1);
  expect(result).toMatchObject({ status: "completed-with-failures", repaired: 1, deleted: 1 });
  expect(result.notes["Left alone, because they changed during the run"]).toEqual({ "table target": 3 });
  const [first, , , ...rest] = rows(5);
  expectSameItems(await world.target.items("target"), [first, ...rest, ...newer]);
  expect(
    saved(result)
      .map(({ before }) => plain(before).PK)
      .sort(),
  ).toEqual(["ROW#0", "stray"]);
});

test.each(["allowed", "denied"])(
  "an item that left the source after the scan does not return (BatchGetItem %s)",
  async reads => {
    const world = await given(rows(2));
    const change = afterScan(world, () => world.drop("source", "ROW#0"));
    const denial = world.source.intercept("BatchGetItem", () =>
      reads === "denied" ? awsError("AccessDeniedException") : undefined,
    );

    expect(await world.verify("p", { repair: true })).toMatchObject({ missing: 2, repaired: 1 });

    expect([change.fired, denial.fired > 0]).toEqual([1, reads === "denied"]);
    expectSameItems(await world.target.items("target"), rows(2).slice(1));
  },
);

test("a record that changes while its repair is on the wire fails", async () => {
  const world = await given(rows(1));
  const change = world.target.intercept("BatchWriteItem", async ({ forward }) => {
    await world.source.put("source", [item("ROW#0", { n: "newer" })]);
    return forward();
  });
  expect(await world.verify("p", { repair: true })).toMatchObject({ failed: 1, repaired: 0 });
  expect(change.fired).toBe(1);
});

test("a copy never overwrites a file of the source when two endpoints lead to one bucket", async () => {
  const world = await createWorld();
  await world.seed([item("a", { to: "b" }), item("b", { to: "new" })]);
  for (const key of ["a", "b"]) world.s3.put("source-files", key, `bytes of ${key}`);
  world.configure({
    pipeline: { segments: 1 },
    target: { s3: { bucket: "source-files", endpoint: world.s3.url.replace("127.0.0.1", "localhost") } },
  });
  world.preset(
    "p",
    `runner.register(pipeline("all", [api.S3Processor]).use(ctx => ctx.copyFile(ctx.record.PK, ctx.record.to)).build());`,
  );

  const { failedByCause, transferred } = await world.transfer("p");

  expect([Object.keys(failedByCause).join(), transferred]).toEqual([expect.stringMatching(/one bucket/), 1]);
  expect(["b", "new"].map(key => `${world.s3.get("source-files", key).body}`)).toEqual(["bytes of b", "bytes of b"]);
});

test("a DynamoSearch index loses only documents that were there before the run, and only on evidence", async () => {
  const world = await createIndexWorld(articles(3));
  world.configureIndex({}, { pipeline: { segments: 1 } });
  await world.transfer(PRESET, { createTarget: true });
  await world.remove(0);
  const added = article(7, "added meanwhile");
  const change = afterScan(world, () => world.target.put("postings", indexOf([added]).slice(0, -1)));

  const rerun = await world.transfer(PRESET);

  expect(change.fired).toBe(1);
  const kept = [...articles(3).slice(1), added];
  await world.expectIndexOf(kept);
  expectSameItems(
    saved(rerun).map(({ before }) => before),
    indexOf(articles(1)).slice(0, -1),
  );

  for (const n of [1, 2]) await world.remove(n);
  expect((await world.transfer(PRESET)).log).toMatch(/stay in the index \(3\), because the source is empty/);
  await world.expectIndexOf(kept);
});

test("a document that cannot be saved first is not deleted", async () => {
  const { world, cluster } = await indexWorld(rows(1), { pipeline: { segments: 1 } });
  await world.transfer("index-opensearch");
  cluster.indexes.get("rows").documents.set("stray", "{}");
  const sourceless = cluster.intercept("GetDocuments", ({ body }) => ({
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ docs: body.ids.map(_id => ({ _id, found: true })) }),
  }));
  const { errors } = await world.verify("index-opensearch", DELETING);
  expect([errors.join(), sourceless.fired > 0]).toEqual([expect.stringContaining("keeps no _source"), true]);
  expect(Object.keys(cluster.documents("rows"))).toContain("stray");
});
