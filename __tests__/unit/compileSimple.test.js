import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import { createJiti } from "jiti";
import { expect, test } from "vitest";
import { compileSimple } from "../../src/config/compileSimple.ts";

const OWN = ["ddb-transfer"];
const api = { same: value => value, Thing: "thing" };
const load = id => (id === "ddb-transfer" ? api : createRequire(import.meta.url)(id));

function defaultOf(code) {
  const exports = {};
  compileFunction(code, ["exports", "require"])(exports, load);
  return exports.default;
}

test.for([
  `import { same } from "ddb-transfer";\nexport default same({ a: 1 });`,
  `// import x from "elsewhere"\n/* and */ import * as api from 'ddb-transfer'\nexport default api.same<string>(api.Thing)`,
  `import type { T } from "ddb-transfer"; import { type U, same as it, Unused } from "ddb-transfer";
   interface V { a?: T } type W = Unused | U;
   const pick = <X,>(same: X): X => it(same)!;
   export default { it: pick(2 as W) satisfies number, b: (<V>{}).a?.b ?? "none", c: 1 < 2, d: 3 > (2) };`,
  `import path, { sep } from "node:path";\r\nconst it = { sep };\r\nexport default [path.basename("a/b"), it];`,
  `export default [1, 2].map(function (this: void, n: number) { return [n, typeof this]; });`,
])("simple module %# gives what Babel's gives", source => {
  const byBabel = createJiti(import.meta.url, { fsCache: false }).transform({ source, filename: "a.ts", ts: true });
  const code = compileSimple(source, OWN);
  expect(defaultOf(code)).toEqual(defaultOf(byBabel));
  expect(code.split("\n")).toHaveLength(source.split("\n").length);
});

test.for([
  `import { a } from "./own.ts"; export default a;`,
  `import "dotenv/config"; export default 1;`,
  `export default same(1); import { same } from "ddb-transfer";`,
  `export default import.meta.dirname;`,
  `export default await Promise.resolve(1);`,
  `export let count = 0;`,
  `export default class { constructor(private a: string) {} }`,
  `const a = 1; const a = 2; export default a;`,
  `export default { a: 1,, };`,
])("%s is left to Babel", source => {
  expect(compileSimple(source, OWN)).toBeUndefined();
});
