import { expect, test } from "vitest";
import { createWorld, expectSameItems, plain, rows, s3Error, startS3, typed } from "../kit/index.js";
import { ATTRIBUTES, AWKWARD_KEYS, fileRecords, seedFiles, writeMovePreset } from "./files.js";

const ONE_WORKER = { pipeline: { segments: 1 } };

test("copy-files copies file records and their objects on the server, whatever the key", async () => {
  const world = await createWorld();
  const records = await seedFiles(world, AWKWARD_KEYS);
  const revision = { ...records[0], SK: { S: "REV#0001" } };
  await world.source.put("source", [revision, typed({ PK: "OTHER", SK: "A", TYPE: "page" })]);

  const result = await world.call(0, "copy-files");

  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  expectSameItems(await world.target.items("target"), [...records, revision]);
  expect([world.s3.calls("CopyObject"), world.s3.calls("GetObject")]).toEqual([AWKWARD_KEYS.length, 0]);
  expect(result).toMatchObject({ unmatched: 1, collisions: 0, metrics: { files: AWKWARD_KEYS.length } });
});

test("files are streamed when the target's identity may not read the source", async () => {
  const world = await createWorld();
  world.configure({ ...ONE_WORKER, tuning: { s3: { concurrency: 2 } } });
  await seedFiles(world, AWKWARD_KEYS);
  const denied = world.s3.intercept("*", ({ accessKeyId, bucket, source }) =>
    (source?.bucket ?? bucket) === accessKeyId.replace("key", "files") ? undefined : s3Error(403, "AccessDenied"),
  );

  await world.call(0, "copy-files");

  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  expect(denied.fired).toBeOneOf([1, 2]);
});

test("another server's bucket of the same name is never taken for the source", async () => {
  const world = await createWorld();
  const other = await startS3(["source-files", "target-files"]);
  world.onStop(other.stop);
  world.configure({ ...ONE_WORKER, target: { s3: { endpoint: other.url } } });
  await seedFiles(world, ["file"]);
  other.put("source-files", "file", "a stranger's bytes");

  await world.call(0, "copy-files");

  expect(other.contents("target-files")).toEqual(world.s3.contents("source-files"));
  expect(other.calls("CopyObject")).toBe(0);
});

test("a missing, archived or misnamed file fails its record alone, and retry picks it up", async () => {
  const world = await createWorld();
  world.configure(ONE_WORKER);
  await world.seed(fileRecords(["fine", "gone", "also gone", "cold", "k".repeat(1025), 7]));
  world.s3.put("source-files", "fine", "x");
  world.s3.put("source-files", "cold", "x", { archived: true });

  const result = await world.run(2, "copy-files");

  expect(result).toMatchObject({ transferred: 1, failed: 5 });
  for (const cause of ["does not exist in bucket source-files", "archived", "at most 1024 bytes", "must be a string"]) {
    expect(result.stderr).toContain(cause);
  }
  expect(world.s3.keys("target-files")).toEqual(["fine"]);

  for (const key of ["gone", "also gone", "cold"]) world.s3.put("source-files", key, key, ATTRIBUTES);
  expect(await world.run(2, "copy-files", "retry", result.runId)).toMatchObject({ transferred: 3, failed: 2 });
  expect(world.s3.keys("target-files")).toEqual(["also gone", "cold", "fine", "gone"]);
});

test.each([
  ["source", ["HeadObject", "GetObject"], s3Error(403, "AccessDenied"), "Access denied on the source"],
  ["target", ["CopyObject", "PutObject"], s3Error(403, "AccessDenied"), "Access denied on the target"],
  ["target", ["CopyObject"], s3Error(400, "ExpiredToken"), "The target credentials are expired"],
])("a refusal on the %s (%s) stops the run, which can be resumed", async (_side, operations, refusal, message) => {
  const world = await createWorld();
  world.configure(ONE_WORKER);
  await seedFiles(world, ["a", "b"]);
  const fault = world.s3.intercept(operations, refusal);

  expect((await world.call(1, "copy-files")).output).toContain(message);

  fault.remove();
  expect(await world.call(0, "copy-files", { resume: true })).toMatchObject({ transferred: 2, failed: 0 });
  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
});

test("the preflight names each bucket's problem and its fix, before any write", async () => {
  const world = await createWorld();
  await seedFiles(world, ["a"]);
  world.configure({ target: { s3: { bucket: "typo" } } });
  world.s3.intercept("*", ({ bucket }) => (bucket === "source-files" ? s3Error(403, "AccessDenied") : undefined));

  const { stderr } = await world.run(1, "copy-files");
  for (const text of [
    "S3 source bucket: source-files",
    "s3:ListBucket",
    "S3 target bucket: typo",
    "target.s3.bucket",
  ]) {
    expect(stderr).toContain(text);
  }

  world.configure({ target: { s3: undefined } });
  expect((await world.call(1, "copy-files")).output).toContain("Set target.s3.bucket");
  expect(world.s3.writeCalls() + world.target.writeCalls()).toBe(0);
});

test("different accounts need --yes", async () => {
  const world = await createWorld();
  await seedFiles(world, ["a"]);
  world.configure({ ...ONE_WORKER, source: { accountId: "111111111111" }, target: { accountId: "222222222222" } });

  expect((await world.run(1, "copy-files")).stderr).toMatch(/111111111111.*222222222222.*source-files.*--yes/s);
  expect(world.s3.writeCalls()).toBe(0);
  await world.run(0, "copy-files", "--yes");
  expect(world.s3.keys("target-files")).toEqual(["a"]);
});

test("a dry run measures the files, finds the missing ones and writes nothing", async () => {
  const world = await createWorld();
  await world.seed(fileRecords(["a", "b", "gone"]));
  world.s3.put("source-files", "a", Buffer.alloc(1000));
  world.s3.put("source-files", "b", Buffer.alloc(234));

  const result = await world.call(2, "copy-files", { dryRun: true });

  expect(result).toMatchObject({ failed: 1, metrics: { files: 2, fileBytes: 1234 } });
  expect(world.s3.writeCalls()).toBe(0);
});

test("different files for one key collide, and equal ones do not", async () => {
  const world = await createWorld();
  writeMovePreset(world);
  const moves = [
    ["a", "clash"],
    ["b", "clash"],
    ["a", "twins"],
    ["twin of a", "twins"],
    ["b", "same"],
    ["b", "same"],
  ];
  await world.seed(rows(moves.length, n => ({ from: moves[n][0], to: moves[n][1] })));
  for (const key of ["a", "b", "twin of a"]) world.s3.put("source-files", key, key.at(-1));

  const result = await world.run(2, "move");

  expect(result).toMatchObject({ collisions: 1, failed: 0 });
  for (const text of ["clash", "ROW#0", "ROW#1"]) expect(result.stderr).toContain(text);
});

test.for([
  { way: "server-side", concurrency: 3, most: 3 },
  { way: "server-side", most: 32 },
  { way: "streamed", most: 10 },
])(
  "with tuning.s3.concurrency $concurrency, $most $way copies run at once",
  async ({ way, concurrency, ...wanted }) => {
    const world = await createWorld();
    world.configure({ ...ONE_WORKER, tuning: { s3: { concurrency } } });
    await seedFiles(
      world,
      Array.from({ length: 4 * wanted.most }, (_, n) => `file ${n}`),
    );
    const waiting = [];
    let most = 0;
    if (way === "streamed") world.s3.intercept("CopyObject", s3Error(403, "AccessDenied"));
    world.s3.intercept(way === "streamed" ? "PutObject" : "CopyObject", async ({ forward }) => {
      await new Promise(release => {
        most = Math.max(most, waiting.push(release));
        // The pause gives one more copy the chance to show up.
        if (waiting.length === wanted.most) setTimeout(() => waiting.splice(0).forEach(go => go()), 30);
      });
      return forward();
    });

    await world.call(0, "copy-files");

    expect(most).toBe(wanted.most);
    expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  },
);

test("getFile gives a file, a part of it, or null", async () => {
  const world = await createWorld();
  world.configure(ONE_WORKER);
  await world.seed(rows(1));
  world.s3.put("source-files", "note", "0123456789");
  world.preset(
    "read",
    `runner.register(pipeline("Read", [api.DdbProcessor, api.S3Processor]).use(async ({ record, getFile }) => {
      record.read = [await getFile("note"), await getFile("note", { end: 2 }), await getFile("gone")].map(String);
    }).build());`,
  );

  await world.call(0, "read");

  expect(plain((await world.target.items("target"))[0]).read).toEqual(["0123456789", "012", "null"]);
});
