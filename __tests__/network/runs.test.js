import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { addStream, awsError, createWorld, expectSameItems, rows } from "../kit/index.js";
import { CTRL_C, openTerminal } from "../wizard/terminal.js";
import { behindTls, createCertificate, roleProfile, served, startProxy, startSts } from "./doubles.js";

const COPY = ["--config", "./config.ts", "--preset", "copy-ddb"];
const QUESTION = "MFA code for profile prod (device):";
const signerOf = ({ request }) => /Credential=([^/]+)/.exec(request.headers.authorization)[1];

function useProfiles(world, profiles, overrides) {
  const sides = Object.entries(profiles).map(([side, profile]) => {
    const rest = JSON.stringify(world.config(overrides)[side]);
    return `${side}: { ...${rest}, credentials: api.fromAwsProfile({ profile: "${profile}" }) },`;
  });
  world.configure(overrides, sides.join("\n"));
}

async function mfaWorld() {
  const [world, sts] = [await createWorld(), await startSts()];
  await world.seed(rows(20));
  world.write(".aws/config", roleProfile("mfa_serial = device"));
  world.env.AWS_ENDPOINT_URL_STS = sts.url;
  useProfiles(world, { source: "prod", target: "prod" });
  return { world, sts };
}

test("credential_process runs once for all workers, and once more when they find its keys expired", async () => {
  const world = await createWorld();
  await world.seed(rows(40));
  const keys = `'{"Version":1,"AccessKeyId":"key-%d","SecretAccessKey":"helper-secret"}'`;
  world.write("helper.sh", `printf x >> calls\n[ $(wc -c < calls) = 1 ] && exit 1\nprintf ${keys} $(wc -c < calls)\n`);
  world.write(".aws/config", "[profile helper]\ncredential_process = sh helper.sh\n");
  useProfiles(world, { source: "helper" }, { pipeline: { segments: 4 } });
  const expiry = world.source.intercept("Scan", call =>
    signerOf(call) === "key-2" ? awsError("ExpiredTokenException") : undefined,
  );

  const { output } = await world.run(0, "copy-ddb", "--log-level", "debug");

  expect(expiry.fired).toBeGreaterThan(0);
  expect(world.read("calls"), "a fault, the keys, and their renewal").toBe("xxx");
  expectSameItems(await world.target.items("target"), rows(40));
  const saved = readdirSync(world.path(".transfer"), { recursive: true, withFileTypes: true })
    .filter(entry => entry.isFile())
    .map(entry => readFileSync(`${entry.parentPath}/${entry.name}`, "utf8"));
  expect([output, ...saved].join()).not.toContain("helper-secret");
});

test("a terminal asks for the MFA code: again if it is wrong, and again for a renewal", async () => {
  const { world, sts } = await mfaWorld();
  const expiry = world.source.intercept("Scan", call =>
    signerOf(call) === "role-2" ? awsError("ExpiredTokenException") : undefined,
  );
  const terminal = openTerminal(world, COPY);
  await terminal.answer(QUESTION, "12");
  await terminal.correct("A code has 6 digits", "000000");
  await terminal.answer(`That code was refused. ${QUESTION}`, "123 456");
  await terminal.see("Access check");
  await terminal.answer(QUESTION, "123456");
  await terminal.correct("has been used", "654321");

  expect(await terminal.exitCode()).toBe(0);
  expect(expiry.fired).toBeGreaterThan(0);
  expect(sts.calls.map(call => call.TokenCode)).toEqual(["000000", "123456", "654321"]);
  expectSameItems(await world.target.items("target"), rows(20));
});

test("with no terminal it says what to do, and Ctrl-C at the question interrupts", async () => {
  const { world, sts } = await mfaWorld();
  expect((await world.run(1, "copy-ddb")).output).toContain("Profile prod needs an MFA code");

  const terminal = openTerminal(world, COPY);
  await terminal.see(QUESTION);
  terminal.press(CTRL_C);
  expect(await terminal.exitCode()).toBe(130);
  expect([sts.calls, world.target.writeCalls()]).toEqual([[], 0]);
});

test("two profiles lead to two servers, where tables and buckets may have one name", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  await world.target.createTable("source");
  let strays = 0;
  const elsewhere = await served(() => (strays++, { status: 400 }));
  const profile = (name, { url }) =>
    `[profile ${name}]\nendpoint_url = ${url}\naws_access_key_id = ${name}\naws_secret_access_key = test\n`;
  const config = `[default]\nendpoint_url = ${elsewhere}\n${profile("a", world.source)}${profile("b", world.target)}`;
  world.write(".aws/config", config);
  // The variable would win over the profiles' endpoints.
  delete world.env.AWS_ENDPOINT_URL;
  const side = { dynamodb: { tableName: "source", endpoint: undefined }, s3: { bucket: "same", endpoint: undefined } };
  useProfiles(world, { source: "a", target: "b" }, { source: side, target: side });

  const { output } = await world.run(0, "copy-ddb");

  expectSameItems(await world.target.items("source"), rows(3));
  expect([strays, output.includes(new URL(world.target.url).host)]).toEqual([0, true]);
});

test("behind a proxy that inspects TLS, a run stops at once, and with AWS_CA_BUNDLE it copies and follows", async () => {
  const [world, proxy, certificate] = [await createWorld(), await startProxy(), await createCertificate()];
  const items = rows(3, n => ({ file: `${n}.txt` }));
  await world.seed(items);
  addStream(world.source);
  for (const { file } of items) world.s3.put("source-files", file.S, `text of ${file.S}`);
  const urls = [world.source, world.source, world.target, world.s3].map(({ url }) => behindTls(url, certificate));
  const [endpoint, streamsEndpoint, target, s3] = await Promise.all(urls);
  world.configure({
    pipeline: { segments: 1 },
    source: { dynamodb: { endpoint, streamsEndpoint }, s3: { endpoint: s3 } },
    target: { dynamodb: { endpoint: target }, s3: { endpoint: s3 } },
  });
  world.preset(
    "files",
    `const all = pipeline("all", [api.DdbProcessor, api.S3Processor]);
    runner.register(all.use(ctx => ctx.copyFile(ctx.record.file, ctx.record.file)).build());`,
  );
  world.env.HTTPS_PROXY = proxy.url;
  const { output } = await world.run(1, "files");
  expect(output).toMatch(/set AWS_CA_BUNDLE.*The access check failed/s);

  world.write("ca.pem", certificate.cert);
  world.env.AWS_CA_BUNDLE = world.path("ca.pem");
  await world.run(0, "files", "follow", "--until-idle", "1");
  expectSameItems(await world.target.items("target"), items);
  expect(world.s3.contents("target-files")).toEqual(world.s3.contents("source-files"));
  const tunnels = [endpoint, streamsEndpoint, target, s3].map(url => `CONNECT ${new URL(url).port}`);
  expect(new Set(proxy.seen)).toEqual(new Set(tunnels));
});
