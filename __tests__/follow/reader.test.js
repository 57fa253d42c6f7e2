import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startOf } from "../../src/stores/dynamodb/streams/position.ts";
import { ShardFetcher } from "../../src/stores/dynamodb/streams/ShardFetcher.ts";
import { StreamReader } from "../../src/stores/dynamodb/streams/StreamReader.ts";
import { until } from "../kit/index.js";

const NOW = 1_800_000_000_000;
const MINUTE = 60_000;
const changeAt = (sequence, time = NOW, bytes = 0) => ({ sequence: `${sequence}`, time, after: { length: bytes } });
const empties = count => Array.from({ length: count }, () => []);
const sequences = changes => changes.map(({ sequence }) => Number(sequence));

/** Each shard gives its queued replies. Then an open one gives empty ones, and a closed one ends. The clock stands still. */
function scripted(...given) {
  const shards = given.map(shard => (typeof shard === "string" ? { id: shard, isClosed: false } : shard));
  const replies = Object.fromEntries(shards.map(({ id }) => [id, []]));
  const asked = [];
  const stream = {
    now: () => NOW,
    list: async () => ({ status: "ENABLED", shards }),
    iterator: async id => id,
    async read(id) {
      asked.push(id);
      await setImmediate();
      const changes = (await replies[id].shift()) ?? [];
      const hasEnded = replies[id].length === 0 && shards.find(shard => shard.id === id).isClosed;
      return { changes, next: hasEnded ? undefined : id };
    },
  };
  const open = (emptyReplies, from = { arn: "", startedAt: NOW, since: 0, readUpTo: 0, shards: {} }) => {
    const reader = new StreamReader(stream, from, emptyReplies);
    onTestFinished(() => reader.close());
    return reader;
  };
  return { stream, replies, open, asked, timesAsked: id => asked.filter(one => one === id).length };
}

async function drain(reader) {
  const read = [];
  do read.push(...(await reader.read({ hurry: true })).fresh);
  while (!(await reader.isDrained()));
  return sequences(read);
}

/** A reply that comes when the test says. */
function lateReply() {
  let give;
  return Object.assign(new Promise(resolve => (give = resolve)), { give });
}

test("a cutover does not count empty replies from before the stream's last change", async () => {
  const { open, replies } = scripted("quiet", "busy");
  const reader = open(250);
  await drain(reader);

  replies.busy.push([changeAt(1)]);
  replies.quiet.push(...empties(100), [changeAt(2)]);

  await until("a change is read", async () => (await reader.read({ hurry: false })).fresh.length > 0);
  expect(await drain(reader)).toEqual([2]);
});

test("the number of empty replies that end a cutover is a setting", async () => {
  const { open, replies } = scripted("one");
  replies.one.push(...empties(300), [changeAt(1)]);

  expect(await drain(open(400))).toEqual([1]);
});

test("a shard at its tip stays there when a change is read a few seconds late", async () => {
  const { stream, replies } = scripted("one");
  const shard = new ShardFetcher("one", {}, 0, { stream, since: 0, emptyReplies: 250, isOverdue: () => false });
  replies.one.push([changeAt(1, NOW - 2000)], [changeAt(2, NOW - 4000)]);

  for (let reads = 0; reads < 3; reads++) await shard.fetch(() => {});

  expect(shard.upTo).toBe(NOW);
});

test("quiet shards and their children find their tips while they wait, and their changes still come in order", async () => {
  const lines = Array.from({ length: 40 }, (_, n) => [
    { id: `parent ${n}`, isClosed: true },
    { id: `child ${n}`, parent: `parent ${n}`, isClosed: false },
  ]);
  const { open, replies, timesAsked } = scripted("slow", ...lines.flat());
  const slow = lateReply();
  replies.slow.push(slow);
  for (const n of lines.keys()) {
    replies[`parent ${n}`].push([changeAt(1 + n, NOW - (100 - n) * MINUTE)], []);
    replies[`child ${n}`].push([], [changeAt(41 + n, NOW - (50 - n) * MINUTE)]);
  }
  const reader = open(20);

  await until("every child has reached its tip", async () => {
    expect((await reader.read({ hurry: false })).fresh).toEqual([]);
    return lines.every((_, n) => timesAsked(`child ${n}`) > 22);
  });
  // What is only downloaded is in no checkpoint.
  expect(JSON.stringify(reader.position())).not.toMatch(/applied|resume|doneAt/);
  slow.give([changeAt(0, NOW - 200 * MINUTE)]);

  expect(await drain(reader)).toEqual(Array.from({ length: 81 }, (_, n) => n));
});

test("a shard that waits downloads no more than a reply past its allowance, its children included", async () => {
  const family = [
    { id: "parent", isClosed: true },
    { id: "child", parent: "parent", isClosed: false },
  ];
  const { open, replies, timesAsked } = scripted("slow", "busy", ...family);
  const slow = lateReply();
  replies.slow.push(slow);
  for (let n = 1; n <= 20; n++) replies.busy.push([changeAt(n, NOW - MINUTE, 1_000_000)]);
  replies.parent.push([changeAt(21, NOW - MINUTE, 1_000_000)]);
  replies.child.push([changeAt(22, NOW - MINUTE)]);
  const reader = open(5);

  for (let reads = 0; reads < 5; reads++) await reader.read({ hurry: false });
  expect(["busy", "parent", "child"].map(timesAsked)).toEqual([1, 1, 0]);
  slow.give([]);

  const read = await drain(reader);
  expect(read.filter(n => n <= 20)).toEqual(Array.from({ length: 20 }, (_, n) => n + 1));
  expect(read.filter(n => n > 20)).toEqual([21, 22]);
});

test("empty replies of a closed shard do not put its child at the tip", async () => {
  const family = [
    { id: "parent", isClosed: true },
    { id: "child", parent: "parent", isClosed: false },
  ];
  const { open, replies, timesAsked } = scripted("other", ...family);
  const late = lateReply();
  replies.parent.push(...empties(10));
  replies.child.push([], late);
  replies.other.push([changeAt(2)]);
  const reader = open(5);

  await until("the child is asked again", async () => {
    expect((await reader.read({ hurry: false })).fresh).toEqual([]);
    return timesAsked("child") === 2;
  });
  late.give([changeAt(1, NOW - MINUTE)]);

  expect(await drain(reader)).toEqual([1, 2]);
});

test("the child of a shard that has only just closed need not look for its tip", async () => {
  const { stream } = scripted("parent", "child");
  const context = { stream, since: 0, emptyReplies: 250, isOverdue: () => false };
  const [parent, child] = ["parent", "child"].map(id => new ShardFetcher(id, {}, 0, context));
  parent.listedAs({ isClosed: false });
  parent.listedAs({ isClosed: true });

  child.succeed(parent);
  await child.fetch(() => {});

  expect(child).toMatchObject({ upTo: NOW, mayPause: true, looksDrained: false });
});

test("a failure in the background is thrown by the next read", async () => {
  const { open, stream } = scripted("one");
  stream.read = () => Promise.reject(new Error("refused"));

  await expect(drain(open(5))).rejects.toThrow("refused");
});

test.each([
  [true, [2]],
  [false, [1, 2]],
])("a shard that closed before the start is skipped only by a run that copies (%s)", async (copies, expected) => {
  const { stream, open, replies, asked } = scripted(
    { id: "parent", isClosed: true },
    { id: "child", parent: "parent", isClosed: false },
  );
  replies.parent.push([changeAt(1)]);
  replies.child.push([changeAt(2)]);

  expect(await drain(open(5, await startOf(stream, "", copies)))).toEqual(expected);
  expect(asked.includes("parent")).toBe(!copies);
});
