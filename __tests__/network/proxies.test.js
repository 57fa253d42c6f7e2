import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { proxyFor } from "../../src/stores/aws/proxySettings.ts";
import { behindTls, clientsOf, createCertificate, served, startProxy, useEnv } from "./doubles.js";

const certificate = await createCertificate();

function saved(text) {
  const folder = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "bundle.pem"), text);
  return join(folder, "bundle.pem");
}

async function servers(own = certificate) {
  const http = await served(() => ({ body: "{}" }));
  return { http, https: await behindTls(http, own) };
}

test("NO_PROXY takes domains, addresses, ranges and ports", () => {
  const isDirect = (NO_PROXY, url) => (useEnv({ HTTPS_PROXY: "proxy.test:3128", NO_PROXY }), !proxyFor(new URL(url)));
  const direct = ["*", "b.test", ".b.test", "*.b.test", "A.B.test", "x.test, b.test", "a.b.test:443", "x.test b.test"];
  const proxied = ["", ",", "a.b", "x.a.b.test", "est", "a.b.test:8443", "10.0.0.0/8"];
  expect([...direct, ...proxied].filter(entry => isDirect(entry, "https://a.b.test"))).toEqual(direct);
  const addresses = ["10.1.2.3", "10.0.0.0/8", "2.3", "10.2.0.0/16", "10.0.0.0/99", "::/0"];
  expect(addresses.filter(entry => isDirect(entry, "https://10.1.2.3"))).toEqual(["10.1.2.3", "10.0.0.0/8"]);
  expect(["::1", "[::1]", "[::1]:8000", "::/64"].filter(entry => !isDirect(entry, "https://[::1]:8000"))).toEqual([]);
});

test("the variables are read as the AWS CLI reads them", () => {
  const chosen = (variables, url = "https://a.test") => (useEnv(variables), proxyFor(new URL(url))?.label);
  expect(chosen({ HTTPS_PROXY: "user:se/cr#et@proxy.test:3128" })).toBe(
    "the proxy http://proxy.test:3128 (HTTPS_PROXY)",
  );
  expect(chosen({ https_proxy: "http://lower.test", HTTPS_PROXY: "http://upper.test" })).toContain("lower.test");
  expect(chosen({ HTTP_PROXY: "http://proxy.test", ALL_PROXY: "socks5://proxy.test" })).toBeUndefined();
  expect(chosen({ HTTPS_PROXY: "http://proxy.test" }, "http://a.test")).toBeUndefined();
  expect(() => chosen({ HTTPS_PROXY: "socks5://proxy.test" })).toThrow("HTTPS_PROXY must be the URL of an HTTP");
});

describe.each(["dynamodb", "s3", "opensearch"])("%s", client => {
  const request = url => clientsOf(url).requests[client]();

  test("goes through a proxy, with its password, and keeps the tunnel open", async () => {
    const { http, https } = await servers();
    const expected = `Basic ${Buffer.from("me:p@ss/w%rd#é").toString("base64")}`;
    const refuse = ({ headers }) => (headers["proxy-authorization"] === expected ? undefined : 407);
    for (const proxy of [await startProxy({ refuse }), await startProxy({ refuse, certificate })]) {
      const url = proxy.url.replace("//", "//me:p@ss/w%rd#é@");
      useEnv({ HTTP_PROXY: url, HTTPS_PROXY: url, AWS_CA_BUNDLE: saved(certificate.cert) });
      for (const { requests } of [clientsOf(https), clientsOf(http)]) {
        for (let n = 0; n < 3; n++) await requests[client]();
      }
      const ports = [https, http, http, http].map(one => new URL(one).port);
      expect(proxy.seen.map(line => line.split(" ")[1])).toEqual(ports);
    }
  });

  test("goes direct to what NO_PROXY lists", async () => {
    const [{ http, https }, proxy] = [await servers(), await startProxy()];
    const AWS_CA_BUNDLE = saved(`# Our authority\r\n${certificate.cert.replace(/\r?\n/g, "\r\n")}`);
    useEnv({ HTTP_PROXY: proxy.url, HTTPS_PROXY: proxy.url, NO_PROXY: "127.0.0.1", AWS_CA_BUNDLE });
    await Promise.all([request(http), request(https)]);
    expect(proxy.seen).toEqual([]);
  });

  test("stops at once on a bad certificate, and names the remedy", async () => {
    const stranger = await createCertificate("127.0.0.2");
    const [{ https }, misnamed, proxy] = [await servers(), await servers(stranger), await startProxy()];
    const stops = (url, text) =>
      expect(request(url)).rejects.toMatchObject({ kind: "misconfigured", message: expect.stringContaining(text) });

    useEnv({ HTTPS_PROXY: proxy.url });
    await stops(https, "set AWS_CA_BUNDLE");
    expect(proxy.seen).toHaveLength(1);
    useEnv({ AWS_CA_BUNDLE: saved(stranger.cert) });
    await stops(https, "set AWS_CA_BUNDLE");
    await stops(misnamed.https, "for another host");
    useEnv({ AWS_CA_BUNDLE: saved("not a certificate") });
    await stops(https, "holds no certificate");
    useEnv({ AWS_CA_BUNDLE: `${saved("")}.absent` });
    await stops(https, "Correct AWS_CA_BUNDLE");
  });

  test("tells the proxy's refusal from the service's", async () => {
    const { http, https } = await servers();
    const outcome = async (url, ...statuses) => {
      const proxy = await startProxy({ refuse: () => statuses.shift() });
      useEnv({ HTTP_PROXY: proxy.url, HTTPS_PROXY: proxy.url, AWS_CA_BUNDLE: saved(certificate.cert) });
      const failure = error => `${error.kind}: ${error.message}`;
      return `${await request(url).then(() => "ok", failure)} [${proxy.seen.length}]`;
    };
    expect(await outcome(https, 403)).toMatch(/^misconfigured: .*\(HTTPS_PROXY\) answered HTTP 403.*NO_PROXY. \[1]/);
    expect(await outcome(https, 407)).toMatch(/^misconfigured: .*user and password.* \[1]/);
    expect(await outcome(http, 407)).toMatch(/^misconfigured: .*user and password.* \[1]/s);
    expect(await outcome(https, 502)).toBe("ok [2]");
  });
});

test("a proxy that drops connections is named, without its password", async () => {
  const { https } = await servers();
  const proxy = await served(() => ({ body: "" }));
  useEnv({ HTTPS_PROXY: proxy.replace("//", "//me:very-secret@") });
  const { kind, message } = await clientsOf(https)
    .requests.dynamodb()
    .catch(error => error);
  expect([kind, message.includes("very-secret")]).toEqual(["transient", false]);
  expect(message).toContain(`at the proxy ${proxy} (HTTPS_PROXY)`);
});

test("a key's dots and slashes reach S3 through a proxy as they are", async () => {
  const paths = [];
  const url = await served(request => (paths.push(request.url.split("?")[0]), { headers: { etag: '"1"' } }));
  const proxy = await startProxy();
  useEnv({ HTTP_PROXY: proxy.url });
  const { s3 } = clientsOf(url);
  await s3.send("PutObject", { Bucket: "files", Key: "a/../b//./c", Body: Buffer.from("text") });
  await s3.send("HeadObject", { Bucket: "files", Key: "a/../b//./c" });
  expect(paths).toEqual(["/files/a/../b//./c", "/files/a/../b//./c"]);
  expect(proxy.seen).toHaveLength(2);
});

test("header bytes outside ASCII pass through a proxy unchanged", async () => {
  const values = [];
  const url = await served(
    ({ headers }) => (values.push(headers["content-disposition"]), { headers: { etag: '"1"' } }),
  );
  useEnv({ HTTP_PROXY: (await startProxy()).url });
  const { s3 } = clientsOf(url);
  const ContentDisposition = 'attachment; filename="résumé.pdf"';
  const input = { Bucket: "files", Key: "a", Body: Buffer.from("text"), ContentDisposition };
  // The first opens a connection, and the second finds one.
  for (let n = 0; n < 2; n++) await s3.send("PutObject", input);
  expect(values.map(value => Buffer.from(value, "latin1").toString())).toEqual([
    ContentDisposition,
    ContentDisposition,
  ]);
});
