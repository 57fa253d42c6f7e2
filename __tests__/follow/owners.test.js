import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { KeyOwners } from "../../src/delivery/KeyOwners.ts";
import { Account, PageResult } from "../../src/pipeline/Account.ts";
import { PlainRecord } from "../../src/pipeline/PlainRecord.ts";
import { FolderRunStore } from "../../src/state/RunStore.ts";
import { typed } from "../kit/index.js";
import { followedWorld, item } from "./following.js";

const QUICK = { tuning: { stream: { emptyReplies: 5 } } };

test("the tasks of a retry, which run side by side, each keep their own record of who writes a key", async () => {
  const folder = mkdtempSync(join(tmpdir(), "ddb-transfer-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const load = id => KeyOwners.load(new FolderRunStore(folder), folder, { id });

  const first = await load("segment-0");
  first.add("shared", new Account(new PlainRecord({ PK: "a", SK: "A" }), new PageResult()), { isRenewal: false });
  const second = await load("stream");

  expect([first.isWritten("shared"), second.isWritten("shared")]).toEqual([true, false]);
});

test("a run that goes on after a retry says that a row which it deletes may be a retried record's too", async () => {
  const world = await followedWorld([item("a", { slot: "shared" }), item("b", { slot: "shared", bad: true })]);
  world.configure({ ...QUICK, pipeline: { segments: 1 } });
  const run = world.start("slots", "follow");
  await world.following();
  const { runId } = await world.interrupt(run);
  world.env.MENDED = "1";
  expect((await world.cli(["retry", runId])).code).toBe(0);
  await world.stream.remove(typed({ PK: "a", SK: "A" }));

  const { notes } = await world.run(2, "slots", "follow", "--resume", runId, "--until-idle", "1");

  expect(Object.keys(notes).join()).toContain("may write them too");
});

test('with segments "auto" the stream follows the copy, and a removal that is blackholed is reported', async () => {
  const world = await followedWorld([item("a"), item("old", { expires: 1 })]);
  world.configure({ ...QUICK, pipeline: { segments: "auto" } });
  world.preset(
    "fresh",
    `runner.register(pipeline("fresh").use(ctx => ctx.record.expires && ctx.blackhole()).build());`,
  );
  await world.stream.put(item("b"));
  await world.stream.remove(typed({ PK: "old", SK: "A" }));

  const { metrics, notes } = await world.run(0, "fresh", "follow", "--until-idle", "1");

  expect(metrics.changes).toBe(2);
  expect(Object.keys(notes).join()).toContain("Removals that a transformer blackholes");
  await world.expectEqual(items => items);
});
