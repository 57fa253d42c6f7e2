import { createHash, createHmac } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { createConfig } from "../../src/index.ts";
import { openSharedStore } from "../../src/run/fleet/sharedState.ts";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { checkBucket } from "../../src/stores/s3/checkBucket.ts";
import { objectDifferences } from "../../src/stores/s3/compareObjects.ts";
import { S3ClientsImpl } from "../../src/stores/s3/S3Client.ts";
import { stopsRun } from "../../src/support/errors.ts";
import { CREDENTIALS, RESET, VirtualBody, createWorld, rows, s3Error, startS3 } from "../kit/index.js";
import { ATTRIBUTES, MIB, patterned, seedFiles } from "./files.js";

const CREATES = ["PutObject", "CopyObject", "CreateMultipartUpload"];
const DENIED = s3Error(403, "AccessDenied");
const RULES = { kmsKeyId: "alias/files", acl: "bucket-owner-full-control", storageClass: "STANDARD_IA" };
const RULE_HEADERS = {
  "x-amz-server-side-encryption": "aws:kms",
  "x-amz-server-side-encryption-aws-kms-key-id": "alias/files",
  "x-amz-acl": "bucket-owner-full-control",
  "x-amz-storage-class": "STANDARD_IA",
};

async function setUp(rules = {}) {
  const s3 = await startS3(["from", "into"]);
  onTestFinished(s3.stop);
  const side = (name, bucket) => ({
    region: "us-east-1",
    credentials: CREDENTIALS[name],
    s3: { bucket, endpoint: s3.url, ...rules[name] },
  });
  const tuning = { s3: { initialBackoffMs: 1, maxRetries: 1 } };
  const config = createConfig({ source: side("source", "from"), target: side("target", "into"), tuning });
  const logger = { debug() {}, info() {}, warn() {} };
  const held = new CredentialsImpl(config);
  const retrier = new RetrierImpl(held, logger, { throttled: 0 });
  const clients = new S3ClientsImpl(config, { dryRun: false }, held, retrier, logger);
  const [source, target] = [clients.open("source"), clients.open("target")];
  const copy = key => target.copy({ sourceBucket: "from", sourceKey: key, targetBucket: "into", targetKey: key });
  const stream = () => s3.intercept(["CopyObject", "UploadPartCopy"], DENIED);
  return { s3, config, source, target, copy, stream };
}

/** Refuses what `isAllowed` does not allow, and gives the operations that it let through. */
function enforce(s3, isAllowed) {
  const passed = new Set();
  const refusals = s3.intercept("*", call => (isAllowed(call) ? void passed.add(call.operation) : DENIED));
  return { passed, refusals };
}

/** As S3 has it: the request that makes an object carries the settings, and no other may. */
const obeysRules = ({ operation, headers }) =>
  Object.entries(RULE_HEADERS).every(
    ([name, value]) => headers[name] === (CREATES.includes(operation) ? value : undefined),
  );

async function copyEveryWay({ s3, copy, stream }) {
  // The second small file takes the shortcut.
  const files = {
    first: "a",
    second: "b",
    huge: new VirtualBody(6 * 1024 * MIB),
    small: "c",
    large: patterned(9 * MIB),
  };
  for (const [key, body] of Object.entries(files)) s3.put("from", key, body, ATTRIBUTES);
  for (const key of ["first", "second", "huge"]) await copy(key);
  expect(s3.calls("GetObject")).toBe(0);
  stream();
  for (const key of ["small", "large"]) await copy(key);
  expect(s3.keys("into")).toEqual(s3.keys("from"));
}

const failureOf = promise =>
  promise.then(
    () => expect.unreachable(),
    error => error,
  );

test("the target's rules go with server-side, streamed and multipart writes, and with a fleet's state", async () => {
  const setup = await setUp({ target: RULES });
  const { passed, refusals } = enforce(setup.s3, obeysRules);

  await copyEveryWay(setup);
  await openSharedStore(setup.config, "s3://into/runs", () => {}).create("run.json", "{}");

  expect([...passed]).toEqual(expect.arrayContaining([...CREATES, "UploadPart", "UploadPartCopy"]));
  expect(refusals.fired).toBe(0);
});

test("an export obeys the rules", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  const s3 = RULES;
  world.configure({ target: { dynamodb: undefined, export: { path: "s3://target-files/out" }, s3 } });
  const { passed, refusals } = enforce(world.s3, obeysRules);

  await world.run(0, "copy-ddb");

  expect(world.s3.keys("target-files")).toContain("out/manifest-summary.json");
  expect([passed.has("PutObject"), refusals.fired]).toEqual([true, 0]);
});

test("what a run must read again is never archived", async () => {
  const { s3, config } = await setUp({ target: { storageClass: "DEEP_ARCHIVE" } });
  const { passed } = enforce(s3, ({ headers }) => headers["x-amz-storage-class"] === undefined);

  await openSharedStore(config, "s3://into/runs", () => {}).write("run.json", "{}");

  expect([...passed]).toEqual(["PutObject"]);
  const target = { ...config.target, export: { path: "s3://into/out" } };
  expect(() => createConfig({ ...config, target })).toThrow("target.s3.storageClass");
});

test("a KMS key with another kind of encryption is refused", async () => {
  await expect(setUp({ target: { serverSideEncryption: "AES256", kmsKeyId: "a" } })).rejects.toThrow("kmsKeyId");
});

test("every read of a Requester Pays bucket says who pays", async () => {
  const setup = await setUp({ source: { requesterPays: true } });
  const { passed, refusals } = enforce(
    setup.s3,
    ({ bucket, source, headers }) => (bucket !== "from" && !source) || headers["x-amz-request-payer"] === "requester",
  );

  expect(await checkBucket(setup.source, "from", "")).toMatchObject({ status: "ok" });
  await copyEveryWay(setup);

  expect([...passed]).toEqual(expect.arrayContaining(["GetObject", "GetObjectTagging", "UploadPartCopy"]));
  expect(refusals.fired).toBe(0);
});

test("a denial names the keys that could mend it", async () => {
  const { s3, source, copy } = await setUp({ target: { acl: "private" } });
  s3.put("from", "key", "a");
  s3.intercept(CREATES, DENIED);
  const { message } = await failureOf(copy("key"));
  expect(message).toMatch(/target\.s3\.serverSideEncryption.*target\.s3\.acl.*s3:PutObjectAcl/);

  s3.intercept("*", DENIED);
  expect((await checkBucket(source, "from", "")).cause.match(/source\.s3\.requesterPays/g)).toHaveLength(1);
});

test.each([
  ["acl", "AccessControlListNotSupported"],
  ["kmsKeyId", "KMS.NotFoundException"],
  ["storageClass", "InvalidStorageClass"],
])("a bucket that refuses the %s stops the run at the first file", async (key, code) => {
  const { s3, copy } = await setUp({ target: RULES });
  s3.put("from", "key", "a");
  s3.intercept(CREATES, s3Error(400, code));

  const error = await failureOf(copy("key"));

  expect([stopsRun(error), error.message]).toEqual([true, expect.stringContaining(`remove target.s3.${key}`)]);
});

/** Signature version 4 over the bytes as they arrived. */
function isSignedRight({ request: { method, url, headers } }) {
  const [, scope, names, signature] = /\/(\d{8}\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(headers.authorization);
  const [path, query = ""] = url.split("?");
  const parameters = query.split("&").map(pair => (pair === "" || pair.includes("=") ? pair : `${pair}=`));
  const lines = names.split(";").map(name => `${name}:${headers[name].replace(/ +/g, " ")}`);
  const canonical = [
    method,
    path,
    parameters.toSorted().join("&"),
    ...lines,
    "",
    names,
    headers["x-amz-content-sha256"],
  ];
  const digest = createHash("sha256").update(canonical.join("\n"), "latin1").digest("hex");
  const steps = [...scope.split("/"), ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, digest].join("\n")];
  const secret = `AWS4${CREDENTIALS.target.secretAccessKey}`;
  const expected = steps.reduce((key, step) => createHmac("sha256", key).update(step).digest(), secret);
  const signsItsOwn = Object.keys(headers).every(name => !name.startsWith("x-amz-") || names.split(";").includes(name));
  return signsItsOwn && expected.toString("hex") === signature;
}

const utf8 = text => Buffer.from(text).toString("latin1");

test.each([
  ["UTF-8", utf8("résumé  写真 😀")],
  ["UTF-8 whose last byte is a space in Latin-1", utf8("voilà")],
  ["spaces outside ASCII", utf8("Screenshot 9.41\u202fAM\u00a0")],
  ["Latin-1", "r\xe9sum\xe9 \xa0\x85\xff"],
])("headers in %s arrive byte for byte and rightly signed", async (_kind, bytes) => {
  const { s3, source, target, copy, stream } = await setUp();
  const headers = {
    "content-type": `text/plain; name=${bytes}`,
    "content-disposition": `attachment; filename=${bytes}`,
    "cache-control": bytes,
    "x-amz-meta-name": bytes,
    "x-amz-website-redirect-location": `/${bytes}`,
  };
  const files = {
    server: "a",
    huge: new VirtualBody(6 * 1024 * MIB),
    "é (1)": "b",
    empty: "",
    large: patterned(9 * MIB),
  };
  for (const [key, body] of Object.entries(files)) s3.put("from", key, body, { headers });
  const { refusals } = enforce(s3, call => call.bucket === "from" || isSignedRight(call));

  for (const key of Object.keys(files)) {
    if (key === "é (1)") stream();
    await copy(key);
    expect(s3.get("into", key).headers, key).toEqual(headers);
  }

  const stored = async (objects, bucket) => ({
    objects,
    bucket,
    key: "é (1)",
    info: await objects.head(bucket, "é (1)"),
  });
  expect(await objectDifferences(await stored(source, "from"), await stored(target, "into"))).toEqual([]);
  expect(refusals.fired).toBe(0);
});

test("the clients take and give header values as text", async () => {
  const { s3, target } = await setUp();

  await target.put("into", "key", "a", { metadata: { title: "café 写真" } });

  expect(s3.get("into", "key").headers["x-amz-meta-title"]).toBe(utf8("café 写真"));
  expect((await target.head("into", "key")).metadata).toEqual({ title: "café 写真" });
});

test("a server that signs such a header otherwise fails that file alone", async () => {
  const { s3, copy, stream } = await setUp();
  s3.put("from", "key", "a", { headers: { "x-amz-meta-name": utf8("é") } });
  stream();
  const fault = s3.intercept("PutObject", s3Error(403, "SignatureDoesNotMatch"));

  const error = await failureOf(copy("key"));

  expect([stopsRun(error), error.message, fault.fired]).toEqual([false, expect.stringContaining("x-amz-meta-name"), 1]);
});

const OBJECT_FAULTS = [
  ["an empty reply for its tags", ["GetObjectTagging"], { status: 200 }],
  ["a server error for its headers", ["HeadObject"], s3Error(500, "InternalError")],
  ["a reset of its download", ["GetObject"], RESET],
  ["another owner", ["HeadObject", "GetObject"], DENIED],
  ["another KMS key", ["GetObject"], DENIED],
  ["a server error for its upload", ["PutObject"], s3Error(500, "InternalError")],
];

test.each(OBJECT_FAULTS)(
  "%s fails one file, and the same for every request stops the run",
  async (_what, operations, answer) => {
    const { s3, copy, stream } = await setUp();
    for (const key of ["bad", "good"]) s3.put("from", key, key, ATTRIBUTES);
    stream();
    const fault = s3.intercept(operations, ({ key }) => (key === "bad" ? answer : undefined));

    await copy("good");
    const error = await failureOf(copy("bad"));
    expect([stopsRun(error), error.message]).toEqual([false, expect.stringContaining('Key: "bad"')]);
    expect([s3.keys("into"), fault.fired > 0]).toEqual([["good"], true]);

    s3.intercept([...operations, "ListObjectsV2"], answer);
    expect(stopsRun(await failureOf(copy("bad")))).toBe(true);
  },
);

test("a bucket that has taken no write is not taken to refuse just one", async () => {
  const { s3, copy } = await setUp();
  s3.put("from", "key", "a");
  s3.intercept(CREATES, s3Error(500, "InternalError"));

  expect(stopsRun(await failureOf(copy("key")))).toBe(true);
});

test("a run goes on past a file that may not be read, and retry picks it up", async () => {
  const world = await createWorld();
  await seedFiles(world, ["a", "b", "c"]);
  const fault = world.s3.intercept("*", call => ((call.source ?? call).key === "a" ? DENIED : undefined));

  const result = await world.run(2, "copy-files");
  expect(result).toMatchObject({ transferred: 2, failed: 1 });

  fault.remove();
  expect((await world.cli(["retry", result.runId])).code).toBe(0);
  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
});
