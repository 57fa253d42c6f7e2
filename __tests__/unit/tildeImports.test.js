import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ModuleLoader } from "../../src/config/ModuleLoader.ts";

const api = { createConfig: "ours", DdbScanner: "our scanner" };
const tsconfig = target => `{ // with comments\n "compilerOptions": { "paths": { "~/*": ["${target}"] } } }`;

async function load(source, files = {}, name = "projects/shop/config.ts") {
  const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-tilde-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  for (const [path, content] of Object.entries({ ...files, [name]: source })) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  return (await new ModuleLoader(api).import(join(dir, name))).found;
}

test("any path into the source tree gives the public API", async () => {
  const source = `import { createConfig, OnlyAType } from "~/index.js";
    import { DdbScanner as scanner } from '~/features/DdbScanner/index.ts';
    import * as all from "~/tools/Logger";
    const later: OnlyAType = await import("~/utils/createTransferPreset.js");
    export const found = [createConfig, scanner, all.createConfig, all.absent, later.createConfig, "~/text"];`;

  expect(await load(source)).toEqual(["ours", "our scanner", "ours", undefined, "ours", "~/text"]);
  expect(await load('export { createConfig as found } from "~/index.js";', {}, "config.mjs")).toBe("ours");
});

test.each([
  [
    'import { createConfig, helper } from "~/utils/helper.js"; export const later = () => helper(createConfig);',
    "helper",
  ],
  ['import preset from "~/presets/copy-ddb.js"; export const found = preset;', "default"],
  ['export { absent } from "~/index.ts";', "absent"],
])("a name that the API lacks is refused as the file loads: %s", async (source, name) => {
  await expect(load(source)).rejects.toThrow(
    new RegExp(`config\\.ts: "~/.*public API, which does not export ${name}\\.`),
  );
});

const BOTH = `import { createConfig } from "~/index.js";
  import { DdbScanner } from "~/features/DdbScanner/index.js";
  import { mine } from "~/mine.js";
  export const found = [createConfig, DdbScanner, mine];`;
const SOURCES = {
  "tsconfig.json": tsconfig("./src/*"),
  "src/index.ts": 'export const createConfig = "theirs";',
  "src/mine.ts": 'import { createConfig } from "~/index.ts"; export const mine = `mine, with ${createConfig}`;',
};

test("a project's own files come first", async () => {
  expect(await load(BOTH, { ...SOURCES, "package.json": '{ "name": "shop" }' })).toEqual([
    "theirs",
    "our scanner",
    "mine, with ours",
  ]);
});

test("in a checkout of webiny/data-transfer, its API gives way to ours and the user's files still load", async () => {
  const files = { ...SOURCES, "package.json": '{ "name": "@webiny/data-transfer" }' };
  expect(await load(BOTH, files)).toEqual(["ours", "our scanner", "mine, with ours"]);
});

test.each([
  ["maps it to our types", tsconfig("./node_modules/ddb-transfer/index.d.ts")],
  ["extends a package that is not installed", '{ "extends": "@absent/base" }'],
])("a tsconfig.json that %s changes nothing", async (_, text) => {
  const files = {
    "tsconfig.json": text,
    "node_modules/ddb-transfer/package.json": '{ "name": "ddb-transfer" }',
    "node_modules/ddb-transfer/index.d.ts": "export declare const createConfig: string;",
  };
  expect(await load('export { createConfig as found } from "~/index.js";', files)).toBe("ours");
});
