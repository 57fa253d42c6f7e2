import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { until } from "../kit/index.js";

/** Makes a scan of few items take many pages. */
export const smallPages = (world, Limit) =>
  world.source.intercept("Scan", ({ input, forward }) => forward({ ...input, Limit }));

export const runIdOf = world =>
  world.exists(".transfer") ? readdirSync(world.path(".transfer")).find(name => /^\d+$/.test(name)) : undefined;

export const jsonLines = path =>
  gunzipSync(readFileSync(path))
    .toString()
    .trimEnd()
    .split("\n")
    .map(line => JSON.parse(line));

/** Waits until the first segment's checkpoint counts that many records. */
export function checkpointed(world, records) {
  return until("a checkpoint is saved", () => {
    const name = `.transfer/${runIdOf(world)}/checkpoints/segment-0.json`;
    return world.exists(name) && Object.values(JSON.parse(world.read(name)).tally.transferred)[0] >= records;
  });
}

/** The live processes of a CLI's process group, but for the CLI itself. */
export function workersOf({ child }) {
  return execFileSync("ps", ["-A", "-o", "pid=,pgid=,stat="], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map(line => line.trim().split(/\s+/))
    .filter(([pid, group, state]) => Number(group) === child.pid && Number(pid) !== child.pid && !state.startsWith("Z"))
    .map(([pid]) => Number(pid));
}

export function killWorkers(run) {
  for (const pid of workersOf(run)) {
    try {
      process.kill(pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}

export function generator(seed) {
  let state = seed * 2654435761;
  return below => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** Distinct call numbers below `calls`, one for each of `events`. */
export function schedule(random, calls, events) {
  const free = Array.from({ length: calls }, (_, n) => n);
  return new Map(events.map(event => [free.splice(random(free.length), 1)[0], event]));
}
