import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { canonicalItem } from "../../src/sandbox/canonicalItem.ts";
import { addStream, createWorld, expectSameItems, plain, typed, until } from "../kit/index.js";

/** Moves each item to the key in its `slot`, and leaves out those that are `hidden`. */
export const SLOTS = `runner.register(pipeline("slots")
  .filter(api.createFilter((record: any) => !record.hidden))
  .use((ctx: any) => {
    if (ctx.record.bad && !process.env.MENDED) throw new Error("a bad item");
    ctx.record.from = ctx.record.PK;
    ctx.record.PK = ctx.record.slot;
  })
  .build());`;

export const slotted = items =>
  items.filter(item => !item.hidden?.BOOL).map(item => Object.assign({}, item, { from: item.PK, PK: item.slot }));

export const item = (PK, attributes) => typed({ PK, SK: "A", slot: `slot of ${PK}`, ...attributes });

/** A world whose source has a stream, with the preset `slots`. */
export async function followedWorld(items = [], { segments = 1, ...streamOptions } = {}) {
  const world = await createWorld({ dynalite: true, segments });
  await world.seed(items);
  world.preset("slots", SLOTS);
  const stream = addStream(world.source, "source", streamOptions);
  const contents = list => list.map(canonicalItem).toSorted().join();
  const expected = async map => map(await world.source.items("source"));
  const runId = () => (world.exists(".transfer") ? readdirSync(world.path(".transfer")).toSorted()[0] : "none");
  const document = name => {
    const path = `.transfer/${runId()}/${name}`;
    return world.exists(path) ? JSON.parse(world.read(path)) : undefined;
  };

  return Object.assign(world, {
    stream,
    runId,
    checkpoint: () => document("checkpoints/stream.json"),
    following: () => until("the stream has a checkpoint", world.checkpoint),
    caughtUp: (map = slotted) =>
      until("the target is up to date", async () => {
        return contents(await world.target.items("target")) === contents(await expected(map));
      }),
    expectEqual: async (map = slotted) => expectSameItems(await world.target.items("target"), await expected(map)),
    /** Every record that is put in the target from now on, in order. */
    watchPuts() {
      const puts = [];
      world.target.intercept("BatchWriteItem", ({ input }) => {
        for (const { PutRequest } of input.RequestItems.target) if (PutRequest) puts.push(plain(PutRequest.Item));
      });
      return puts;
    },
    /** Ends a run with Ctrl-C. */
    async interrupt(run) {
      run.kill("SIGINT");
      const { code, json, output } = await run.done;
      expect(code, output).toBe(130);
      return json;
    },
  });
}
