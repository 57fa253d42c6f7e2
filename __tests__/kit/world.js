import { spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { startDynamoDb } from "./dynamodb.js";
import { FENCED_ENV } from "./fence.js";
import { callLibrary, expectCall } from "./library.js";
import { startS3 } from "./s3.js";

export const BIN = fileURLToPath(new URL("../../bin.js", import.meta.url));

/** The sides differ, so that an interceptor can tell who signed a request. */
export const CREDENTIALS = {
  source: { accessKeyId: "source-key", secretAccessKey: "source-secret" },
  target: { accessKeyId: "target-key", secretAccessKey: "target-secret" },
};

/** An environment that holds nothing of the developer's AWS set-up, and leads to no host of AWS. */
export function cleanEnv(home) {
  return { PATH: process.env.PATH, HOME: home, ...FENCED_ENV };
}

/** Servers and a user's project for one test. With `keep`, the caller calls `stop()`; see README.md. */
export async function createWorld({ keep = false, dynalite = false, segments = 2 } = {}) {
  const [source, target, s3] = await Promise.all([
    startDynamoDb({ dynalite }),
    startDynamoDb({ dynalite }),
    startS3(["source-files", "target-files"]),
  ]);
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "ddb-transfer-test-")));
  const cleanups = [
    () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }),
    source.stop,
    target.stop,
    s3.stop,
  ];
  const side = (name, db) => ({
    region: "us-east-1",
    credentials: CREDENTIALS[name],
    dynamodb: { tableName: name, endpoint: db.url },
    s3: { bucket: `${name}-files`, endpoint: s3.url },
  });

  const world = {
    source,
    target,
    s3,
    dir,
    env: cleanEnv(dir),
    onStop: cleanup => void cleanups.push(cleanup),

    path: (...names) => join(dir, ...names),
    exists: name => existsSync(world.path(name)),
    read: name => readFileSync(world.path(name), "utf8"),
    write(name, content) {
      mkdirSync(dirname(world.path(name)), { recursive: true });
      writeFileSync(world.path(name), content);
    },

    config(overrides = {}) {
      const pipeline = { segments, presetsDir: "./presets" };
      return merge({ source: side("source", source), target: side("target", target), pipeline }, overrides);
    },

    configure(overrides, code = "") {
      const config = JSON.stringify(world.config(overrides), null, 2);
      world.write(
        "config.ts",
        `import * as api from "ddb-transfer";\n\nexport default api.createConfig({ ...${config}, ${code} });\n`,
      );
    },

    preset(name, body, topLevel = "") {
      world.write(
        `presets/${name}.ts`,
        `import * as api from "ddb-transfer";
${topLevel}
export default api.createTransferPreset({
  name: ${JSON.stringify(name)},
  description: "A test preset",
  async configure({ runner, pipelineBuilderFactory, container }) {
    const pipeline = (name, processors = [api.DdbProcessor], scanner = api.DdbScanner) =>
      pipelineBuilderFactory.create({ name, scanner, processors });
    ${body}
  },
});
`,
      );
    },

    async seed(items, keys, indexes) {
      await Promise.all([source.createTable("source", keys, indexes), target.createTable("target", keys, indexes)]);
      await source.put("source", items);
    },

    spawn(args, { env, cwd = dir } = {}) {
      const cli = startCli(args, { cwd, env: { ...world.env, ...env } });
      world.onStop(() => (cli.kill(), cli.done));
      return cli;
    },

    cli: (args, options) => world.spawn(args, options).done,
    start: (preset, ...args) => world.spawn([...args, "--config", "./config.ts", "--preset", preset, "--json"]),

    async run(exitCode, preset, ...args) {
      const result = await world.start(preset, ...args).done;
      expect(result.code, `the exit code, after this output:\n${result.output.slice(-3000)}\n`).toBe(exitCode);
      const { json } = result;
      if (json?.transferred !== undefined) {
        expect(json.transferred + json.blackholed + json.unmatched + json.failed, "the totals").toBe(json.scanned);
      }
      return { ...result, ...json };
    },

    call: (exitCode, preset, options) => expectCall(world, exitCode, { preset, ...options }),
    transfer: (preset, options) => callLibrary(world, "transfer", { preset, ...options }),
    verify: (preset, options) => callLibrary(world, "verify", { preset, ...options }),

    async stop() {
      const errors = [];
      for (const cleanup of cleanups.splice(0).toReversed()) {
        try {
          await cleanup();
        } catch (error) {
          errors.push(error);
        }
      }
      if (errors.length > 0) throw errors[0];
    },
  };

  if (!keep) onTestFinished(world.stop);
  world.configure();
  return world;
}

function startCli(args, options) {
  const child = spawn(process.execPath, [BIN, ...args], {
    ...options,
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const text = { stdout: "", stderr: "", output: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", chunk => {
      text[stream] += chunk;
      text.output += chunk;
    });
  }
  let closed = false;
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      closed = true;
      resolve({ code, signal, ...text, json: parseOrUndefined(text.stdout) });
    });
  });
  function kill(signal = "SIGKILL") {
    try {
      if (!closed) process.kill(-child.pid, signal);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
  return { child, done, kill, output: () => text.output };
}

function parseOrUndefined(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function merge(base, overrides) {
  if (base?.constructor !== Object || overrides?.constructor !== Object) return overrides;
  const merged = Object.entries(overrides).map(([key, value]) => [key, merge(base[key], value)]);
  return { ...base, ...Object.fromEntries(merged) };
}
