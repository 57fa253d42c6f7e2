import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { format } from "node:util";
import selfsigned from "selfsigned";
import { onTestFinished, vi } from "vitest";
import { settingsOf } from "../../src/config/MigrationConfig.ts";
import { connectionOf, profileOf } from "../../src/config/profiles.ts";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { DynamoDbWire } from "../../src/stores/dynamodb/DynamoDbWire.ts";
import { Cluster } from "../../src/stores/opensearch/Cluster.ts";
import { S3Connection } from "../../src/stores/s3/S3Connection.ts";
import { serve } from "../kit/index.js";

export const KEYS = { accessKeyId: "test", secretAccessKey: "test" };

/** For this test, this process has no AWS or proxy setting but `variables`, and no AWS files but those in `home`. */
export function useEnv(variables, home = "/nonexistent") {
  const own = Object.keys(process.env).filter(name => /^AWS_|_proxy$/i.test(name));
  for (const name of own) vi.stubEnv(name, undefined);
  const all = { HOME: home, AWS_EC2_METADATA_DISABLED: "true", ...variables };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
}

export async function served(handle) {
  const server = await serve(handle);
  onTestFinished(server.stop);
  return server.url;
}

async function listen(server, scheme) {
  const sockets = new Set();
  server.on("connection", socket => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => (server.close(), sockets.forEach(socket => socket.destroy())));
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

/** A key and a certificate that is its own authority. */
export async function createCertificate(ip = "127.0.0.1") {
  const extensions = [
    { name: "basicConstraints", cA: true },
    { name: "subjectAltName", altNames: [{ type: 7, ip }] },
  ];
  const options = { keyType: "ec", algorithm: "sha256", extensions, notBeforeDate: new Date(Date.now() - 60_000) };
  const { private: key, cert } = await selfsigned.generate([{ name: "commonName", value: `test ${ip}` }], options);
  return { key, cert };
}

function relay(port, path, request, response) {
  const { method, headers: given } = request;
  // Node re-encodes Content-Disposition if it follows the length.
  const { "content-length": length, ...rest } = given;
  const headers = length === undefined ? rest : { ...rest, "content-length": length };
  const onward = http.request({ host: "127.0.0.1", port, path, method, headers, agent: false }, reply =>
    reply.pipe(response.writeHead(reply.statusCode, { ...reply.headers, connection: "keep-alive" })),
  );
  request.pipe(onward.on("error", () => response.destroy()));
}

/** The server at `url`, behind TLS. */
export function behindTls(url, certificate) {
  const front = (request, response) => relay(new URL(url).port, request.url, request, response);
  return listen(https.createServer(certificate, front), "https");
}

/** A proxy that reaches loopback only. `refuse(request)` may give a status; `seen` lists the method and port of each request. */
export async function startProxy({ certificate, refuse = () => undefined } = {}) {
  const seen = [];
  const forward = (request, response) => {
    const [, port, path] = /^http:\/\/[^/]+:(\d+)(.*)/.exec(request.url);
    seen.push(`${request.method} ${port}`);
    const status = refuse(request);
    if (status) response.writeHead(status).end();
    else relay(port, path, request, response);
  };
  const server = certificate ? https.createServer(certificate, forward) : http.createServer(forward);
  server.on("connect", (request, client) => {
    const port = request.url.split(":").at(-1);
    seen.push(`CONNECT ${port}`);
    client.on("error", () => {});
    const status = refuse(request);
    if (status) return client.end(`HTTP/1.1 ${status} No\r\n\r\n`);
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    client.pipe(net.connect(port, "127.0.0.1").on("error", () => client.destroy())).pipe(client);
  });
  return { url: await listen(server, certificate ? "https" : "http"), seen };
}

/** An STS that takes each MFA code once, and never 000000. `calls` holds the parameters of each AssumeRole. */
export async function startSts({ lifetimeMs = 3_600_000 } = {}) {
  const calls = [];
  const url = await served((_request, body) => {
    const call = Object.fromEntries(new URLSearchParams(body.toString()));
    const spent = ["000000", ...calls.map(({ TokenCode }) => TokenCode)];
    calls.push(call);
    if (call.TokenCode && spent.includes(call.TokenCode)) {
      const message = "MultiFactorAuthentication failed with invalid MFA one time pass code.";
      const error = `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`;
      return { status: 403, body: `<ErrorResponse>${error}</ErrorResponse>` };
    }
    const keys = `<AccessKeyId>role-${calls.length}</AccessKeyId><SecretAccessKey>role-secret</SecretAccessKey>
      <SessionToken>role-token</SessionToken><Expiration>${new Date(Date.now() + lifetimeMs).toISOString()}</Expiration>`;
    const result = `<AssumeRoleResult><Credentials>${keys}</Credentials></AssumeRoleResult>`;
    return { body: `<AssumeRoleResponse>${result}</AssumeRoleResponse>` };
  });
  return { url, calls };
}

/** The profile `prod`, which assumes a role with the keys of `me`. */
export function roleProfile(moreSettings = "") {
  return `[profile me]\naws_access_key_id = test\naws_secret_access_key = test
[profile prod]\nsource_profile = me\nrole_arn = arn:aws:iam::111111111111:role/copy\n${moreSettings}\n`;
}

/** One request of each client to `endpoint`, in this process, with one quick retry. */
export function clientsOf(endpoint, credentials = KEYS) {
  const retries = { maxRetries: 1, initialBackoffMs: 1 };
  const side = { region: "us-east-1", credentials, dynamodb: { endpoint }, s3: { endpoint } };
  const settings = settingsOf({ tuning: { ddb: retries, s3: retries, os: { maxRetries: 1, retryScheduleMs: [] } } });
  const warnings = [];
  const logger = { debug() {}, warn: (...parts) => warnings.push(format(...parts)) };
  const held = new CredentialsImpl({ target: side });
  const shared = [held, new RetrierImpl(held, logger, { throttled: 0 })];
  const of = (service, tuning) => ({ side: "target", ...connectionOf(side, service), service, settings: tuning });
  const wire = new DynamoDbWire(of("dynamodb", settings.ddb), ...shared);
  const s3 = new S3Connection(of("s3", settings.s3), ...shared);
  const domain = { endpoint, region: side.region, profile: profileOf(side), settings: settings.os };
  const cluster = new Cluster(domain, ...shared);
  const requests = {
    dynamodb: () => wire.json("Scan", {}, { resource: "table t" }),
    s3: () => s3.send("HeadBucket", { Bucket: "files" }),
    opensearch: () => cluster.request({ action: "Search", method: "GET", path: ["index"] }),
  };
  return { requests, s3, cluster, warnings };
}
