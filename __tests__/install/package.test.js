// What an installed copy holds and depends on, checked without installing.
import { readFileSync, readdirSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";

const read = name => readFileSync(new URL(`../../${name}`, import.meta.url), "utf8");
const manifest = JSON.parse(read("package.json"));
const locked = Object.entries(JSON.parse(read("package-lock.json")).packages);

// A tarball has no lock file, and the SDK drops a Node version in a minor release. Raise these bounds only to releases
// whose `engines` allow the Node that ours does.
test("the AWS SDK has an upper bound", () => {
  const ranges = Object.entries(manifest.dependencies).filter(([name]) => /^@(aws-sdk|smithy)\//.test(name));
  expect(ranges.length).toBeGreaterThan(0);
  expect(ranges.filter(([, range]) => !/^(~|>=[\d.]+ <=)?[\d.]+$/.test(range))).toEqual([]);
  expect(locked[0][1].dependencies).toEqual(manifest.dependencies);
});

test("pnpm is told about every install script", () => {
  const scripted = locked.filter(([path, { hasInstallScript, os }]) => path && hasInstallScript && !os);
  const names = entries => entries.map(([path]) => path.split("node_modules/").at(-1)).sort();
  const listed = file => Object.keys(parse(read(file)).allowBuilds).sort();
  expect(listed("pnpm-workspace.yaml")).toEqual(names(scripted));
  expect(listed("templates/workspace/pnpm-workspace.yaml")).toEqual(names(scripted.filter(([, { dev }]) => !dev)));
});

test("the installed manual links only to files that are installed", () => {
  const installed = [...manifest.files, "README.md", "LICENSE", "package.json"];
  const docs = readdirSync(new URL("../../docs", import.meta.url), { recursive: true });
  const pages = ["README.md", ...docs.filter(name => name.endsWith(".md")).map(name => `docs/${name}`)];
  const targets = pages.flatMap(page =>
    [...read(page).matchAll(/(?:\]\(|src=")(?!https?:)([^)#"]+)/g)].map(([, path]) =>
      posix.join(posix.dirname(page), path),
    ),
  );
  expect(targets).toContain("docs/images/report.png");
  expect(targets.filter(path => !installed.some(name => path === name || path.startsWith(`${name}/`)))).toEqual([]);
});
