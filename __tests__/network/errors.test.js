import { beforeEach, expect, test } from "vitest";
import { clientsOf, KEYS, served, useEnv } from "./doubles.js";

const MISMATCH = "The request signature we calculated does not match the signature you provided.";
const json = (status, body, headers) => ({ status, headers, body: JSON.stringify(body) });
const dynamoDbError = (name, members) => json(400, { __type: `com.amazon.coral.service#${name}`, ...members });

beforeEach(() => useEnv({}));

/** Clients of a server that gives these replies and then succeeds. Counts the requests, and the fetches of credentials. */
async function answering(...replies) {
  const counts = { requests: 0, fetches: 0 };
  const url = await served(() => replies[counts.requests++] ?? { body: "{}" });
  return { ...clientsOf(url, async () => (counts.fetches++, { ...KEYS })), counts };
}

test("a wrong signature is not an expiry, and renews nothing", async () => {
  const quoted = `${MISMATCH}\n\nThe Canonical String for this request should have been\nx-amz-security-token:abc`;
  const xml = `<Error><Code>SignatureDoesNotMatch</Code><Message>${MISMATCH}</Message></Error>`;
  const cases = [
    [dynamoDbError("InvalidSignatureException", { message: quoted }), ({ requests }) => requests.dynamodb()],
    [json(403, { message: quoted }), ({ requests }) => requests.opensearch()],
    [{ status: 403, body: xml }, ({ s3 }) => s3.send("GetObject", { Bucket: "files", Key: "a" })],
  ];
  for (const [reply, send] of cases) {
    const clients = await answering(reply);
    const { kind, message } = await send(clients).catch(error => error);
    expect([kind, clients.counts]).toEqual(["misconfigured", { requests: 1, fetches: 1 }]);
    expect(message).toContain("Check the secret key");
    expect(message).not.toMatch(/expired|security-token/);
  }
});

test("a signature that grew old on its way is made again", async () => {
  const message = "Signature expired: 20260101T000000Z is now earlier than 20260101T000100Z";
  const { requests, counts } = await answering(dynamoDbError("InvalidSignatureException", { message }));
  await requests.dynamodb();
  expect(counts).toEqual({ requests: 2, fetches: 1 });
});

test("a domain's 403 is throttling, an expiry or a denial, as its text says", async () => {
  const throttle = { status: 403, body: "403 Request throttled due to too many requests /index" };
  const throttled = await answering(throttle, throttle, throttle, throttle);
  expect(await throttled.cluster.request({ action: "Look", method: "HEAD", path: ["index"] })).toBe(true);
  expect(throttled.counts).toEqual({ requests: 5, fetches: 1 });

  const expired = await answering(json(403, { message: "The security token included in the request is expired" }));
  await expired.requests.opensearch();
  expect(expired.counts).toEqual({ requests: 2, fetches: 2 });

  const denied = await answering(json(403, { error: { type: "security_exception", reason: "Request throttled" } }));
  await expect(denied.requests.opensearch()).rejects.toMatchObject({ kind: "denied" });
});

test("a domain's clock is used once it refuses this machine's", async () => {
  const date = new Date(Date.now() + 400 * 86_400_000);
  const year = `${date.getUTCFullYear()}`;
  const refusal = json(403, { message: "Signature expired" }, { date: date.toUTCString() });
  const url = await served(({ headers }) => (headers["x-amz-date"].startsWith(year) ? { body: "1" } : refusal));
  expect(await clientsOf(url).requests.opensearch()).toBe(1);
});

test("throttling names each of its reasons once", async () => {
  const table = "arn:aws:dynamodb:us-east-1:111111111111:table/orders";
  const hot = { reason: "TableWriteKeyRangeThroughputExceeded", resource: table };
  const index = { reason: "IndexWriteProvisionedThroughputExceeded", resource: `${table}/index/by-day` };
  const account = { reason: "TableReadAccountLimitExceeded", resource: table };
  const maximum = { reason: "TableReadMaxOnDemandThroughputExceeded", resource: table };
  const { requests, warnings } = await answering(
    dynamoDbError("ProvisionedThroughputExceededException", { ThrottlingReasons: [hot, index] }),
    dynamoDbError("ThrottlingException", { throttlingReasons: [hot, maximum, null, { reason: "New" }] }),
    dynamoDbError("RequestLimitExceeded", { ThrottlingReasons: [account] }),
    dynamoDbError("ThrottlingException"),
  );
  await requests.dynamodb();
  expect(warnings).toEqual([
    expect.stringMatching(/^Writes on the target table orders .*: one key range/),
    expect.stringMatching(/^Writes on index by-day of the target table orders .*: its provisioned capacity/),
    expect.stringMatching(/^Reads on the target table orders .*maximum on-demand/),
    "Requests on the target are throttled (New). The run slows down and goes on.",
    expect.stringMatching(/account's quota/),
  ]);
});
