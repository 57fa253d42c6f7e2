import { readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { awsError, clusterError, rows, STALL, until } from "../kit/index.js";
import { companionWorld, indexWorld, row } from "./worlds.js";

const BEFORE = { slow: "30s", unset: undefined, off: "-1" };
const AFTER = { ...BEFORE, created: undefined };
const NAMES = Object.keys(AFTER);
const intervals = cluster => Object.fromEntries(NAMES.map(name => [name, cluster.refresh(name)]));

async function prepared(segments = 1) {
  const source = Array.from({ length: 80 }, (_, n) => row(n, NAMES[n % NAMES.length]));
  const { world, cluster, configure } = await companionWorld(source, { pipeline: { segments, workers: segments } });
  for (const [name, value] of Object.entries(BEFORE))
    cluster.create(name, { settings: { refresh_interval: value ?? null } });
  return { world, cluster, configure };
}

/** Starts a copy and holds its first write, by when every index is paused. `release` lets it through. */
async function heldRun(world) {
  let release;
  const held = world.target.intercept("BatchWriteItem", () => new Promise(resolve => (release = resolve)), {
    times: 1,
  });
  const cli = world.start("copy-os");
  await until("a write is held", () => held.fired);
  return { cli, release };
}

describe("refresh_interval", () => {
  it("is saved, off at every write, and then exactly as before, whichever worker came first", async () => {
    const { world, cluster } = await prepared(4);
    const [atWrites, notesAtChange] = [[], []];
    world.target.intercept("BatchWriteItem", ({ input }) => {
      for (const { PutRequest } of input.RequestItems["target-os"])
        atWrites.push(cluster.refresh(PutRequest.Item.index.S));
    });
    cluster.intercept("PutSettings", ({ index }) => {
      const folder = `.transfer/${readdirSync(world.path(".transfer")).find(name => /^\d/.test(name))}/refresh`;
      const notes = readdirSync(world.path(folder)).filter(name => name.endsWith(".json"));
      notesAtChange.push(notes.some(name => JSON.parse(world.read(`${folder}/${name}`)).index === index));
    });
    const { output } = await world.run(0, "copy-os");
    expect(atWrites).toEqual(Array(80).fill("-1"));
    expect(new Set(notesAtChange)).toEqual(new Set([true]));
    expect(intervals(cluster)).toEqual(AFTER);
    expect(output.match(/Index \w+ has refresh off already/g)).toContain("Index off has refresh off already");
    expect(output).not.toMatch(/Index (slow|unset|created) has/);
  });

  it("is put back after a worker fails", async () => {
    const { world, cluster } = await prepared();
    const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
    await world.call(1, "copy-os");
    expect(denial.fired).toBeGreaterThan(0);
    expect(cluster.calls("PutSettings")).toBe(6);
    expect(intervals(cluster)).toEqual(AFTER);
  });

  it("is put back after a signal", async () => {
    const { world, cluster } = await prepared();
    const { cli, release } = await heldRun(world);
    expect(cluster.refresh("slow")).toBe("-1");
    cli.kill("SIGTERM");
    await until("the run is stopping", () => cli.output().includes("Stopping"));
    release();
    await cli.done;
    expect(intervals(cluster)).toEqual(AFTER);
  });

  it.each([[["--resume"]], [[]]])("is put back after a kill, by a run with the flags %j", async flags => {
    const { world, cluster } = await prepared();
    const { cli, release } = await heldRun(world);
    cli.kill();
    await cli.done;
    release(STALL);
    expect(new Set(Object.values(intervals(cluster)))).toEqual(new Set(["-1"]));
    cluster.indexes.get("unset").settings.refresh_interval = "2s";
    if (flags.length === 0) {
      expect((await world.run(0, "copy-os", "--dry-run")).output).toMatch(/killed run left refresh off on .*slow/);
      expect(cluster.refresh("slow")).toBe("-1");
    }
    await world.run(0, "copy-os", ...flags);
    expect(intervals(cluster)).toEqual({ ...AFTER, unset: "2s" });
  });

  it("is left to a run that is still alive", async () => {
    const { world, cluster } = await prepared();
    const { cli, release } = await heldRun(world);
    await world.call(0, "copy-os");
    expect(cluster.refresh("slow")).toBe("-1");
    release();
    expect((await cli.done).code).toBe(0);
    expect(intervals(cluster)).toEqual(AFTER);
  });

  it("fails the run and names the index when it cannot be put back, and the next run mends it", async () => {
    const { world, cluster } = await prepared();
    const denial = cluster.intercept("PutSettings", ({ body }) =>
      body.index.refresh_interval === "30s" ? clusterError(403, "security_exception") : undefined,
    );
    expect((await world.call(1, "copy-os")).errors).toEqual([expect.stringContaining('slow had "30s"')]);
    expect(denial.fired).toBe(1);
    expect(intervals(cluster)).toEqual({ ...AFTER, slow: "-1" });
    denial.remove();
    await world.call(0, "copy-os", { resume: true });
    expect(intervals(cluster)).toEqual(AFTER);
  });

  it("stays on, with a warning, when it may not be changed", async () => {
    const { world, cluster } = await prepared();
    const denial = cluster.intercept("PutSettings", clusterError(403, "security_exception"));
    expect((await world.run(0, "copy-os")).output).toContain("Refresh stays on");
    expect(denial.fired).toBe(3);
  });

  it("is not touched by a segment that runs alone, since nothing would put it back", async () => {
    const { world, cluster } = await prepared();
    const flags = "--runId alone --segment 0 --total 1 --config ./config.ts --preset copy-os".split(" ");
    expect((await world.cli(["process-segment", ...flags])).code).toBe(0);
    expect([cluster.calls("CreateIndex"), cluster.calls("PutSettings")]).toEqual([1, 0]);
  });

  it("is not touched on Serverless", async () => {
    const { world, cluster } = await companionWorld([row(1)], { serverless: true });
    expect((await world.call(0, "copy-os")).transferred).toBe(1);
    expect(cluster.log.map(call => call.operation)).toEqual(["ListIndexes", "IndexExists", "CreateIndex"]);
  });

  it("is off while index-opensearch copies", async () => {
    const { world, cluster } = await indexWorld(rows(20));
    cluster.create("rows", { settings: { refresh_interval: "30s" } });
    const atWrites = new Set();
    cluster.intercept("Bulk", () => void atWrites.add(cluster.refresh("rows")));
    await world.call(0, "index-opensearch");
    expect([...atWrites, cluster.refresh("rows")]).toEqual(["-1", "30s"]);
  });
});
