import { Worker } from "node:worker_threads";

/** The thread costs memory and start-up time, which short segments need not pay. */
const WATCH_AFTER_MS = 5000;

const WATCHDOG = `
  const { workerData: parent } = require("node:worker_threads");
  setInterval(() => process.ppid !== parent && process.kill(process.pid, "SIGKILL"), 500);
`;

/** Ends this process when its orchestrator goes, however that happens. A thread notices even if a transformer spins. */
export function dieWithParent(): void {
  const parent = process.ppid;
  process.on("disconnect", () => process.exit(1));
  if (!process.connected) process.exit(1);
  setTimeout(() => {
    new Worker(WATCHDOG, { eval: true, workerData: parent, execArgv: [] }).on("error", () => {}).unref();
  }, WATCH_AFTER_MS).unref();
}
