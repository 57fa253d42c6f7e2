import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { RESET, awsError, loseReply, unprocessed, until } from "../kit/index.js";
import { followedWorld, item } from "./following.js";

const ITEMS = 40;
const SLOT_COUNT = 50;
const SEEDS = process.env.FOLLOW_SEEDS?.split(",").map(Number) ?? [1, 2];

function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return bound => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

test.each(SEEDS)(
  "random writes, removals, splits and kills converge (seed %d)",
  async seed => {
    const random = generator(seed);
    // Items move between a few slots, so they keep taking over target keys that others have just left.
    const slots = new Map(Array.from({ length: ITEMS }, (_, n) => [`item ${n}`, `slot ${n}`]));
    const first = [...slots].map(([PK, slot]) => item(PK, { slot, version: 0 }));
    const world = await followedWorld(first, {
      segments: 2,
      shards: 3,
      shardsPerPage: 4,
      pageSize: 7,
      emptyReplies: 1,
    });
    const { stream } = world;
    const puts = world.watchPuts();
    const sometimes = answer => call => (faultOdds(4) === 0 ? answer(call) : undefined);
    const faultOdds = generator(seed + 1000);
    const faults = [
      world.target.intercept("BatchWriteItem", sometimes(unprocessed(1)), { times: 3 }),
      world.target.intercept("BatchWriteItem", loseReply, { times: 2 }),
      stream.intercept(
        "GetRecords",
        sometimes(() => awsError("LimitExceededException")),
        { times: 3 },
      ),
      stream.intercept(
        "GetRecords",
        sometimes(() => RESET),
        { times: 2 },
      ),
    ];

    let version = 0;
    async function changes(count) {
      for (let n = 0; n < count; n++) {
        const PK = `item ${random(ITEMS)}`;
        const action = random(10);
        if (action < 2) {
          slots.delete(PK);
          await stream.remove(item(PK));
          continue;
        }
        const taken = new Set(slots.values());
        const free = Array.from({ length: SLOT_COUNT }, (_, slot) => `slot ${slot}`).filter(slot => !taken.has(slot));
        if (action < 6 || !slots.has(PK)) slots.set(PK, free[random(3)]);
        await stream.put(item(PK, { slot: slots.get(PK), hidden: action === 9, version: ++version }));
        if (n % 25 === 24) stream.split(stream.openShards()[random(stream.openShards().length)], 1 + random(2));
      }
    }

    // The first changes land between the two segments' scans.
    const duringCopy = world.source.intercept("Scan", async call => (await changes(30), call.forward()), { times: 1 });
    let run = world.start("slots", "follow", "--workers", "1");
    await world.following();
    for (let kills = 0; kills < 3; kills++) {
      const polls = world.source.calls("GetRecords");
      await until("the stream is read", () => world.source.calls("GetRecords") > polls + 5);
      const writes = world.target.writeCalls();
      await changes(40);
      stream.expireIterators();
      await changes(40);
      await until("changes are applied", () => world.target.writeCalls() > writes && stream.fired.expired > 0);
      await sleep(random(1200));
      await changes(random(20));
      run.kill();
      expect((await run.done).signal).toBe("SIGKILL");
      await changes(20);
      if (kills < 2) run = world.start("slots", "follow", "--resume");
    }
    const scans = world.source.calls("Scan");
    const last = await world.start("slots", "follow", "--resume", "--until-idle", "1").done;

    await world.expectEqual();
    // A scan of a live table can see two items in one slot, which the stream then mends.
    expect(last.code, last.output).toBe(last.json.collisions > 0 ? 2 : 0);
    expect(last.json).toMatchObject({ failed: 0, metrics: { changes: stream.recorded } });
    expect(world.source.calls("Scan")).toBe(scans);
    expect(puts.length).toBeGreaterThan(ITEMS);
    expect([duringCopy, ...faults].map(fault => fault.fired)).toEqual([1, 3, 2, 3, 2]);
    for (const fault of ["expired", "empty", "pagedLists"]) expect(stream.fired[fault], fault).toBeGreaterThan(0);
  },
  300_000,
);
