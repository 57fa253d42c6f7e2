import { setTimeout as sleep } from "node:timers/promises";
import { S3Client } from "@aws-sdk/client-s3";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { S3Connection } from "../../src/stores/s3/S3Connection.ts";
import { S3Objects } from "../../src/stores/s3/S3Objects.ts";
import { S3Shortcut } from "../../src/stores/s3/S3Shortcut.ts";
import { s3Error, serve } from "../kit/index.js";
import { ATTRIBUTES, AWKWARD_KEYS } from "./files.js";

const KEYS = { accessKeyId: "test", secretAccessKey: "test/secret+", sessionToken: "test-token" };
const RESULT = {
  headers: { etag: '"e"' },
  body: '<?xml version="1.0"?>\n<CopyObjectResult><ETag>"e"</ETag></CopyObjectResult>\n',
};
const isShortcut = request => request.headers["user-agent"] === "ddb-transfer";
const copyOf = Key => ({ Bucket: "b", Key, CopySource: "from/a%20b", CopySourceIfMatch: '"e"' });

/** Each call of `open` gives a connection whose first request goes through the SDK. */
async function setUp(answer = () => RESULT, requestTimeoutMs = 60_000) {
  const requests = [];
  const server = await serve((request, _, response) => {
    requests.push(request);
    return answer(request, response.setHeader("x-amz-request-id", "1"));
  });
  onTestFinished(server.stop);
  const credentials = new CredentialsImpl({ target: { credentials: KEYS } });
  const live = { throttled: 0 };
  const retrier = new RetrierImpl(credentials, { debug() {}, warn() {} }, live);
  const settings = { maxRetries: 1, initialBackoffMs: 0, requestTimeoutMs };
  const options = { side: "target", region: "eu-north-1", endpoint: `${server.url}/base`, settings };
  return { requests, live, url: server.url, open: () => new S3Connection(options, credentials, retrier) };
}

test("any key gets the path and the signature that the SDK gives it", async () => {
  const { requests, open } = await setUp();
  const connection = open();
  await connection.send("CopyObject", copyOf("first"));
  const signer = await new S3Client({ region: "eu-north-1", credentials: { ...KEYS } }).config.signer();
  const generated = fc.sample(fc.string({ unit: "binary", minLength: 1 }), { seed: 1, numRuns: 40 });
  const ascii = fc.sample(fc.string({ unit: "binary-ascii", minLength: 1 }), { seed: 2, numRuns: 80 });
  for (const key of [...AWKWARD_KEYS, "%2F", ...generated, ...ascii]) {
    await connection.send("CopyObject", copyOf(key));
    await connection.send("HeadObject", { Bucket: "b", Key: key });
    await connection.send("CopyObject", copyOf(key), { slow: true });
    const [copy, head, bySdk] = requests.slice(-3);
    expect([copy, head, bySdk].map(isShortcut)).toEqual([true, true, false]);
    for (const name of ["host", "content-length", "x-amz-copy-source", "x-amz-copy-source-if-match"]) {
      expect(copy.headers[name]).toBe(bySdk.headers[name]);
    }
    for (const { method, url, headers } of [copy, head]) {
      expect(url).toBe(bySdk.url.replace("?x-id=CopyObject", ""));
      const names = /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(";");
      expect(names).toEqual(expect.arrayContaining(Object.keys(headers).filter(name => name.startsWith("x-amz-"))));
      const signed = Object.fromEntries(names.map(name => [name, headers[name]]));
      const signingDate = new Date(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
      const oracle = await signer.sign({ method, path: url, headers: signed }, { signingDate });
      expect(headers.authorization).toBe(oracle.headers.authorization);
    }
  }
});

test.each([
  {},
  { ...ATTRIBUTES.headers, "x-amz-tagging-count": 2, "last-modified": "Tue, 05 Mar 2024 10:00:00 GMT", etag: '"e-2"' },
  { "x-amz-storage-class": "GLACIER", "x-amz-restore": 'ongoing-request="true"' },
  { "x-amz-storage-class": "DEEP_ARCHIVE", "x-amz-restore": 'ongoing-request="false", expiry-date="x"' },
  { "x-amz-archive-status": "ARCHIVE_ACCESS", "content-length": 6e9, "x-amz-meta-empty": "" },
])("object %# is described as the SDK describes it", async headers => {
  const { requests, open } = await setUp(() => ({ headers }));
  const objects = new S3Objects(open());
  const bySdk = await objects.head("b", "key");
  expect(await objects.head("b", "key")).toEqual(bySdk);
  expect(requests.map(isShortcut)).toEqual([false, true]);
});

test.each([
  ["an error inside a 200", s3Error(200, "InternalError"), "transient"],
  ["an empty 200", {}, "transient"],
  ["a result that is cut short", { body: "<CopyObjectResult><ETag>" }, "transient"],
  ["a changed source", s3Error(412, "PreconditionFailed"), "rejected"],
  ["a missing bucket", s3Error(404, "NoSuchBucket"), "missing"],
  ["a refusal", s3Error(403, "AccessDenied"), "denied"],
])("%s is no copy", async (_, reply, kind) => {
  const { requests, open } = await setUp(request => (request.url.includes("first") ? RESULT : reply));
  const connection = open();
  await connection.send("CopyObject", copyOf("first"));
  await expect(connection.send("CopyObject", copyOf("second"))).rejects.toMatchObject({ kind });
  expect(isShortcut(requests[1])).toBe(true);
});

test.each([301, 307, 400, 403])("after a %i that the SDK does not get, the SDK makes all requests", async status => {
  const { requests, open } = await setUp(request => (isShortcut(request) ? s3Error(status, "Refused") : RESULT));
  const connection = open();
  for (const key of "abcd") await connection.send("CopyObject", copyOf(key));
  expect(requests.map(isShortcut)).toEqual([false, true, false, false, false]);
});

test("a HEAD that gets 503 is throttled, so it outlasts maxRetries", async () => {
  const { requests, live, open } = await setUp(() => ({ status: requests.length % 4 === 0 ? 200 : 503 }));
  const objects = new S3Objects(open());
  for (const key of "ab") expect(await objects.head("b", key)).toMatchObject({ size: 0 });
  expect([live.throttled, requests.filter(isShortcut).length]).toEqual([6, 4]);
});

test("the route is that of the SDK's request, and other signatures are left to the SDK", async () => {
  const { requests, url } = await setUp();
  const shortcut = new S3Shortcut(async () => KEYS, 60_000);
  const teach = (Bucket, scope) => {
    const authorization = `AWS4-HMAC-SHA256 Credential=test/20240305/${scope}/aws4_request, SignedHeaders=host`;
    const headers = { host: new URL(url).host, authorization };
    shortcut.learn({ Bucket, Key: "a/b c" }, { protocol: "http:", path: "/a/b%20c", headers });
    return shortcut.send("HeadObject", { Bucket, Key: "d" }, async () => "by the SDK");
  };
  expect(await teach("directory", "us-west-2/s3express")).toBe("by the SDK");
  await teach("virtual-hosted", "ap-south-1/s3");
  expect(requests).toMatchObject([{ url: "/d", headers: { authorization: expect.stringContaining("/ap-south-1/") } }]);
});

test.each(["PutObject", "GetObject", "CopyObject"])(
  "%s requests to several buckets at once each reach their own",
  async operation => {
    const { requests, open } = await setUp();
    const connection = open();
    const places = Array.from({ length: 12 }, (_, n) => ({ Bucket: `bucket-${n % 3}`, Key: `key-${n}` }));
    const copies = () => places.map(place => ({ ...copyOf(), ...place }));
    await Promise.all((operation === "CopyObject" ? copies() : places).map(input => connection.send(operation, input)));
    // These take the routes that the first requests taught.
    await Promise.all(copies().map(input => connection.send("CopyObject", input)));
    const paths = [...places, ...places].map(({ Bucket, Key }) => `/base/${Bucket}/${Key}`);
    expect(requests.map(({ url }) => url.split("?")[0]).sort()).toEqual(paths.sort());
    expect(requests.filter(isShortcut)).toHaveLength(places.length);
  },
);

test("a copy may outlast the timeout while S3 sends whitespace, but not in silence", async () => {
  const { requests, open } = await setUp(async ({ url }, response) => {
    if (url.includes("first")) return RESULT;
    if (url.includes("silent")) return { ...RESULT, stallBody: true };
    for (let n = 0; n < 30; n++) await sleep(50, response.write(" "));
    response.end(RESULT.body);
  }, 1000);
  const connection = open();
  await connection.send("CopyObject", copyOf("first"));
  await connection.send("CopyObject", copyOf("slow"));
  const silent = connection.send("CopyObject", copyOf("silent"), { maxRetries: 0 });
  await expect(silent).rejects.toMatchObject({ kind: "transient", code: "ETIMEDOUT" });
  expect(requests.slice(-2).map(isShortcut)).toEqual([true, true]);
});

test.each(["CopyObject", "UploadPartCopy", "CompleteMultipartUpload"])(
  "through the SDK, a 200 with no result is no %s",
  async operation => {
    const bodies = ["<Error><Code>InternalError</Code></Error>\n", "<html><body>Sign in</body></html>"];
    const { requests, open } = await setUp(() => ({ body: bodies[requests.length - 1] }));
    const sent = open().send(operation, { ...copyOf("key"), UploadId: "u", PartNumber: 1 }, { slow: true });
    await expect(sent).rejects.toMatchObject({ kind: "transient" });
    expect(requests).toHaveLength(2);
  },
);
