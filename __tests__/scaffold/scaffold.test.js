import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { createWorld } from "../kit/index.js";
import { sandboxEnv } from "../wizard/outputs.js";

test("init-project writes a project whose presets all load, and never overwrites one", async () => {
  const world = await createWorld();
  expect((await world.cli(["init-project", "My Shop"])).stdout).toContain("--config projects/my-shop/config.ts");
  expect(readdirSync(world.path("projects/my-shop")).toSorted()).toEqual([
    ".env.example",
    ".gitignore",
    "README.md",
    "config.ts",
    "models",
    "presets",
  ]);
  expect(world.read("projects/my-shop/README.md")).toMatch(/^# my-shop\n/);

  world.write("projects/my-shop/.env", sandboxEnv(world));
  const { json } = await world.cli(["presets", "--config", "projects/my-shop/config.ts", "--json"]);
  expect(json.presets.filter(({ problem }) => problem)).toEqual([]);
  expect(json.presets.map(({ name }) => name)).toEqual(expect.arrayContaining(["copy-ddb", "ddb", "os"]));

  for (const name of ["my-shop", "../outside"]) expect((await world.cli(["init-project", name])).code).toBe(1);
  expect([readdirSync(world.path("projects")), world.exists("outside")]).toEqual([["my-shop"], false]);
});

test("presets says why a file cannot be run", async () => {
  const world = await createWorld();
  world.preset("mine", "");
  world.preset("copy-ddb", "");
  world.write("presets/broken.ts", "throw new Error('boom \\u001b[2J');");

  const { stdout } = await world.cli(["presets", "--config", "config.ts"]);

  expect(stdout).toMatch(/Built in\n {2}copy-ddb +Copy every item/);
  expect(stdout).toMatch(/In presets\n {2}mine +A test preset\n/);
  expect(stdout).toContain("presets/broken.ts: boom \\u001b[2J\n  presets/copy-ddb.ts: has a built-in preset's name");
});

test("init refuses a folder that exists, and leaves nothing when it fails", async () => {
  const world = await createWorld();
  world.write("taken/mine.txt", "mine");
  expect((await world.cli(["init", "taken"])).stderr).toContain("exists already");
  expect(readdirSync(world.path("taken"))).toEqual(["mine.txt"]);

  const withoutNpm = await world.cli(["init", "fresh"], { env: { PATH: world.dir } });
  expect(withoutNpm).toMatchObject({ code: 1, stderr: expect.stringContaining("takes npm") });
  expect(world.exists("fresh")).toBe(false);
});

test("a mistyped command creates nothing", async () => {
  const world = await createWorld();
  const { code, stderr } = await world.cli(["verfy"]);
  expect([code, world.exists("verfy")]).toEqual([1, false]);
  expect(stderr).toMatch(/Did you mean "verify"\?.*\n.* init verfy/);
});

test("update-skills replaces the guides and keeps other skills", async () => {
  const world = await createWorld();
  world.write(".claude/skills/writing-presets/SKILL.md", "old");
  world.write(".claude/skills/mine/SKILL.md", "mine");
  await world.cli(["update-skills"]);
  expect(world.read(".claude/skills/writing-presets/SKILL.md")).toContain("createTransferPreset");
  expect(world.read(".claude/skills/mine/SKILL.md")).toBe("mine");
});

test("--help shows examples, and a command's help its own", async () => {
  const world = await createWorld();
  expect((await world.cli(["--help"])).stdout).toMatch(/Examples:\n.*\n {2}ddb-transfer demo\n/);
  expect((await world.cli(["verify", "-h"])).stdout).toMatch(/Examples:\n.*\n {2}ddb-transfer verify /);
});
