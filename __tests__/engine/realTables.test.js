import { expect, test } from "vitest";
import { addStream, awsError, createWorld, expectSameItems, rows, typed, until } from "../kit/index.js";

const DENIED = awsError("AccessDeniedException");
const DAY = 86_400;
const expiring = (PK, seconds) => typed({ PK, SK: "A", until: Math.floor(Date.now() / 1000) + seconds });
const turnOnTtl = (db, TableName) =>
  db.call("UpdateTimeToLive", { TableName, TimeToLiveSpecification: { Enabled: true, AttributeName: "until" } });
const ttlOf = async ({ target }) =>
  (await target.call("DescribeTimeToLive", { TableName: "target" })).TimeToLiveDescription.AttributeName;

/** A source with TTL, and no target. */
async function withoutTarget() {
  const world = await createWorld({ dynalite: true });
  world.configure({ pipeline: { segments: 1 } });
  await world.source.createTable("source");
  await world.source.put("source", rows(3));
  await turnOnTtl(world.source, "source");
  return world;
}

const describedAs = changes => async call => {
  const { body } = await call.forward();
  return { status: 200, body: { Table: { ...body.Table, ...changes } } };
};

test("a new table gets its TTL after the load, also when a later attempt finishes it", async () => {
  const world = await withoutTarget();
  world.source.intercept("DescribeTable", describedAs({ DeletionProtectionEnabled: true }));
  const fault = world.target.intercept("BatchWriteItem", DENIED);

  const first = await world.run(1, "copy-ddb", "--create-target");
  expect(first.output).toMatch(/It will be created, without the source's deletion protection, tags/);
  expect(first.output).toContain("Unless you resume this run, turn on its TTL: aws dynamodb update-time-to-live");
  expect([await ttlOf(world), fault.fired > 0]).toEqual([undefined, true]);
  // Another run does not know that the first made the table.
  expect((await world.run(0, "copy-ddb", "--dry-run")).output).toContain(
    "expires items by until, and the target does not",
  );

  fault.remove();
  const { notes } = await world.call(0, "copy-ddb", { resume: true });
  expect(Object.keys(notes["Steps left for you"])).toEqual([expect.stringContaining("deletion protection")]);
  expect(await ttlOf(world)).toBe("until");
});

test("follow turns TTL on between the copy and the stream", async () => {
  const world = await withoutTarget();
  addStream(world.source);
  world.start("copy-ddb", "follow", "--create-target");

  await until("TTL is on", () => world.target.calls("UpdateTimeToLive") > 0);

  expectSameItems(await world.target.items("target"), rows(3));
});

test("TTL that may not be turned on is a step left, and no failure", async () => {
  const world = await withoutTarget();
  const fault = world.target.intercept("UpdateTimeToLive", DENIED);

  const { output } = await world.run(0, "copy-ddb", "--create-target");

  expect(output).toContain("Turn on its TTL: aws dynamodb update-time-to-live");
  expect(fault.fired).toBe(1);
});

test("TTL that may not be read is a warning up front, for a new table and for an export", async () => {
  const world = await withoutTarget();
  const fault = world.source.intercept("DescribeTimeToLive", DENIED);
  const warning = /unknown +TTL of the source table: source[^]*dynamodb:DescribeTimeToLive/;

  expect((await world.run(0, "copy-ddb", "--create-target")).output).toMatch(warning);
  expectSameItems(await world.target.items("target"), rows(3));

  world.configure({ target: { dynamodb: undefined, export: { path: "out" } } });
  expect((await world.run(0, "copy-ddb")).output).toMatch(warning);
  expect([world.exists("out/manifest-summary.json"), fault.fired]).toEqual([true, 2]);
});

test("a target that is being created is waited for, and one that is being deleted is refused", async () => {
  const world = await createWorld({ dynalite: true });
  await world.seed(rows(3));
  const creating = world.target.intercept("DescribeTable", describedAs({ TableStatus: "CREATING" }), { times: 4 });
  const early = world.target.intercept("BatchWriteItem", () =>
    creating.fired < 4 ? awsError("ResourceNotFoundException") : undefined,
  );

  expect((await world.run(0, "copy-ddb")).output).toContain("still being created");
  expect([creating.fired, early.fired]).toEqual([4, 0]);

  world.target.intercept("DescribeTable", describedAs({ TableStatus: "DELETING" }));
  expect((await world.call(1, "copy-ddb")).output).toContain("The table is DELETING");
});

test("verify counts what TTL may have deleted apart, and nothing else", async () => {
  const world = await createWorld({ dynalite: true });
  const neverDeleted = [
    expiring("later", DAY),
    expiring("ancient", -6 * 365 * DAY),
    typed({ PK: "text", SK: "A", until: "1" }),
  ];
  await world.seed([expiring("expired", -DAY), ...neverDeleted]);
  await world.target.put("target", [expiring("expired extra", -DAY), expiring("extra", DAY)]);
  await turnOnTtl(world.source, "source");

  // A target with no TTL has deleted nothing, and never will.
  expect(await world.call(2, "copy-ddb", { verify: true })).toMatchObject({ missing: 4, extra: 2 });

  const fault = world.target.intercept("DescribeTimeToLive", DENIED);
  expect(await world.call(2, "copy-ddb", { verify: true })).toMatchObject({
    missing: 3,
    extra: 1,
    metrics: { expired: 2 },
  });
  fault.remove();

  await turnOnTtl(world.target, "target");
  const mended = await world.run(0, "copy-ddb", "verify", "--repair", "--delete-extra", "--force-delete", "--yes");
  expect(mended).toMatchObject({ checked: 4, missing: 3, repaired: 3, extra: 1, deleted: 1, metrics: { expired: 2 } });
  expect(mended.output).toMatch(/2 +past their TTL/);
  const left = (await world.target.items("target")).map(({ PK }) => PK.S);
  expect(left.toSorted()).toEqual(["ancient", "expired extra", "later", "text"]);
});

test("a legacy global table's attributes are warned of, unless a transformer drops them", async () => {
  const world = await createWorld();
  await world.seed([typed({ PK: "a", SK: "A", "aws:rep:updateregion": "us-east-1" }), ...rows(2)]);
  world.preset(
    "drop",
    `runner.register(pipeline("all").use((ctx: any) => { delete ctx.record["aws:rep:updateregion"]; }).build());`,
  );

  for (const flags of [["--dry-run"], []]) {
    expect((await world.run(0, "copy-ddb", ...flags)).warnings).toEqual([
      expect.stringMatching(/aws:rep:.*\(1 of them/),
    ]);
  }
  expect((await world.call(0, "drop")).warnings).toEqual([]);
});

test("a table may be named by its ARN, though replies use its name", async () => {
  const world = await createWorld({ dynalite: true });
  await world.seed(rows(30));
  world.configure({ target: { dynamodb: { tableName: "arn:aws:dynamodb:us-east-1:111111111111:table/target" } } });
  const heldBack = { BatchGetItem: 0, BatchWriteItem: 0 };
  world.target.intercept("*", async ({ operation, input, forward }) => {
    if (!input.RequestItems) return forward({ ...input, TableName: "target" });
    const [asked] = Object.values(input.RequestItems);
    const [first, ...rest] = asked.Keys ?? asked;
    if (rest.length === 0 || heldBack[operation]++ > 0) return forward({ RequestItems: { target: asked } });
    const only = list => ({ target: asked.Keys ? { Keys: list } : list });
    const { body } = await forward({ RequestItems: only([first]) });
    return { status: 200, body: { ...body, [asked.Keys ? "UnprocessedKeys" : "UnprocessedItems"]: only(rest) } };
  });

  await world.call(0, "copy-ddb");
  expectSameItems(await world.target.items("target"), rows(30));
  expect(await world.call(0, "copy-ddb", { verify: true })).toMatchObject({ checked: 30, missing: 0 });
  expect(Math.min(...Object.values(heldBack))).toBeGreaterThan(0);
});
