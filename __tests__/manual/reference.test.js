import { expect, test } from "vitest";
import { declarations } from "../../scripts/reference/flags.js";
import { GENERATED, withGenerated } from "../../scripts/reference/pages.js";
import * as api from "../../src/index.ts";
import { DOCS, read } from "./pages.js";

test.each(Object.keys(GENERATED))("%s agrees with the declarations: if not, run `npm run reference`", page => {
  expect(read(page)).toBe(withGenerated(page, read(page)));
});

test("built-ins.md names every export", () => {
  const page = read("docs/built-ins.md");
  expect(Object.keys(api).filter(name => !new RegExp(`\`${name}[\`(]`).test(page))).toEqual([]);
});

test("the README leads to every page", () => {
  expect(DOCS.filter(page => !read("README.md").includes(`](${page}`))).toEqual([]);
});

test("every command line in the manual has only flags that its command declares", () => {
  const commands = declarations().toReversed();
  const lines = ["README.md", ...DOCS].flatMap(page => [
    ...read(page)
      .replaceAll("\\\n", "")
      .matchAll(/^(?:\$ )?(?:npx )?ddb-transfer ([a-z-].*?)(?: [#|].*)?$/gm),
  ]);
  const unknown = lines.flatMap(([, line]) => {
    const words = line.startsWith("-") ? `transfer ${line}` : line;
    const flags = commands.find(({ name }) => `${words} `.startsWith(`${name} `))?.flags.map(flag => flag.name) ?? [];
    const used = [...words.matchAll(/[ []--([\w-]+)/g)].map(([, flag]) => flag);
    const isDeclared = flag => ["help", ...flags].some(name => flag === name || flag === `no-${name}`);
    return used.filter(flag => !isDeclared(flag)).map(flag => `--${flag} in: ${line}`);
  });
  expect(lines.length).toBeGreaterThan(40);
  expect(unknown).toEqual([]);
});
