import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { expect, onTestFinished, test } from "vitest";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { DynamoDbWire } from "../../src/stores/dynamodb/DynamoDbWire.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { awsError, createWorld, expectSameItems, rows, serve } from "../kit/index.js";

const KEYS = { accessKeyId: "test", secretAccessKey: "test/secret+", sessionToken: "test-token" };

async function connect(handle, options) {
  const server = await serve(handle);
  onTestFinished(server.stop);
  const credentials = new CredentialsImpl({ target: { credentials: KEYS } });
  const retrier = new RetrierImpl(credentials, { debug() {}, warn() {} }, { throttled: 0 });
  const settings = { maxRetries: 0, initialBackoffMs: 0, requestTimeoutMs: 60_000 };
  const all = {
    side: "target",
    service: "dynamodb",
    region: "eu-north-1",
    endpoint: `${server.url}/base`,
    settings,
    ...options,
  };
  const wire = new DynamoDbWire(all, credentials, retrier);
  return (operation, input = {}) => wire.json(operation, input, { resource: "table t" });
}

const signedAt = ({ headers }) => new Date(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));

test("the signature is the one that the AWS SDK gives the same request", async () => {
  let sent;
  const call = await connect((request, body) => ((sent = { request, body }), { body: "{}" }));
  await call("PutItem", { text: "Łódź 🙂" });

  const { request, body } = sent;
  const names = /SignedHeaders=([^,]+)/.exec(request.headers.authorization)[1].split(";");
  expect(names).toEqual(expect.arrayContaining(["host", "x-amz-date", "x-amz-security-token", "x-amz-target"]));
  const headers = Object.fromEntries(names.map(name => [name, request.headers[name]]));
  const signer = await new DynamoDBClient({ region: "eu-north-1", credentials: { ...KEYS } }).config.signer();
  const options = { signingDate: signedAt(request), unsignableHeaders: new Set(["x-amz-content-sha256"]) };
  const oracle = await signer.sign({ method: "POST", path: request.url, headers, body }, options);
  expect(request.headers.authorization).toBe(oracle.headers.authorization);
});

test("a wrong clock is corrected from the service's reply", async () => {
  const serverTime = () => new Date(Date.now() + 3_600_000);
  let refusals = 0;
  const call = await connect(request => {
    if (Math.abs(signedAt(request) - serverTime()) < 300_000) return { body: '{"ok":true}' };
    refusals++;
    return {
      status: 400,
      headers: { date: serverTime().toUTCString() },
      body: JSON.stringify(awsError("InvalidSignatureException").body),
    };
  });
  expect(await call("Scan")).toEqual({ ok: true });
  expect(refusals).toBe(1);
});

test("a read-only connection sends no write", async () => {
  const seen = [];
  const call = await connect(request => (seen.push(request.headers["x-amz-target"]), { body: "{}" }), {
    readOnly: true,
  });
  await expect(call("UpdateItem")).rejects.toThrow("may not write");
  await call("Query");
  expect(seen).toEqual(["DynamoDB_20120810.Query"]);
});

// Fails loudly if an SDK upgrade breaks the way its endpoint is learned.
test("with no endpoint or keys in the config, the SDK's own rules supply them", async () => {
  const world = await createWorld();
  await world.seed(rows(5));
  world.configure(
    { source: { credentials: undefined, dynamodb: { endpoint: undefined } } },
    `target: { ...${JSON.stringify(world.config().target)}, credentials: api.fromAwsProfile({ profile: "other" }) },`,
  );
  world.write(".aws/credentials", "[other]\naws_access_key_id = from-profile\naws_secret_access_key = test\n");
  world.env.AWS_ENDPOINT_URL = world.source.url;
  const signers = new Set();
  for (const side of ["source", "target"]) {
    world[side].intercept(
      "*",
      ({ request }) => void signers.add(`${side} ${/Credential=([^/]+)/.exec(request.headers.authorization)[1]}`),
    );
  }
  await world.run(0, "copy-ddb");
  expect([...signers].sort()).toEqual(["source test", "target from-profile"]);
  expectSameItems(await world.target.items("target"), rows(5));
});

test("a 200 with JSON that is not DynamoDB's neither ends a scan nor acknowledges a batch", async () => {
  const world = await createWorld();
  await world.seed(rows(60));
  const faults = [[], { message: "Sign in" }].flatMap(body => [
    world.source.intercept("Scan", { status: 200, body }, { times: 1 }),
    world.target.intercept("BatchWriteItem", { status: 200, body }, { times: 1 }),
  ]);
  faults.push(world.source.intercept("Scan", { status: 200, body: {} }, { times: 1 }));
  await world.run(0, "copy-ddb");
  expectSameItems(await world.target.items("target"), rows(60));
  expect(faults.map(({ fired }) => fired)).toEqual([1, 1, 1, 1, 1]);
});
