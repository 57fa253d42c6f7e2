// It imports next to nothing, so that a command can start a worker before it loads the rest.
import { fork, type ChildProcess } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { findPackageRoot } from "../../support/findPackageRoot.ts";

/** Node reads these once, as it starts, so a job cannot set them later. */
const START_UP_VARIABLES = /^(NODE_|UV_|OPENSSL_|SSL_|LC_|LANG|TZ$|LD_|DYLD_|(NO|FORCE)_COLOR$)/;

const alive = new Set<ChildProcess>();
const spares: { child: ChildProcess; conditions: string }[] = [];
let keepsSpares = false;

/** A worker takes SIGTERM as a request to drain. */
function killAll(): void {
  for (const child of alive) child.kill("SIGKILL");
}

function conditionsNow(): string {
  return JSON.stringify([process.cwd(), Object.entries(process.env).filter(([name]) => START_UP_VARIABLES.test(name))]);
}

function start(): ChildProcess {
  const child = fork(join(findPackageRoot(), "dist", "worker.js"), {
    execArgv: process.execArgv.filter(flag => !flag.startsWith("--inspect")),
    stdio: ["ignore", "pipe", "pipe", "ipc"],
  });
  if (alive.add(child).size === 1) process.on("exit", killAll);
  const forget = (): void => void (alive.delete(child) && alive.size === 0 && process.off("exit", killAll));
  return child.on("exit", forget).on("error", forget);
}

/** A process that waits for its job. */
export function spawnWorker(): ChildProcess {
  const spare = spares.shift();
  if (spare && alive.has(spare.child) && spare.conditions === conditionsNow()) return spare.child;
  spare?.child.kill("SIGKILL");
  return start();
}

/** Starts the run's first worker at once, so that it loads while `run` reads the config and checks access. */
export async function withSpareWorker<T>(run: () => Promise<T>): Promise<T> {
  keepsSpares = true;
  try {
    expectWorkers(1);
    return await run();
  } finally {
    keepsSpares = false;
    for (const { child } of spares.splice(0)) child.kill("SIGKILL");
  }
}

/** Within `withSpareWorker`, starts the others too. More than the cores can load would only slow the preflight. */
export function expectWorkers(count: number): void {
  const wanted = keepsSpares ? Math.min(count, availableParallelism()) : 0;
  while (spares.length < wanted) spares.push({ child: start(), conditions: conditionsNow() });
}
