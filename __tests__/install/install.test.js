// The slow ones: they build a package and install it from the npm registry, preferring npm's cache.
import { cpSync, existsSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { execa } from "execa";
import { expect, test } from "vitest";
import { FENCED_ENV } from "../kit/fence.js";
import { BIN, createWorld, plain, rows } from "../kit/index.js";
import { sandboxEnv } from "../wizard/outputs.js";

const ROOT = dirname(BIN);
const SLOW = { timeout: 1_200_000 };

/** npm keeps the developer's registry and cache, but not what `npm test` tells its children about this package. */
function shellIn(cwd) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|command|config_(local_prefix|user_agent))|AWS_|SOURCE_|TARGET_)/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    ...FENCED_ENV,
  };
  return execa({ cwd, env, extendEnv: false });
}

/** Packing builds, which must not happen in the checkout while other tests run its dist/. */
function copyCheckout(to) {
  const parts = ["src", "scripts", "presets", "templates", "docs", "bin.js", ".gitignore", "LICENSE"];
  for (const name of [...parts, ...readdirSync(ROOT).filter(name => name.endsWith(".json"))]) {
    cpSync(join(ROOT, name), join(to, name), { recursive: true });
  }
  return to;
}

async function installAndUse(world, specifier) {
  world.write("tool/package.json", "{}");
  const tool = shellIn(world.path("tool"));
  await tool`npm install ${specifier}`;
  expect((await tool`npx --no ddb-transfer demo`).stdout).toContain("The target is right.");

  const folder = "Mon dépôt";
  await tool`npx --no ddb-transfer init ${world.path(folder)}`;
  for (const made of ["tool", "checkout"]) rmSync(world.path(made), { recursive: true });
  for (const name of [".gitignore", ".yarnrc.yml", "AGENTS.md", ".claude/skills", "projects/example/.env.example"]) {
    expect(existsSync(world.path(folder, name)), name).toBe(true);
  }

  // The guides' examples must compile too, and an unused @ts-expect-error shows that the types are not `any`.
  for (const skill of readdirSync(world.path(folder, ".claude/skills"))) {
    const [, example] = /```ts\n(.*?)```/s.exec(world.read(`${folder}/.claude/skills/${skill}/SKILL.md`));
    world.write(`${folder}/features/${skill}.ts`, example);
  }
  for (const [n, name] of ["ddb-transfer", "@webiny/data-transfer"].entries()) {
    const misuse = "// @ts-expect-error\ncreateConfig({ source: { region: 1 }, target: { region: 'x' } });";
    world.write(`${folder}/features/types${n}.ts`, `import { createConfig } from "${name}";\n${misuse}\n`);
  }
  const workspace = shellIn(world.path(folder));
  await workspace`npm run ts-check`;
  expect((await workspace`npm test`).stdout).toMatch(/pass 1/);

  const items = rows(20, n => (n < 5 ? { TYPE: "session" } : {}));
  await world.seed(items);
  world.write(`${folder}/projects/example/.env`, sandboxEnv(world));
  const flags = ["--config", "projects/example/config.ts", "--preset", "example"];
  await workspace`npm run transfer -- ${flags}`;
  const arrived = (await world.target.items("target")).map(plain).toSorted((a, b) => a.n - b.n);
  expect(arrived).toEqual(items.slice(5).map(item => ({ ...plain(item), migratedAt: expect.any(String) })));
  await workspace`npm run transfer -- verify ${flags}`;
}

test("from npm pack: the demo runs, and init's workspace installs, type-checks and transfers", SLOW, async () => {
  const world = await createWorld();
  const checkout = copyCheckout(world.path("checkout"));
  symlinkSync(join(ROOT, "node_modules"), join(checkout, "node_modules"), "junction");
  await shellIn(checkout)`npm pack`;
  const tarball = readdirSync(checkout).find(name => name.endsWith(".tgz"));
  await installAndUse(world, join(checkout, tarball));
});

// npm installs every development dependency again to build from git.
test.runIf(process.env.DDB_TRANSFER_TEST_GIT_INSTALL)("the same from a git URL", SLOW, async () => {
  const world = await createWorld();
  const checkout = copyCheckout(world.path("checkout"));
  const git = shellIn(checkout);
  await git`git init`;
  await git`git add .`;
  await git`git -c user.name=test -c user.email=test@example.com commit --no-gpg-sign -m test`;
  await installAndUse(world, `git+${pathToFileURL(checkout)}`);
});
