import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import * as api from "../../src/index.ts";
import { DOCS, ROOT, read } from "../manual/pages.js";
import { typeErrors } from "./compile.js";

const PAGES = ["README.md", "AGENTS.md", ...DOCS];

const AMBIENT = `import { ${Object.keys(api)}, type MigrationConfigurationInput, type PresetConfigureContext } from "ddb-transfer";
declare const region: string, runner: PresetConfigureContext["runner"];
declare const pipelineBuilderFactory: PresetConfigureContext["pipelineBuilderFactory"];`;

/** An example with imports stands alone. Any other may use every export; one headed `// config.ts` is part of a config. */
function asModule(example) {
  if (/^import /m.test(example)) return example;
  const isConfigPart = example.startsWith("// config.ts");
  return `${AMBIENT}\n${isConfigPart ? `const part: Partial<MigrationConfigurationInput> = {\n${example}};` : example}`;
}

test("every TypeScript example in the manual compiles", () => {
  const dir = join(ROOT, ".transfer", "doc-examples");
  mkdirSync(dir, { recursive: true });
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeFileSync(join(dir, "tsconfig.json"), JSON.stringify({ extends: "../../tsconfig.json", include: ["*.ts"] }));
  for (const page of PAGES) {
    for (const [n, [, example]] of [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].entries()) {
      writeFileSync(join(dir, `${page.replace(/\W/g, "-")}-${n + 1}.ts`), asModule(example));
      // An example that is headed by a file's name can be imported by the others on its page.
      const [, name] = /^\/\/ (\w+\.ts)\n/.exec(example) ?? [];
      if (name && read(page).includes(`from "./${name}"`)) writeFileSync(join(dir, name), example);
    }
  }
  expect(readdirSync(dir).length).toBeGreaterThan(10);
  expect(typeErrors(dir)).toBe("");
});

test("every link in the manual leads to a page and a heading", () => {
  const anchorsOf = page =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  for (const page of PAGES) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const anchors = anchorsOf(path ? join(dirname(page), path) : page);
      if (anchor) expect(anchors, `${page} → ${path}`).toContain(anchor);
    }
  }
});
