import { expect, test } from "vitest";
import { STALL, addStream, loseReply, typed, until } from "../kit/index.js";
import { PRESET, article, articles, createIndexWorld, indexOf, keyOf } from "./indexWorld.js";

const IDLE = ["--until-idle", "1"];
const WORDS = ["red", "fox", "grey", "wolf", "the"];
const isMetadata = ({ input }) => input.RequestItems.postings[0].PutRequest?.Item.p.S === "_";

function seeded(seed) {
  return below => (seed = (seed * 48_271) % 2_147_483_647) % below;
}

/** From now on keys-index lists only what the table holds at this moment. */
async function freezeKeysIndex(world) {
  const rows = await world.index();
  return world.target.intercept("Query", ({ input }) => {
    const listed = rows.filter(row => row.k?.S === input.ExpressionAttributeValues[":v"].S);
    return { status: 200, body: { Items: listed.map(({ p, s, k }) => ({ p, s, k })), Count: listed.length } };
  });
}

const isExact = async world =>
  world.expectExact().then(
    () => true,
    () => false,
  );

test.for(["NEW_AND_OLD_IMAGES", "NEW_IMAGE"])(
  "%s: random changes, kills at every step and a keys-index that never catches up leave the index exact",
  { timeout: 180_000 },
  async viewType => {
    const world = await createIndexWorld(articles(8));
    const stream = addStream(world.source, "source", { viewType, pageSize: 7 });
    const random = seeded(viewType.length);
    const text = () => Array.from({ length: random(4) }, () => WORDS[random(WORDS.length)]).join(" ");
    async function change() {
      for (let n = 0; n < 25; n++) {
        await (random(5) ? stream.put(article(random(12), text(), text())) : stream.remove(keyOf(random(12))));
      }
    }
    const first = world.start(PRESET, "follow", "--create-target");
    await until("the stream is read", async () => world.target.calls("Scan") >= 4 && (await isExact(world)));
    const frozen = await freezeKeysIndex(world);

    const moments = [
      { when: call => !isMetadata(call), lands: true },
      { when: isMetadata, lands: false },
      { when: isMetadata, lands: true },
    ];
    for (const [round, { when, lands }] of moments.entries()) {
      let reached = false;
      const hang = async call => (lands && (await call.forward()), (reached = true), STALL);
      const fault = world.target.intercept("BatchWriteItem", call => (when(call) ? hang(call) : undefined));
      const run = round === 0 ? first : world.start(PRESET, "follow", "--resume");
      await change();
      await until("a write hangs", () => reached);
      run.kill();
      await run.done;
      fault.remove();
      stream.rollOver();
    }
    await change();
    const lost = world.target.intercept("BatchWriteItem", call => (isMetadata(call) ? loseReply(call) : undefined), {
      times: 1,
    });
    await world.run(0, PRESET, "follow", "--resume", ...IDLE);

    await world.expectExact();
    expect(frozen.fired).toBeGreaterThan(0);
    expect(lost.fired).toBe(1);
  },
);

test("changes that are delivered twice count once, and one that leaves the text alone writes nothing", async () => {
  const world = await createIndexWorld(articles(3));
  const stream = addStream(world.source, "source", { stampOffsetMs: 60_000 });
  const run = world.start(PRESET, "follow", "--create-target");
  await until("the copy is indexed", () => isExact(world));
  const frozen = await freezeKeysIndex(world);
  const versions = [undefined, article(7, "one"), article(7, "two words"), article(7, undefined, "now three words")];
  for (const version of versions.slice(1)) await stream.put(version);
  await until("the changes are indexed", () => isExact(world));

  for (const n of [1, 2, 3]) {
    const asked = frozen.fired;
    stream.record(keyOf(7), versions[n - 1], versions[n]);
    await until("the repeat is taken", () => frozen.fired > asked);
  }
  await stream.put(article(8, "marker"));
  await until("the repeats are over", () => isExact(world));
  const [writes, asked] = [world.target.writeCalls(), frozen.fired];
  await stream.put({ ...versions[3], ...typed({ views: 1 }) });
  await until("the last change is taken", () => frozen.fired > asked);
  run.child.kill("SIGINT");
  await run.done;

  await world.expectExact();
  expect(world.target.writeCalls()).toBe(writes);
});

test("--no-copy counts afresh; a filter, a moved key and a failed change leave no stale rows", async () => {
  const world = await createIndexWorld(articles(4));
  const stream = addStream(world.source);
  const preset = check =>
    world.preset(
      "own",
      `runner.register(pipeline("all", [api.DynamoSearchProcessor])
    .filter(api.createFilter(record => record.title !== "hidden"))
    .use(({ record }) => { record.PK = record.moveTo ?? record.PK; ${check} }).build());`,
    );
  preset(`if (record.title === "bad") throw new Error("not yet");`);
  await world.run(0, "own", "--create-target");
  await world.target.put("postings", indexOf([]));
  const run = world.start("own", "follow", "--no-copy");
  await until("the totals are back", () => isExact(world));

  const moved = { ...article(1, "moved"), ...typed({ moveTo: "A#9" }) };
  for (const item of [article(0, "hidden"), article(2, "bad"), moved]) await stream.put(item);
  const wanted = [article(9, "moved"), articles(4)[3]];
  await until("the move is indexed", () =>
    world.expectIndexOf([...wanted, articles(4)[2]]).then(
      () => true,
      () => false,
    ),
  );
  run.child.kill("SIGINT");
  const { json } = await run.done;
  expect(json.failed).toBe(1);

  preset("");
  await world.run(0, "own", "retry", json.runId);
  await world.expectIndexOf([...wanted, article(2, "bad")]);
});

test("a document whose key another item has taken over outlives the first item's removal", async () => {
  const slugged = (n, title) => ({ ...article(n, title), ...typed({ slug: "A#9" }) });
  const world = await createIndexWorld([slugged(0, "first owner")]);
  world.configureIndex({ keys: ["slug", "SK"] });
  const stream = addStream(world.source);
  world.start(PRESET, "follow", "--create-target");
  await until("the totals are written", () => world.target.calls("BatchWriteItem") >= 2);

  await stream.put(slugged(1, "the heir"));
  await stream.remove(keyOf(0));
  await stream.put({ ...article(2, "marker"), ...typed({ slug: "A#2" }) });

  await until("the last change is counted", async () => (await world.index()).some(row => row["tc:t"]?.N === "3"));
  await world.expectIndexOf([article(9, "the heir"), article(2, "marker")]);
});
