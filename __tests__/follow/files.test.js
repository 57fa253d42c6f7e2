import { expect, test } from "vitest";
import { until } from "../kit/index.js";
import { followedWorld, item } from "./following.js";

const FILES = `runner.register(pipeline("files", [api.DdbProcessor, api.S3Processor])
  .use((ctx: any) => ctx.copyFile(ctx.record.file, ctx.record.to))
  .build());`;

/** `apply` waits for its change to be saved, so that each is in a flush of its own. */
async function following(items, files, overridesFor) {
  const world = await followedWorld(items);
  if (overridesFor) world.configure(overridesFor(world));
  world.preset("files", FILES);
  for (const key of files) world.s3.put("source-files", key, `bytes of ${key}`);
  const run = world.start("files", "follow", "--yes");
  await world.following();
  const apply = async change => {
    await change;
    await until("it is saved", () => world.checkpoint().tally.metrics.changes === world.stream.recorded);
  };
  return { world, run, apply };
}

test("a file stays while another changed record names it, and goes with the last", async () => {
  const { world, run, apply } = await following([item("a", { file: "one", to: "shared" })], ["one", "two", "three"]);
  const shared = () => world.s3.get("target-files", "shared")?.body.toString();

  await apply(world.stream.put(item("b", { file: "two", to: "shared" })));
  await apply(world.stream.remove(item("a")));
  expect(shared()).toBe("bytes of two");

  await apply(world.stream.put(item("c", { file: "three", to: "shared" })));
  await apply(world.stream.remove(item("c")));
  expect(shared()).toBe("bytes of two");

  await apply(world.stream.remove(item("b")));
  expect(world.s3.keys("target-files")).toEqual([]);
  const { failed, notes } = await world.interrupt(run);
  expect(failed).toBe(0);
  expect(Object.values(notes["Files deleted from the target"])).toEqual([1]);
});

test("a file that was copied onto itself is not deleted from the source", async () => {
  const sameBucket = ({ s3 }) => ({
    target: { s3: { bucket: "source-files", endpoint: s3.url.replace("127.0.0.1", "localhost") } },
  });
  const { world, run, apply } = await following([item("a", { file: "one", to: "one" })], ["one"], sameBucket);

  await apply(world.stream.remove(item("a")));
  await world.interrupt(run);

  expect(world.s3.keys("source-files")).toEqual(["one"]);
});
