// Bundles src/ into dist/. Few files load faster than many, and every worker process pays for start-up.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

for (const name of existsSync("dist") ? readdirSync("dist") : []) {
  if (name !== "types") rmSync(`dist/${name}`, { recursive: true });
}

// Every run loads these, and as hundreds of separate files they would take longer than a small transfer.
const BUNDLED = ["aws4", "dotenv", "execa", "fastest-levenshtein", "p-limit", "pino", "yargs", "zod"];
const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

// The stemmer reads its WebAssembly from a file beside it, which no bundle has: neither ours nor a Lambda's.
const inlineStemmer = {
  name: "inline-stemmer",
  setup: ({ onLoad }) =>
    onLoad({ filter: /multilingual-stemmer.dist.wasm\.js$/ }, () => ({
      contents: `import module from "./browser/index_bg.wasm";
        import { initSync } from "./browser/index.js";
        export { Languages, Stemmer } from "./browser/index.js";
        initSync({ module });`,
    })),
};

// As it loads, yargs' `string-width` compiles Unicode's emoji tables, which takes as long as Node's own start.
const lazyStringWidth = {
  name: "lazy-string-width",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^string-width$/, namespace: "file" }, ({ resolveDir }) => ({
      path: relative(process.cwd(), resolveDir),
      namespace: "lazy-string-width",
    }));
    onLoad({ filter: /./, namespace: "lazy-string-width" }, ({ path }) => ({
      resolveDir: resolve(path),
      contents: `export default (text, options) =>
        typeof text === "string" && /^[ -~\\n]*$/.test(text) ? text.replaceAll("\\n", "").length : require("string-width").default(text, options);`,
    }));
  },
};

const common = {
  // esbuild has noted the working directory before the change above.
  absWorkingDir: process.cwd(),
  bundle: true,
  splitting: true,
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter(name => !BUNDLED.includes(name)),
  plugins: [inlineStemmer, lazyStringWidth],
  loader: { ".wasm": "binary" },
  // The bundle declares constants with `var`, which V8 reads afresh in every loop unless they are inlined.
  minifySyntax: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
};

// Bundled CommonJS packages require Node's own modules.
const banner = {
  js: 'import { createRequire as __requireFrom } from "node:module"; const require = __requireFrom(import.meta.url);',
};

const { metafile } = await build({
  ...common,
  entryPoints: {
    index: "src/index.ts",
    cli: "src/cli/main.ts",
    worker: "src/run/worker/main.ts",
    testing: "src/testing/index.ts",
  },
  outdir: "dist",
  banner,
  metafile: true,
});

// By itself, so that it shares no file with the CLI, and without the banner, so that it can be bundled as CommonJS.
await build({ ...common, entryPoints: ["src/dynamosearch/index.ts"], outdir: "dist/dynamosearch" });

// Its SDK is bundled, so that nobody installs the web servers which that depends on.
const mcp = await build({ ...common, entryPoints: ["src/mcp/main.ts"], outdir: "dist/mcp", banner, metafile: true });

const presets = readdirSync("presets").map(async name => {
  const source = readFileSync(`presets/${name}`, "utf8");
  return [source, (await transform(source, { loader: "ts", format: "cjs", target: common.target })).code];
});
writeFileSync("dist/presets.json", JSON.stringify(await Promise.all(presets)));

const folders = new Set(
  Object.keys({ ...metafile.inputs, ...mcp.metafile.inputs }).flatMap(
    path => /^(?!lazy-).*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  ),
);
const notices = [...folders].sort().map(folder => {
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find(one => /^licen[cs]e/i.test(one));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, "utf8") : ""}`;
});
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices.join("\n\n----\n\n"));

if (process.argv.includes("--types")) {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.types.json"], {
    stdio: "inherit",
  });
}
