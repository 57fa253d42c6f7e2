import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { UserError, hasCode } from "../support/errors.ts";
import { documentText, readDocument, writeDocument } from "./documents.ts";
import type { RunStore } from "./RunStore.ts";

const HEARTBEAT_MS = 5000;
const SILENT_FOR_MS = 30_000;

/** One process's attempt at a run, or at a part of one. */
export interface Attempt {
  readonly pid: number;
  readonly host: string;
  /** Tells the process from a later one with its pid, where the system says. */
  readonly birth?: string;
  /** Where `pid` has its meaning. Two containers can have one host name. */
  readonly pidSpace?: string;
  readonly heartbeatAt: number;
  readonly ended?: boolean;
}

/** On Linux, when a live process started. */
function birthOf(pid: number): string | undefined {
  try {
    const [state, ...fields] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)!.split(" ");
    return state === "Z" ? undefined : fields[18];
  } catch {
    return undefined;
  }
}

function ownPidSpace(): string | undefined {
  try {
    return `${readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim()} ${readlinkSync("/proc/self/ns/pid")}`;
  } catch {
    return undefined;
  }
}

function isAlive({ pid, host, birth, pidSpace, heartbeatAt, ended }: Attempt): boolean {
  if (ended) return false;
  const isRecent = Date.now() - heartbeatAt < SILENT_FOR_MS;
  if (host !== hostname() || (pidSpace && pidSpace !== ownPidSpace())) return isRecent;
  if (birth) return birthOf(pid) === birth;
  try {
    return process.kill(pid, 0) && isRecent;
  } catch (error) {
    return hasCode(error, "EPERM") && isRecent;
  }
}

async function countAttempts(store: RunStore): Promise<number> {
  return Math.max(0, ...(await store.list("attempts")).map(name => Number.parseInt(name) || 0));
}

/** The process that is running the run now, if any. */
export async function liveAttempt(store: RunStore, attempts?: number): Promise<Attempt | undefined> {
  const name = `attempts/${attempts ?? (await countAttempts(store))}.json`;
  const attempt = await readDocument<Attempt>(store, name, "If the run is not alive, delete that file.");
  return attempt && isAlive(attempt) ? attempt : undefined;
}

export async function refuseIfAlive(store: RunStore, runId: string, attempts?: number): Promise<void> {
  const live = await liveAttempt(store, attempts);
  if (live)
    throw new UserError(`Run ${runId} is still running (process ${live.pid} on ${live.host}). Wait for it or stop it.`);
}

export type Release = () => Promise<void>;

/** Makes this process the run's only orchestrator. Resolves to the function that gives the run up. */
export async function takeLease(store: RunStore, runId: string): Promise<Release> {
  const release = await tryLease(store);
  if (release) return release;
  await refuseIfAlive(store, runId);
  throw new UserError(`Run ${runId} is still running: another process has just taken it.`);
}

/** Undefined when another process holds it. `onLost` is called if this one fell silent and another took over. */
export async function tryLease(store: RunStore, onLost?: () => void): Promise<Release | undefined> {
  const attempts = await countAttempts(store);
  if (await liveAttempt(store, attempts)) return undefined;
  const name = `attempts/${attempts + 1}.json`;
  const self = { pid: process.pid, host: hostname(), birth: birthOf(process.pid), pidSpace: ownPidSpace() };
  if (!(await store.create(name, documentText({ ...self, heartbeatAt: Date.now() })))) return undefined;
  // A missed heartbeat harms nothing, and the checkpoints report a failing disk.
  let writing = Promise.resolve();
  const beat = ({ ended }: { ended: boolean }): Promise<void> =>
    (writing = writing
      .then(() => writeDocument(store, name, { ...self, heartbeatAt: Date.now(), ended }))
      .then(async () => {
        if (onLost && !ended && (await store.read(`attempts/${attempts + 2}.json`))) onLost();
      })
      .catch(() => {}));
  const timer = setInterval(() => void beat({ ended: false }), HEARTBEAT_MS).unref();
  return () => {
    clearInterval(timer);
    return beat({ ended: true });
  };
}
