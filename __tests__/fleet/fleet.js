import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { createWorld } from "../kit/index.js";

// A test here starts a dozen processes, which takes long on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

export const KUBERNETES = ["--engine", "kubernetes", "--image", "registry.test/transfer:1"];

/** A world with a bucket for the state. */
export async function createFleetWorld() {
  const world = await createWorld();
  world.s3.createBucket("state");
  // A credential in the config would be a warning, because the config goes into the image.
  const configure = world.configure;
  world.configure = (overrides = {}, code) => {
    const { source, target } = overrides;
    configure(
      { ...overrides, source: { credentials: undefined, ...source }, target: { credentials: undefined, ...target } },
      code,
    );
  };
  world.configure();
  // As init leaves it. Without this, every prepare would pack the package.
  world.write("package.json", JSON.stringify({ dependencies: { "ddb-transfer": "file:./vendor/ddb-transfer.tgz" } }));
  return world;
}

export async function exits(code, started) {
  const result = await started.done;
  expect(result.code, `the exit code, after this output:\n${result.output.slice(-3000)}\n`).toBe(code);
  return { ...result, ...result.json };
}

export function startPrepare(world, preset, ...args) {
  const project = ["--config", "config.ts", "--preset", preset, "--state", "s3://state/runs"];
  return world.spawn(["fleet", "prepare", ...project, "--checkpoint-seconds", "1", "--json", ...args]);
}

/** Prepares a run. Every process that it then starts has a new folder, with the project and no `.transfer`. */
export async function prepareFleet(world, preset, ...args) {
  const prepared = await exits(
    0,
    startPrepare(world, preset, ...(args.includes("--engine") ? [] : KUBERNETES), ...args),
  );
  const keyOf = name => `runs/${prepared.runId}/${name}`;

  function machine() {
    const dir = realpathSync(mkdtempSync(join(tmpdir(), "ddb-transfer-pod-")));
    world.onStop(() => rmSync(dir, { recursive: true, force: true }));
    for (const name of ["config.ts", "setup.ts", "presets", "lib"]) {
      if (existsSync(world.path(name))) cpSync(world.path(name), join(dir, name), { recursive: true });
    }
    return dir;
  }

  function elsewhere(words, { env, cwd = machine() } = {}) {
    return world.spawn([...words, "--config", "config.ts", "--json"], { env: { HOME: cwd, ...env }, cwd });
  }

  return {
    ...prepared,
    machine,
    keyOf,
    work: (index, { args: more = [], env, cwd } = {}) =>
      elsewhere(["fleet", "work", prepared.state, ...more], { env: { JOB_COMPLETION_INDEX: `${index}`, ...env }, cwd }),
    finish: (...more) => elsewhere(["fleet", "finish", prepared.state, ...more]),
    status: () => elsewhere(["status", prepared.state]),
    retry: options => elsewhere(["retry", prepared.state], options),
    /** A document of the shared state, or undefined. */
    read: name => JSON.parse(world.s3.get("state", keyOf(name))?.body ?? "null") ?? undefined,
    names: folder => world.s3.keys("state").filter(key => key.startsWith(keyOf(folder))),
  };
}

/** Holds back a server's answers to the calls that `matches` picks, until `open()`. */
export function hold(server, operation, matches = () => true) {
  let open;
  const opened = new Promise(resolve => (open = resolve));
  const gate = { waiting: 0, isOpen: false, open: () => ((gate.isOpen = true), open()) };
  server.intercept(operation, async call => {
    if (gate.isOpen || !matches(call)) return;
    gate.waiting++;
    await opened;
  });
  return gate;
}
