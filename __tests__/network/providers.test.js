import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fromIni } from "@aws-sdk/credential-providers";
import { expect, onTestFinished, test } from "vitest";
import { fromAwsCredentialChain, fromAwsProfile } from "../../src/config/credentialProviders.ts";
import { caBundleOf, endpointOf, profileOf } from "../../src/config/profiles.ts";
import { CredentialsImpl } from "../../src/stores/aws/Credentials.ts";
import { awsEndpoint } from "../../src/stores/dynamodb/endpoint.ts";
import { behindTls, createCertificate, roleProfile, served, startProxy, startSts, useEnv } from "./doubles.js";

function homeWith(files) {
  const home = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
  onTestFinished(() => rmSync(home, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), text);
  }
  return home;
}

const named = profile => ({ region: "us-east-1", credentials: fromAwsProfile({ profile }) });
const fetchWith = credentials => new CredentialsImpl({ source: { region: "us-east-1", credentials } }).get("source");

function ssoHome(expiresInMs, more = "") {
  const token = { accessToken: "token", expiresAt: new Date(Date.now() + expiresInMs).toISOString() };
  return homeWith({
    ".aws/config": `[sso-session corp]\nsso_start_url = https://start.test\nsso_region = us-east-1
[profile me]\nsso_session = corp\nsso_account_id = 111111111111\nsso_role_name = Admin
[profile prod]\nsource_profile = me\nrole_arn = arn:aws:iam::111111111111:role/copy\n${more}`,
    [`.aws/sso/cache/${createHash("sha1").update("corp").digest("hex")}.json`]: JSON.stringify(token),
  });
}

const ENDPOINTS = `[default]\nendpoint_url = http://default.test
[profile plain]\nregion = eu-west-1
[profile "local"] ; a comment\nendpoint_url = http://local.test # another\nservices = split\nca_bundle = ~/ca.pem
[services split]\ndynamodb =\n  endpoint_url = http://tables.test\ndynamodb_streams =\n\tendpoint_url = http://streams.test
[profile deaf]\nendpoint_url = http://deaf.test\nignore_configured_endpoint_urls = true
[profile lost]\nservices = nowhere
[profile bare]\nendpoint_url = localhost:8000\n`;

test.each([
  ["as written", ENDPOINTS],
  ["with a BOM and CRLF", `\ufeff${ENDPOINTS.replaceAll("\n", "\r\n")}`],
  ["with keys in capitals", ENDPOINTS.replaceAll("endpoint_url ", "Endpoint_URL ")],
  ["in UTF-16", Buffer.from(`\ufeff${ENDPOINTS}`, "utf16le")],
])("a side's endpoints come from the config, the environment and its own profile: %s", (_, text) => {
  const home = homeWith({ ".aws/config": text });
  const hosts = (side, variables = {}) => {
    useEnv(variables, home);
    return ["dynamodb", "dynamodb_streams", "s3"].map(one => endpointOf(side, one)?.slice(7, -5) ?? "aws").join();
  };
  const own = dynamodb => ({ ...named("local"), dynamodb: { endpoint: "http://own.test", ...dynamodb } });
  expect(hosts({})).toBe("default,default,default");
  expect(hosts(named("plain"))).toBe("aws,aws,aws");
  expect(hosts(named("deaf"))).toBe("aws,aws,aws");
  expect(hosts(named("local"))).toBe("tables,streams,local");
  expect(hosts({ credentials: fromAwsCredentialChain() }, { AWS_PROFILE: "local" })).toBe("tables,streams,local");
  expect(hosts(named("local"), { AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "true" })).toBe("aws,aws,aws");
  const variables = { AWS_ENDPOINT_URL: "http://all.test", AWS_ENDPOINT_URL_DYNAMODB_STREAMS: "http://env.test" };
  expect(hosts(named("local"), variables)).toBe("all,env,all");
  expect(hosts(own())).toBe("own,own,local");
  expect(hosts(own(), variables)).toBe("own,env,all");
  expect(hosts(own({ streamsEndpoint: "http://key.test" }), variables)).toBe("own,key,all");
  expect(() => hosts(named("lost"))).toThrow("Add the section [services nowhere]");
  expect(() => hosts(named("bare"))).toThrow("The endpoint_url of profile bare must be a URL");
  expect(caBundleOf(profileOf(named("local")))).toBe(join(home, "ca.pem"));

  const privateLink = "https://vpce-1.dynamodb.us-east-1.vpce.amazonaws.com";
  expect(endpointOf({ ...named("plain"), dynamodb: { endpoint: privateLink } }, "dynamodb_streams")).toBeUndefined();
});

test("AWS's own endpoint follows the side's profile, and not the default one", async () => {
  useEnv({}, homeWith({ ".aws/config": `${ENDPOINTS}[profile fips]\nuse_fips_endpoint = true\n` }));
  const hostOf = async (service, profile) => (await awsEndpoint(service, "us-east-1", profile)).host;
  expect(await hostOf("dynamodb", "plain")).toBe("dynamodb.us-east-1.amazonaws.com");
  expect(await hostOf("streams", "plain")).toBe("streams.dynamodb.us-east-1.amazonaws.com");
  expect(await hostOf("dynamodb", "fips")).toBe("dynamodb-fips.us-east-1.amazonaws.com");
});

test("STS is reached at the profile's endpoint, through the proxy and with the profile's CA bundle", async () => {
  const [sts, proxy, certificate] = [await startSts(), await startProxy(), await createCertificate()];
  const url = await behindTls(sts.url, certificate);
  const config = `${roleProfile(`endpoint_url = ${url}\nca_bundle = ~/ca.pem`)}[default]\nendpoint_url = ${proxy.url}`;
  const home = homeWith({ ".aws/config": config, "ca.pem": certificate.cert });
  useEnv({ HTTPS_PROXY: proxy.url }, home);
  expect(await fetchWith(fromAwsProfile({ profile: "prod" }))).toMatchObject({ accessKeyId: "role-1" });

  // The SDK's own providers take the connections from their caller.
  useEnv({ HTTPS_PROXY: proxy.url, AWS_ENDPOINT_URL_STS: url, AWS_CA_BUNDLE: join(home, "ca.pem") }, home);
  expect(await fetchWith(fromIni({ profile: "prod" }))).toMatchObject({ accessKeyId: "role-2" });
  expect(proxy.seen).toHaveLength(2);
});

test("SSO goes through the proxy, and its certificate's fault is not taken for an expired session", async () => {
  const roleCredentials = { accessKeyId: "sso", secretAccessKey: "s", sessionToken: "t", expiration: 2 ** 42 };
  const [proxy, certificate] = [await startProxy(), await createCertificate()];
  const url = await behindTls(await served(() => ({ body: JSON.stringify({ roleCredentials }) })), certificate);
  const variables = { HTTPS_PROXY: proxy.url, AWS_ENDPOINT_URL: url };
  useEnv(variables, ssoHome(3_600_000));
  await expect(fetchWith(fromAwsProfile({ profile: "me" }))).rejects.toThrow(/could not be fetched.*set AWS_CA_BUNDLE/);

  useEnv({ ...variables, AWS_CA_BUNDLE: join(homeWith({ ca: certificate.cert }), "ca") }, ssoHome(3_600_000));
  expect(await fetchWith(fromAwsProfile({ profile: "me" }))).toMatchObject({ accessKeyId: "sso" });
  expect(proxy.seen).toHaveLength(2);
});

test("an SSO session that has expired or was revoked names the login command", async () => {
  const revoked = { status: 401, headers: { "x-amzn-errortype": "UnauthorizedException" }, body: "{}" };
  const AWS_ENDPOINT_URL = await served(() => revoked);
  const message = "The source's login session has expired. Run: aws sso login --profile me";
  for (const expiresInMs of [-1000, 3_600_000]) {
    useEnv({ AWS_ENDPOINT_URL, AWS_PROFILE: "me" }, ssoHome(expiresInMs));
    for (const provider of [undefined, fromAwsProfile({ profile: "prod" })]) {
      await expect(fetchWith(provider)).rejects.toMatchObject({ kind: "expired", message });
    }
  }
});

test("sides with one profile share one MFA code, also between containers", async () => {
  const sts = await startSts();
  useEnv({ AWS_ENDPOINT_URL: sts.url }, homeWith({ ".aws/config": roleProfile("mfa_serial = device") }));
  const mfaCodeProvider = async () => "123456";
  const side = () => ({ region: "us-east-1", credentials: fromAwsProfile({ profile: "prod", mfaCodeProvider }) });
  const config = { source: side(), target: side() };
  const [one, other] = [new CredentialsImpl(config), new CredentialsImpl(config)];
  const all = [...(await Promise.all([one.get("source"), one.get("target")])), await other.get("target")];
  expect(all.map(({ accessKeyId }) => accessKeyId)).toEqual(["role-1", "role-1", "role-1"]);
  expect(sts.calls).toMatchObject([{ SerialNumber: "device", TokenCode: "123456" }]);

  await expect(fetchWith(fromAwsProfile({ profile: "prod" }))).rejects.toThrow(
    /^Profile prod needs an MFA code.*on a terminal.*export-credentials --profile prod$/,
  );
});

test("a profile that fails is not replaced by the machine's role", async () => {
  let asked = 0;
  const role = { AccessKeyId: "machine", SecretAccessKey: "s", Token: "t", Expiration: "2100-01-01T00:00:00Z" };
  const AWS_CONTAINER_CREDENTIALS_FULL_URI = await served(() => (asked++, { body: JSON.stringify(role) }));
  const config = "[profile broken]\ncredential_process = exit 3\n[profile empty]\nregion = us-east-1\n";
  const home = homeWith({ ".aws/config": config });
  useEnv({ AWS_CONTAINER_CREDENTIALS_FULL_URI, AWS_PROFILE: "broken" }, home);
  await expect(fetchWith(undefined)).rejects.toThrow("exit 3");
  expect(asked).toBe(0);

  useEnv({ AWS_CONTAINER_CREDENTIALS_FULL_URI, AWS_PROFILE: "empty" }, home);
  expect(await fetchWith(undefined)).toMatchObject({ accessKeyId: "machine" });
});
