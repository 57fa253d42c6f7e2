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

function replaceEnv(env) {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
}
