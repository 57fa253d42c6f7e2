import { expect, test } from "vitest";
import { ShardReader } from "../../src/stores/dynamodb/streams/ShardReader.ts";
import { StreamReader } from "../../src/stores/dynamodb/streams/StreamReader.ts";

const NOW = 1_800_000_000_000;
const changeAt = (sequence, time = NOW) => ({ sequence, time });

/** Each open shard gives its queued replies, and then empty ones. The clock stands still. */
function scripted(...ids) {
  const replies = Object.fromEntries(ids.map(id => [id, []]));
  const stream = {
    now: () => NOW,
    list: async () => ({ status: "ENABLED", shards: ids.map(id => ({ id, isClosed: false })) }),
    iterator: async id => id,
    read: async id => ({ changes: replies[id].shift() ?? [], next: id }),
  };
  return { stream, replies };
}

test("a cutover does not count empty replies from before the stream's last change", async () => {
  const { stream, replies } = scripted("quiet", "busy");
  const reader = new StreamReader(stream, { arn: "", startedAt: NOW, since: 0, readUpTo: NOW, shards: {} });
  const drain = async () => {
    const read = [];
    do read.push(...(await reader.read(true)).fresh);
    while (!(await reader.isDrained()));
    return read.map(({ sequence }) => sequence);
  };
  await drain();

  replies.busy.push([changeAt("1")]);
  replies.quiet.push(...Array.from({ length: 100 }, () => []), [changeAt("2")]);
  while ((await reader.read(false)).fresh.length === 0) await new Promise(resolve => setTimeout(resolve, 20));

  expect(await drain()).toEqual(["2"]);
});

test("a shard at its tip stays there when a change is read a few seconds late", async () => {
  const { stream, replies } = scripted("one");
  const shard = new ShardReader("one", {}, 0, { stream, since: 0, isOverdue: () => false });
  replies.one.push([changeAt("1", NOW - 2000)], [changeAt("2", NOW - 4000)]);

  for (let reads = 0; reads < 3; reads++) await shard.read(Infinity);

  expect(shard.readUpTo).toBe(NOW);
});
