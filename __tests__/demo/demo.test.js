import { mkdirSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { fileProblems, recordProblems } from "../../src/cli/demo/compare.ts";
import { createWorld, rows, until } from "../kit/index.js";

async function startDemo() {
  const world = await createWorld({ dynalite: true });
  mkdirSync(world.path("tmp"));
  const before = readdirSync(world.dir);
  // A demo that heeded the user's AWS settings would call these servers.
  const env = {
    TMPDIR: world.path("tmp"),
    AWS_ENDPOINT_URL: world.source.url,
    AWS_ENDPOINT_URL_S3: world.s3.url,
    AWS_PROFILE: "absent",
    HTTP_PROXY: world.source.url,
    AWS_CA_BUNDLE: world.path("absent.pem"),
  };
  const leftovers = () => [
    ...readdirSync(world.dir).filter(name => !before.includes(name)),
    ...readdirSync(world.path("tmp")).filter(name => name !== "node-compile-cache"),
  ];
  return { world, leftovers, demo: world.spawn(["demo"], { env }) };
}

test("the demo transfers, compares and verifies, ignores the user's AWS settings and leaves nothing", async () => {
  const { world, demo, leftovers } = await startDemo();

  const { code, stdout, stderr } = await demo.done;

  expect({ code, stderr }, stdout).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(
    /Completed: transfer.*files copied.*no v6 form.*✓ The home page is published.*Completed: verify.*The target is right/s,
  );
  expect(world.source.calls() + world.s3.calls()).toBe(0);
  expect(leftovers()).toEqual([]);
});

test("a demo that is interrupted leaves nothing either", async () => {
  const { demo, leftovers } = await startDemo();
  await until("the transfer has started", () => demo.output().includes("S3 target bucket"));

  demo.child.kill("SIGINT");

  expect((await demo.done).code).toBe(130);
  expect(leftovers()).toEqual([]);
});

test("the demo's comparison notices what is wrong", () => {
  const [a, b, c] = rows(3);
  expect(recordProblems([{ ...a, n: { N: "9" } }, c], [a, b])).toEqual([
    "ROW#2 / A is unexpected",
    "ROW#0 / A is different",
    "ROW#1 / A is missing",
  ]);
  const bucket = text => new Map([["file", { body: Buffer.from(text), contentType: "image/png" }]]);
  expect(fileProblems(bucket("x"), bucket("y"))).toEqual(["file is different"]);
});
