import { createRequire } from "node:module";
import { expect } from "vitest";

/** Runs a library call of the built package in the world's folder and environment. One at a time in a test file. */
export async function callLibrary(world, name, options) {
  const api = createRequire(import.meta.url)("../../dist/index.js");
  const [cwd, env] = [process.cwd(), { ...process.env }];
  const lines = [];
  process.chdir(world.dir);
  replaceEnv(world.env);
  try {
    const summary = await api[name]({ config: "./config.ts", onLog: (_, line) => lines.push(line), ...options });
    const { transferred, blackholed, unmatched, failed, scanned } = summary;
    expect(transferred + blackholed + unmatched + failed, "the totals").toBe(scanned);
    return { ...summary, log: lines.join("\n") };
  } finally {
    process.chdir(cwd);
    replaceEnv(env);
  }
}

const EXIT_CODES = { completed: 0, failed: 1, "completed-with-failures": 2 };

/** Checks that the call ends as the CLI does with `exitCode`. `output` is the log, the warnings and the errors. */
export async function expectCall(world, exitCode, { verify, ...options }) {
  const lines = [];
  const onLog = (_, line) => lines.push(line);
  const summary = await callLibrary(world, verify ? "verify" : "transfer", { ...options, onLog }).catch(error => {
    if (error.name !== "UserError") throw error;
    return { status: "failed", errors: [error.message], warnings: [] };
  });
  const output = [...lines, ...summary.warnings, ...summary.errors].join("\n");
  expect(EXIT_CODES[summary.status], `${summary.status}, after this output:\n${output.slice(-3000)}\n`).toBe(exitCode);
  return { ...summary, output };
}

function replaceEnv(env) {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
}
