import fc from "fast-check";
import { expect, test } from "vitest";
import { FIELDS, article, articles, indexOf, keyOf } from "../dynamosearch/indexWorld.js";
import { awsError, expectSameItems, loseReply, typed, unprocessed } from "../kit/index.js";
import { startIndex } from "./library.js";

const keySchema = [
  { name: "SK", type: "RANGE" },
  { name: "PK", type: "HASH" },
];

async function start(options) {
  const started = await startIndex({ fields: FIELDS, keySchema, ...options });
  return {
    ...started,
    expectIndexOf: async items => expectSameItems(await started.db.items("postings"), indexOf(items)),
  };
}

function change(n, before, after) {
  const [OldImage, NewImage] = [before, after].map(title => (title === undefined ? undefined : article(n, title)));
  const kind = OldImage ? "MODIFY" : "INSERT";
  return { eventName: NewImage ? kind : "REMOVE", dynamodb: { Keys: keyOf(n), OldImage, NewImage } };
}

/** `keys-index` lists nothing, as if it were far behind. */
const lag = db => db.intercept("Query", () => ({ status: 200, body: { Items: [] } }));

const BEFORE = [article(0, "red fox"), article(1, "old dog"), article(2, "same")];
const BATCH = [
  change(0, "red fox", "red hen"),
  change(3, undefined, "new cat"),
  change(1, "old dog"),
  change(0, "red hen", "big red red hen"),
  change(2, "same", "same"),
  change(4, undefined, ""),
  change(5, "unknown"),
];
const AFTER = [article(0, "big red red hen"), article(2, "same"), article(3, "new cat")];

test("a batch that comes again writes nothing, though keys-index lags and the container is new", async () => {
  const { db, index, open, expectIndexOf } = await start();
  expect(await index.getIndexMetadata()).toEqual({ docCount: 0, tokenCount: new Map() });
  await index.index(BEFORE);
  const lagging = lag(db);

  await open().processRecords(BATCH);
  const writes = db.writeCalls();
  await open().processRecords(BATCH);

  expect(lagging.fired).toBeGreaterThan(0);
  expect(db.writeCalls()).toBe(writes);
  await expectIndexOf(AFTER);
  const { docCount, tokenCount } = await index.getIndexMetadata();
  expect([docCount, Object.fromEntries(tokenCount)]).toEqual([3, { title: 7, body: 0 }]);
});

test.for([0, 1, 2, 3].flatMap(step => ["before", "after"].map(when => [when, step])))(
  "a call that dies %s write %i is made good by the batch's halves",
  async ([when, step]) => {
    const { db, index, open, expectIndexOf } = await start();
    await index.index(BEFORE);
    let writes = 0;
    const death = db.intercept(["UpdateItem", "BatchWriteItem"], async ({ forward }) => {
      if (writes++ !== step) return undefined;
      if (when === "after") await forward();
      return awsError("AccessDeniedException");
    });

    await expect(open().processRecords(BATCH)).rejects.toThrow("AccessDenied");
    await open().processRecords(BATCH.slice(0, 3));
    await open().processRecords(BATCH.slice(3));

    expect(death.fired).toBe(1);
    await expectIndexOf(AFTER);
  },
);

test("lost replies, unprocessed rows and unprocessed keys change nothing", async () => {
  const { db, index, expectIndexOf } = await start();
  await index.index(BEFORE);
  let updates = 0;
  const faults = [
    db.intercept("UpdateItem", call => (updates++ % 2 === 0 ? loseReply(call) : undefined)),
    db.intercept("BatchWriteItem", unprocessed(2), { times: 2 }),
    db.intercept("BatchGetItem", ({ input }) => ({ status: 200, body: { UnprocessedKeys: input.RequestItems } }), {
      times: 2,
    }),
  ];

  await index.processRecords(BATCH);

  expect(faults.map(fault => fault.fired)).toEqual([2, 2, 2]);
  await expectIndexOf(AFTER);
});

test.for(["Query", "BatchGetItem"])("an empty reply to a %s is not taken for no rows", async operation => {
  const { db, index, expectIndexOf } = await start();
  await index.index(BEFORE);
  const empty = db.intercept(operation, { status: 200, body: {} }, { times: 1 });
  await expect(index.processRecords(BATCH)).rejects.toThrow("is empty");
  expect(empty.fired).toBe(1);
  await expectIndexOf(BEFORE);
});

test("shards write side by side, and one instance's calls take turns", async () => {
  const { index, open, expectIndexOf } = await start();
  const items = articles(70);
  const [own, other] = [items.slice(0, 55), items.slice(55)];
  await Promise.all([index.index(own), index.index(own), open().index(other)]);
  await expectIndexOf(items);
});

test("without old images, an instance remembers the rows that keys-index lacks", async () => {
  const { db, index, expectIndexOf } = await start();
  const lagging = lag(db);
  for (const title of ["red fox", "grey wolf"]) await index.processRecords([change(0, undefined, title)]);
  expect(lagging.fired).toBe(2);
  await expectIndexOf([article(0, "grey wolf")]);
});

test("generated streams, with failures and replays, leave the index of the last images", async () => {
  const { db, index, open, expectIndexOf } = await start();
  await index.index([article(9, "kept")]);
  const title = fc.array(fc.constantFrom("a", "b", "c"), { maxLength: 3 }).map(words => words.join(" "));
  const changes = fc.array(fc.tuple(fc.nat(2), fc.option(title, { nil: undefined })), { minLength: 1, maxLength: 5 });
  const table = new Map();
  let [untilDeath, deaths] = [-1, 0];
  db.intercept(["UpdateItem", "BatchWriteItem"], () => (untilDeath-- === 0 ? awsError("AccessDenied") : undefined));

  for (const [batch, step, cut] of fc.sample(fc.tuple(changes, fc.nat(4), fc.nat(5)), { seed: 18, numRuns: 20 })) {
    const records = batch.map(([n, after]) => {
      const before = table.get(n);
      table.set(n, after);
      return change(n, before, after);
    });
    untilDeath = step;
    await open()
      .processRecords(records)
      .catch(() => deaths++);
    untilDeath = -1;
    for (const part of [records.slice(0, cut), records.slice(cut)]) await open().processRecords(part);
    await expectIndexOf([article(9, "kept"), ...[...table].map(([n, text]) => article(n, text))]);
  }
  expect(deaths).toBeGreaterThan(5);
});

test("an item that cannot be indexed keeps its rows and is named, and the others are written", async () => {
  const analyze = text => (text === "poison" ? Promise.reject(new Error("no good")) : text.split(" "));
  const { index, expectIndexOf } = await start({ fields: [{ ...FIELDS[0], analyzer: { analyze } }, FIELDS[1]] });
  await index.index([article(0, "red fox")]);
  const records = [change(0, "red fox", "poison"), change(1, "poison", "dog")];

  await expect(index.processRecords(records)).rejects.toThrow(/"A#0".*The analyzer of the field title failed: no good/);

  await expectIndexOf([article(0, "red fox"), article(1, "dog")]);
  const failed = [];
  await index.processRecords(records, { onFailure: ({ keys }) => failed.push(keys) });
  expect(failed).toEqual([keyOf(0)]);
});

test("a stream without new images, and plain items, are refused before any write", async () => {
  const { db, index } = await start();
  const writes = db.writeCalls();
  const keysOnly = { eventName: "MODIFY", dynamodb: { Keys: keyOf(0) } };
  await expect(index.processRecords([BATCH[0], keysOnly])).rejects.toThrow("records.1: has no NewImage");
  await expect(index.processRecords({ Records: BATCH })).rejects.toThrow("records: must be a list");
  await expect(index.index([{ PK: "a", SK: "b" }])).rejects.toThrow("items.0: has no key attribute PK in typed form");
  expect(db.writeCalls()).toBe(writes);
});

test("a key is the same document in the SDK's form and in Lambda's, and a mapper picks the texts", async () => {
  const { index } = await start({ fields: [{ name: "meta", analyzer: "simple", mapper: ({ M }) => [M.name.S] }] });
  await index.index([{ PK: { B: Uint8Array.of(255, 0) }, SK: { N: "1.50" }, ...typed({ meta: { name: "Fox" } }) }]);
  const Keys = { PK: { B: "/wA=" }, SK: { N: "1.5" } };
  expect((await index.search("fox")).items).toEqual([{ keys: Keys, score: expect.any(Number) }]);
  await index.processRecords([{ eventName: "REMOVE", dynamodb: { Keys } }]);
  expect((await index.search("fox")).total).toBe(0);
});

test("tables are created and deleted, but no other table is taken for an index", async () => {
  const { db, index, open } = await start();
  await index.createIndexTable({ ifNotExists: true });
  await expect(index.createIndexTable()).rejects.toMatchObject({ name: "ResourceInUseException" });
  await index.deleteIndexTable();
  await index.deleteIndexTable({ ifExists: true });
  await expect(index.deleteIndexTable()).rejects.toMatchObject({ name: "ResourceNotFoundException" });
  const ProvisionedThroughput = { ReadCapacityUnits: 7, WriteCapacityUnits: 3 };
  await index.createIndexTable({ tableProperties: { ProvisionedThroughput } });
  const { Table } = await db.call("DescribeTable", { TableName: "postings" });
  expect(Table.GlobalSecondaryIndexes).toMatchObject([{ ProvisionedThroughput }, { ProvisionedThroughput }]);

  await db.createTable("orders");
  const wrong = open({ indexTableName: "orders" });
  await expect(wrong.createIndexTable({ ifNotExists: true })).rejects.toThrow("is no DynamoSearch index");
  await expect(wrong.deleteIndexTable()).rejects.toThrow("is no DynamoSearch index");
  expect((await db.call("ListTables", {})).TableNames).toContain("orders");
});
