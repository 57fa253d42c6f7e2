import { expect, test } from "vitest";
import { followedWorld, item } from "./following.js";

test("a key that was taken over in a shard that closed before the copy stays with its new owner", async () => {
  const world = await followedWorld([item("a", { slot: "shared" })], { shards: 2 });
  const { stream } = world;
  const taker = ["b", "c", "d", "e", "z", "taker"].find(PK => stream.shardOf(item(PK)) !== stream.shardOf(item("a")));
  await stream.put(item("a", { slot: "other" }));
  await stream.put(item(taker, { slot: "shared" }));
  stream.split(stream.shardOf(item(taker)), 1);
  world.configure({ tuning: { stream: { emptyReplies: 5 } } });

  const result = await world.run(0, "slots", "follow", "--until-idle", "1");

  await world.expectEqual();
  // The change that gave the key up is read, and the one that took it is not.
  expect(result.metrics.changes).toBe(1);
  expect(result.output).toContain("run verify");
});
