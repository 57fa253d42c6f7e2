import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import { createJiti } from "jiti";
import { expect, test } from "vitest";
import { compileSimple } from "../../src/config/compileSimple.ts";

const OWN = ["ddb-transfer"];
const filename = "/a project/config.ts";
const api = { same: value => value, Thing: "thing", loadEnv: url => (api.loaded = url) };
const load = id => (id === "ddb-transfer" ? api : createRequire(import.meta.url)(id));

function defaultOf(code) {
  const exports = {};
  compileFunction(code, ["exports", "require", "__filename"])(exports, load, filename);
  return exports.default;
}

test.for([
  `import { same } from "ddb-transfer";\nexport default same({ a: 1 });`,
  `// import x from "elsewhere"\n/* and */ import * as api from 'ddb-transfer'\nconst a = [api.Thing]\nexport default (a)`,
  `import {\n  same as it,\n  Unused,\n} from "ddb-transfer";\nconst pick = same => it(same);\nexport default pick("$&");`,
  `import path from "path";\r\nimport { sep } from "node:path";\r\nexport default [path.basename("a/b"), { sep }];`,
  `export default [1, 2].map(function (n) { return [n, typeof this]; });`,
])("simple module %# gives what Babel's gives", source => {
  const byBabel = createJiti(import.meta.url, { fsCache: false }).transform({ source, filename, ts: true });
  const code = compileSimple(source, OWN);
  expect(defaultOf(code)).toEqual(defaultOf(byBabel));
  expect(code.split("\n")).toHaveLength(source.split("\n").length);
});

test("loadEnv is given the file's URL", () => {
  const source = `import { loadEnv } from "ddb-transfer";\n\nloadEnv(import.meta.url);\nexport default 1;`;
  expect([defaultOf(compileSimple(source, OWN)), api.loaded]).toEqual([1, "file:///a%20project/config.ts"]);
});

test.for([
  `import { a } from "./own.ts";\nexport default a;`,
  `import "dotenv/config";\nexport default 1;`,
  `import api from "ddb-transfer"; \nexport default api;`,
  `export default same(1); import { same } from "ddb-transfer";`,
  `import { same } from "ddb-transfer";\nexport default same<string>(1);`,
  `import { same } from "ddb-transfer";\nfunction same() {}\nexport default same();`,
  `const a: number = 1;\nexport default a;`,
  `const __dirname = ".";\nexport default __dirname;`,
  `export default import.meta.dirname;`,
  `export default await Promise.resolve(1);`,
  `export let count = 0;\nexport default count;`,
  `export default function named() {}`,
  `export default { a: 1,, };`,
])("%s is left to Babel", source => {
  expect(compileSimple(source, OWN)).toBeUndefined();
});
