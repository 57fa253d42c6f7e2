import { expect, onTestFinished, test } from "vitest";
import { WriteDelivery } from "../../src/delivery/WriteDelivery.ts";
import { Account, PageResult } from "../../src/pipeline/Account.ts";
import { startSandboxS3 } from "../../src/sandbox/servers.ts";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { BucketTarget } from "../../src/stores/s3/BucketTarget.ts";
import { partRanges } from "../../src/stores/s3/multipart.ts";
import { S3ClientsImpl } from "../../src/stores/s3/S3Client.ts";
import {
  CREDENTIALS,
  loseReply,
  RESET,
  s3Error,
  STALL,
  STALL_BODY,
  startS3,
  until,
  VirtualBody,
} from "../kit/index.js";
import { ATTRIBUTES, AWKWARD_KEYS, MIB, patterned } from "./files.js";

async function setUp({ dryRun = false, tuning, credentials = CREDENTIALS.source, endpoints = {} } = {}) {
  const s3 = await startS3(["from", "into"]);
  onTestFinished(s3.stop);
  const side = (name, bucket) => ({ region: "us-east-1", s3: { bucket, endpoint: endpoints[name] ?? s3.url } });
  const config = {
    source: { ...side("source", "from"), credentials },
    target: { ...side("target", "into"), credentials: CREDENTIALS.target },
    tuning: { s3: { initialBackoffMs: 1, ...tuning } },
  };
  const warnings = [];
  const logger = { debug() {}, info() {}, warn: message => warnings.push(message) };
  const held = new CredentialsImpl(config);
  const clients = new S3ClientsImpl(config, { dryRun }, held, new RetrierImpl(held, logger, { throttled: 0 }), logger);
  return { s3, warnings, clients, source: clients.open("source"), target: clients.open("target") };
}

const copyOf = (sourceKey, targetKey = sourceKey) => ({
  sourceBucket: "from",
  sourceKey,
  targetBucket: "into",
  targetKey,
});
const denyServerSide = s3 => s3.intercept(["CopyObject", "UploadPartCopy"], s3Error(403, "AccessDenied"));

/** `toEqual` takes seconds over megabytes. */
function expectSameObject(actual, expected) {
  expect(actual.body.equals(expected.body)).toBe(true);
  expect([actual.headers, actual.tags]).toEqual([expected.headers, expected.tags]);
}

test("reads ranges, and tells a missing object from a missing bucket", async () => {
  const { s3, source } = await setUp();
  s3.put("from", "digits", "0123456789");
  s3.put("from", "empty", "");
  s3.put("from", "huge", new VirtualBody(3e9));
  const text = async (key, range) => String(await source.getObject("from", key, range));

  expect(await text("digits", { start: 2, end: 4 })).toBe("234");
  expect(await text("digits", { start: 8, end: 99 })).toBe("89");
  expect(await text("empty")).toBe("");
  expect(await text("empty", { end: 99 })).toBe("");
  expect(await source.head("from", "absent")).toBeNull();
  expect(await source.findObject("from", "absent")).toBeNull();
  await expect(source.findObject("nowhere", "digits")).rejects.toMatchObject({ kind: "missing" });
  await expect(source.getObject("from", "huge")).rejects.toThrow("over 2 GiB");
  await expect(source.getObject("from", "")).rejects.toThrow("must not be empty");
  await expect(text("digits", { start: 5, end: 2 })).rejects.toThrow("start <= end");
  s3.intercept("GetObject", { headers: { etag: '"e"' }, body: "0123456789" });
  await expect(text("digits", { start: 5 })).rejects.toMatchObject({ code: "RangeIgnored" });
});

test("a stalled body is continued where it stopped, and never from another version", async () => {
  const { s3, source } = await setUp({ tuning: { requestTimeoutMs: 2000, maxRetries: 20 } });
  s3.put("from", "file", patterned(100_000));
  const ranges = [];
  s3.intercept("GetObject", ({ headers }) => void ranges.push(headers.range));
  const faults = [STALL, STALL_BODY, RESET].map(fault => s3.intercept("GetObject", fault, { times: 1 }));

  expect((await source.getObject("from", "file")).equals(patterned(100_000))).toBe(true);
  expect(faults.map(fault => fault.fired)).toEqual([1, 1, 1]);
  expect(ranges.at(-1)).toBe("bytes=50000-");

  s3.intercept("GetObject", STALL_BODY, { times: 1 });
  const onOpen = () => s3.put("from", "file", Buffer.alloc(100_000));
  await expect(source.getObject("from", "file", { onOpen })).rejects.toMatchObject({ code: "PreconditionFailed" });
});

test("reads that are left early or fail hold no socket", async () => {
  const { s3, source } = await setUp();
  s3.put("from", "huge", new VirtualBody(1e12));
  for (let n = 0; n < 60; n++) {
    for await (const _ of source.read("from", "huge")) break;
    await source.findObject("from", "absent");
  }
  await until("the sockets have closed", () => s3.openSockets() <= 2);
  expect(s3.calls("GetObject")).toBe(120);
});

test("a conditional put knows its own write after a lost reply", async () => {
  const { s3, target } = await setUp();
  const lost = s3.intercept("PutObject", loseReply, { times: 1 });
  expect(await target.put("into", "lock", "mine", { ifAbsent: true })).toBe(true);
  expect(await target.put("into", "lock", "theirs", { ifAbsent: true })).toBe(false);
  expect([lost.fired, String(s3.get("into", "lock").body)]).toEqual([1, "mine"]);
});

test("a stream is uploaded in parts, and leaves nothing when it fails", async () => {
  const { s3, target } = await setUp();
  const lost = s3.intercept("CompleteMultipartUpload", loseReply, { times: 1 });
  await target.upload("into", "big", new VirtualBody(17 * MIB).chunks());
  await target.upload("into", "empty", []);
  expect([lost.fired, s3.calls("UploadPart")]).toEqual([1, 3]);
  expect(s3.get("into", "big").body.equals(patterned(17 * MIB))).toBe(true);

  function* broken() {
    yield patterned(9 * MIB);
    throw new Error("the producer broke");
  }
  await expect(target.upload("into", "broken", broken())).rejects.toThrow("the producer broke");
  expect([s3.keys("into"), s3.uploads.size]).toEqual([["big", "empty"], 0]);
});

test("lists and deletes any key, over several pages", async () => {
  const { s3, target } = await setUp();
  s3.pageSize = 5;
  for (const key of AWKWARD_KEYS) s3.put("into", key, "x");
  const keys = [];
  for await (const { objects } of target.list("into")) keys.push(...objects.map(object => object.key));
  expect(keys.toSorted()).toEqual(AWKWARD_KEYS.toSorted());
  const { value } = await target.list("into", { prefix: "a/", delimiter: "/" }).next();
  expect(value).toEqual({ objects: [], folders: ["a/../", "a/./", "a//"] });

  for (const key of keys) await target.delete("into", key);
  expect(s3.keys("into")).toEqual([]);
});

test("in a dry run no method writes", async () => {
  const { s3, source, target, clients } = await setUp({ dryRun: true });
  s3.put("from", "file", "x");
  for (const client of [source, target]) {
    await client.put("into", "a", "x");
    await client.upload("into", "b", [patterned(9 * MIB)]);
    await client.batchCopy([copyOf("file")]);
    await client.delete("from", "file");
  }
  expect(s3.writeCalls()).toBe(0);
  await clients.open("target", { readOnly: false }).put("into", "state", "x");
  expect(s3.keys("into")).toEqual(["state"]);
});

test("expired credentials are refreshed once, though a HEAD reply does not name the error", async () => {
  let issued = 0;
  const credentials = async () => ({ accessKeyId: `key-${++issued}`, secretAccessKey: "secret" });
  const { s3, source } = await setUp({ credentials });
  s3.put("from", "file", "x");
  s3.intercept("*", ({ accessKeyId }) => (accessKeyId === "key-1" ? s3Error(400, "ExpiredToken") : undefined));
  expect(await source.head("from", "file")).toMatchObject({ size: 1 });

  s3.intercept("*", s3Error(400, "ExpiredToken"));
  await expect(source.head("from", "file")).rejects.toThrow("The source credentials are expired");
  expect(issued).toBe(3);
});

test("throttling outlasts maxRetries, and an error inside a 200 is no success", async () => {
  const { s3, target } = await setUp({ tuning: { maxRetries: 1 } });
  s3.put("from", "file", "x");
  const faults = [
    s3.intercept("CopyObject", s3Error(503, "SlowDown"), { times: 4 }),
    s3.intercept("CopyObject", s3Error(200, "InternalError"), { times: 1 }),
  ];
  await target.copy(copyOf("file"));
  expect([...faults.map(fault => fault.fired), s3.calls("CopyObject"), s3.keys("into")]).toEqual([4, 1, 6, ["file"]]);
});

test("an object over 5 GB is copied in parts on the server, and aborted on failure", async () => {
  const { s3, target } = await setUp();
  s3.put("from", "video", new VirtualBody(6e9 + 1), ATTRIBUTES);
  await target.copy(copyOf("video"));
  expect(s3.contents("into")).toEqual(s3.contents("from"));
  expect(s3.calls("GetObject")).toBe(0);

  const fault = s3.intercept("UploadPartCopy", ({ query }) => (query.get("partNumber") === "9" ? RESET : undefined));
  await expect(target.copy(copyOf("video", "again"))).rejects.toMatchObject({ kind: "rejected" });
  expect([fault.fired, s3.uploads.size, s3.keys("into")]).toEqual([7, 0, ["video"]]);
});

test("the largest object fits S3's limits on parts", () => {
  const size = 50_000 * 1024 ** 3;
  const ranges = partRanges(size, 256 * MIB);
  expect([ranges.length, ranges[0].end + 1, ranges.at(-1).end]).toEqual([10_000, 5 * 1024 ** 3, size - 1]);
});

test("a large object that changes while it is streamed arrives as one version", async () => {
  const { s3, target } = await setUp();
  denyServerSide(s3);
  s3.put("from", "big", Buffer.alloc(17 * MIB));
  let reads = 0;
  s3.intercept("GetObject", () => void (++reads === 2 && s3.put("from", "big", patterned(18 * MIB), ATTRIBUTES)));

  await target.copy(copyOf("big"));

  expectSameObject(s3.get("into", "big"), s3.get("from", "big"));
  expect([s3.calls("UploadPart") >= 3, s3.uploads.size]).toEqual([true, 0]);
});

test("tags that the source may not read are warned of once", async () => {
  const { s3, target, warnings } = await setUp();
  denyServerSide(s3);
  s3.intercept("GetObjectTagging", s3Error(403, "AccessDenied"));
  for (const key of ["a", "b"]) s3.put("from", key, key);
  await target.batchCopy([copyOf("a"), copyOf("b")]);
  expect([s3.keys("into"), warnings]).toEqual([["a", "b"], [expect.stringContaining("s3:GetObjectTagging")]]);
});

test("copies to one key keep their order, even when the first is retried", async () => {
  const { s3, target } = await setUp();
  for (const key of ["first", "second"]) s3.put("from", key, key);
  const fault = s3.intercept("CopyObject", ({ source }) => (source.key === "first" ? RESET : undefined), { times: 4 });
  await target.batchCopy([copyOf("first", "same"), copyOf("second", "same")]);
  expect([fault.fired, String(s3.get("into", "same").body)]).toEqual([4, "second"]);
});

test("streams between two servers that are not our double", async () => {
  const [from, into] = await Promise.all([startSandboxS3(["from"]), startSandboxS3(["into"])]);
  onTestFinished(() => Promise.all([from.stop(), into.stop()]));
  const { source, target } = await setUp({ endpoints: { source: from.url, target: into.url } });
  const attributes = { headers: { ContentType: "image/png" }, metadata: { owner: "ops" } };
  await source.put("from", "a b+c.png", patterned(5000), attributes);
  await target.copy(copyOf("a b+c.png"));
  await target.upload("into", "big", new VirtualBody(12 * MIB).chunks());

  expect(await target.head("into", "a b+c.png")).toMatchObject(attributes);
  expect(await target.getObject("into", "a b+c.png")).toEqual(patterned(5000));
  expect((await target.getObject("into", "big")).equals(patterned(12 * MIB))).toBe(true);
});

test("a retraction deletes a file, unless a later change or another record in the flush needs it", async () => {
  const { s3, clients } = await setUp();
  const [delivery, bucket] = [new WriteDelivery({ command: "follow" }), new BucketTarget("into", clients)];
  const files = { write: writes => delivery.write(bucket, writes).then(() => delivery.afterFlush()) };
  const change = (record, key, retract) => ({
    value: copyOf(key),
    account: new Account({ label: () => ({ key: record }), changeOf: record }, new PageResult()),
    retract,
  });
  const keys = ["changed", "removed", "shared"];
  for (const key of [...keys, "short-lived"]) s3.put("from", key, "old");
  await files.write(keys.map(key => change(key, key, false)));
  s3.put("from", "changed", "old", ATTRIBUTES);

  await files.write([
    change("removed", "removed", true),
    change("changed", "changed", true),
    change("changed", "changed", false),
    change("another", "shared", false),
    change("shared", "shared", true),
    change("short-lived", "short-lived", false),
    change("short-lived", "short-lived", true),
  ]);

  expect(s3.keys("into")).toEqual(["changed", "shared"]);
  expectSameObject(s3.get("into", "changed"), s3.get("from", "changed"));
});

const PAGE = { body: "<html><body>Sign in</body></html>" };
const FOREIGN = [{ body: "" }, PAGE, { body: "<Error><Code>InternalError</Code></Error>\n" }];

/** Gives these replies to the next calls, one each. */
function answerInTurn(s3, operation, replies) {
  const left = [...replies];
  return s3.intercept(operation, () => left.shift());
}

test("a 200 that is not a whole listing does not end one", async () => {
  const { s3, source } = await setUp();
  s3.pageSize = 1;
  for (const key of ["a", "b"]) s3.put("from", key, key);
  const unclosed = { body: "<ListBucketResult><IsTruncated>false</IsTruncated>" };
  const tokenless = { body: "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>" };
  const fault = answerInTurn(s3, "ListObjectsV2", [...FOREIGN, undefined, unclosed, tokenless]);
  const keys = [];
  for await (const { objects } of source.list("from")) keys.push(...objects.map(({ key }) => key));
  expect(keys).toEqual(["a", "b"]);
  expect(fault.fired).toBe(5);
});

test.each([
  ["HeadObject", 100],
  ["GetObject", 100],
  ["GetObjectTagging", 100],
  ["PutObject", 100],
  ["CreateMultipartUpload", 9 * MIB],
  ["UploadPart", 9 * MIB],
])("a streamed file arrives whole after 200s that hold no result of %s", async (operation, size) => {
  const { s3, target } = await setUp();
  s3.intercept("CopyObject", s3Error(403, "AccessDenied"));
  // After the first file, HEADs take the shortcut.
  for (const key of ["first", "second"]) {
    s3.put("from", key, patterned(size), ATTRIBUTES);
    const fault = answerInTurn(s3, operation, FOREIGN);
    await target.copy(copyOf(key));
    const [{ body, ...copied }, { body: original, ...given }] = ["into", "from"].map(
      name => s3.contents(name).get(key) ?? {},
    );
    expect(body?.equals(original)).toBe(true);
    expect(copied).toEqual(given);
    expect(fault.fired).toBe(3);
  }
});

test("a page with an ETag of its own is not taken for the file", async () => {
  const { s3, target } = await setUp();
  s3.put("from", "key", "content");
  s3.intercept("CopyObject", s3Error(403, "AccessDenied"));
  const fault = answerInTurn(s3, "GetObject", [{ ...PAGE, headers: { etag: '"page"' } }]);
  await target.copy(copyOf("key"));
  expect(String(s3.get("into", "key").body)).toBe("content");
  expect(fault.fired).toBe(1);
});

test("an upload that got no id leaves the object that was there", async () => {
  const { s3, target } = await setUp({ tuning: { maxRetries: 0 } });
  s3.put("into", "key", "old");
  const fault = s3.intercept("CreateMultipartUpload", PAGE);
  await expect(target.upload("into", "key", [patterned(9 * MIB)])).rejects.toThrow();
  expect(s3.get("into", "key")?.body.toString()).toBe("old");
  expect(fault.fired).toBe(1);
});

test("a read needs no ETag if S3 has marked the reply as its own", async () => {
  const { s3, source } = await setUp();
  const fault = s3.intercept(["GetObject", "HeadObject"], { headers: { "x-amz-request-id": "1" }, body: "made" });
  expect(String(await source.getObject("from", "key"))).toBe("made");
  expect(await source.head("from", "key")).toMatchObject({ size: 4 });
  expect(fault.fired).toBe(2);
});
