import { expect, test } from "vitest";
import { STALL, awsError, loseReply, typed, unprocessed, until } from "../kit/index.js";
import { PRESET, article, articles, createIndexWorld, indexOf, metadata, posting } from "./indexWorld.js";

const isMetadata = ({ input }) => input.RequestItems.postings[0].PutRequest?.Item.p.S === "_";
const isRemoval = ({ input }) => input.RequestItems.postings[0].DeleteRequest !== undefined;

async function loaded(count) {
  const world = await createIndexWorld(articles(count));
  await world.call(0, PRESET, { createTarget: true });
  return world;
}

test("a dry run prices the rows and creates nothing", async () => {
  const world = await createIndexWorld(articles(10));

  const { plan } = await world.call(0, PRESET, { createTarget: true, dryRun: true });

  expect(plan.writeUnits).toBe(indexOf(articles(10)).length - 1);
  expect(world.target.writeCalls()).toBe(0);
});

test("a rerun drops what the source no longer has, through faults and without keys-index", async () => {
  const world = await loaded(40);
  await world.source.put("source", [article(1, "grey wolf"), article(2), article(3, "3 fox red"), article(99, "new")]);
  await world.remove(4);
  const faults = [unprocessed(3), loseReply, awsError("ThrottlingException")].map(fault =>
    world.target.intercept("BatchWriteItem", fault, { times: 1 }),
  );
  faults.push(
    world.target.intercept("BatchWriteItem", call => (isMetadata(call) ? loseReply(call) : undefined), { times: 1 }),
  );

  const { notes } = await world.call(0, PRESET);

  await world.expectExact();
  expect(faults.map(fault => fault.fired)).toEqual([1, 1, 1, 1]);
  expect(notes["DynamoSearch index"]).toMatchObject({ "documents in the index": 39, "documents removed": 1 });
  expect(world.target.calls("Query")).toBe(0);
});

test("runs over parts of the source keep each other's documents", async () => {
  const world = await createIndexWorld(articles(30));
  await world.call(0, PRESET, { createTarget: true, segments: [0] });
  await world.call(0, PRESET, { segments: [1] });
  await world.call(0, PRESET, { limit: 2 });
  await world.expectExact();
});

test("a run that is killed while it writes, removes and counts ends exact, though the source changes", async () => {
  const world = await loaded(30);
  const moments = [call => !isRemoval(call), isRemoval, isMetadata];
  for (const [round, isMoment] of moments.entries()) {
    // Once the scan has finished, a resume does not read the source again.
    const changed = articles(30).map((_, n) => article(n, `round ${round} of ${n}`));
    if (round < 2) await world.source.put("source", changed);
    let applied = false;
    const hang = async call => (await call.forward(), (applied = true), STALL);
    const fault = world.target.intercept("BatchWriteItem", call => (isMoment(call) ? hang(call) : undefined));
    const run = world.start(PRESET, ...(round > 0 ? ["--resume"] : []));
    await until("a write hangs", () => applied);
    run.kill();
    await run.done;
    fault.remove();
  }

  expect((await world.call(0, PRESET, { resume: true })).transferred).toBe(30);
  await world.expectExact();
});

test("verify finds and mends missing, different and extra rows, and wrong totals", async () => {
  const world = await loaded(10);
  expect(await world.call(0, PRESET, { verify: true })).toMatchObject({
    checked: indexOf(articles(10)).length,
    extra: 0,
  });
  const [{ p, s }, second] = indexOf(articles(10));
  await world.target.call("DeleteItem", { TableName: "postings", Key: { p, s } });
  const planted = [{ ...second, ...typed({ z: [9] }) }, posting("t;ghost", "Sgone;SA", [0], 1), metadata({ dc: 3 })];
  await world.target.put("postings", planted);
  const writes = world.target.writeCalls();

  const found = await world.call(2, PRESET, { verify: true });

  expect(found).toMatchObject({ missing: 1, different: 2, extra: 1 });
  expect(found.samples.different.join()).toMatch(/_ : AA== \(.*dc/);
  expect(world.target.writeCalls()).toBe(writes);
  const mended = await world.call(0, PRESET, { verify: true, repair: true, deleteExtra: true, yes: true });
  expect(mended).toMatchObject({ repaired: 3, deleted: 1 });
  await world.expectExact();
});

test("a record that fails keeps its old rows until retry replaces them", async () => {
  const world = await loaded(6);
  const changed = [article(1, "throw me"), article(2, "long")];
  await world.source.put("source", changed);
  const fields = [
    { name: "title", shortName: "t", analyzer: "custom" },
    { name: "body", analyzer: "standard" },
  ];
  const preset = step =>
    world.preset("own", `runner.register(pipeline("all", [api.DynamoSearchProcessor]).use(${step}).build());`);
  world.configureIndex({ fields });
  world.useAnalyzer(`{ analyze: text => text.split(" ") }`);
  preset(`({ record }) => {
    if (record.title === "throw me") throw new Error("not yet");
    if (record.title === "long") record.title = "x".repeat(2047);
  }`);

  const { runId, failedByCause } = await world.call(2, "own");

  expect(Object.keys(failedByCause).sort().join()).toMatch(/title has a token .* 2048 bytes.*not yet/);
  await world.expectIndexOf(articles(6));
  preset("() => {}");
  expect((await world.run(0, "own", "retry", runId)).transferred).toBe(2);
  await world.expectExact();
});

test("two records under one configured key are a collision, and a changed field stops a resume", async () => {
  const world = await createIndexWorld([article(0, "one"), article(1, "two")]);
  world.configureIndex({ keys: ["SK"] });
  expect((await world.call(2, PRESET, { createTarget: true })).collisions).toBe(1);
  expect((await world.index()).flatMap(row => row.k?.S ?? [])).toEqual(["SA"]);

  const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
  await world.call(1, PRESET);
  expect(denial.fired).toBeGreaterThan(0);
  world.configureIndex({ keys: ["SK"], fields: [{ name: "title", analyzer: "keyword" }] });
  expect((await world.call(1, PRESET, { resume: true })).output).toContain("target.dynamoSearch.fields was");
});

test("an export is indexed once its key is named", async () => {
  const world = await createIndexWorld(articles(5));
  const lines = articles(5).map(Item => `${JSON.stringify({ Item })}\n`);
  world.write("dump/items.json", lines.join(""));
  const fromExport = { source: { dynamodb: undefined, export: { path: "./dump" } } };
  world.configureIndex({}, fromExport);
  expect((await world.call(1, PRESET, { createTarget: true })).output).toContain("Set target.dynamoSearch.keys");

  world.configureIndex({ keys: ["PK", "SK"] }, fromExport);
  await world.call(0, PRESET, { createTarget: true });

  await world.expectExact();
});
