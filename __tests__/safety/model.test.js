// MODEL_SEEDS=1-1000 runs more seeds. A seed fixes the command, the target, the transformer, the data and the schedule
// of faults, kills and the application's writes, but not the processes' timing.
import { expect, test } from "vitest";
import { createFleetWorld, prepareFleet } from "../fleet/fleet.js";
import {
  addStream,
  awsError,
  clusterError,
  createWorld,
  loseReply,
  RESET,
  s3Error,
  typed,
  unprocessed,
} from "../kit/index.js";
import * as stores from "../targets/stores.js";
import { generator, killWorkers, runIdOf, schedule } from "./helpers.js";

const [FIRST, LAST] = (process.env.MODEL_SEEDS ?? "1-5").split("-").map(Number);
const SEEDS = Array.from({ length: (LAST ?? FIRST) - FIRST + 1 }, (_, n) => FIRST + n);
const STORES = { ...stores };
const WORDS = ["one", "two", "three", "four", "five"];
const IDS = Array.from({ length: 36 }, (_, n) => `r${n}`);
/** The application writes these, of which the last two do not exist at first. */
const BUSY = ["r0", "r1", "r2", "r3", "r36", "r37"];

/** Each is the preset's steps, and what they make of a record: its key and text, or nothing. */
const TRANSFORMERS = {
  plain: ["", (id, text) => [id, text]],
  moving: [`.use(ctx => { ctx.record.PK += "." + ctx.record.text; })`, (id, text) => [`${id}.${text}`, text]],
  reusing: [`.use(ctx => ctx.replace(Object.assign(reused, ctx.record)))`, (id, text) => [id, text]],
  waiting: [
    `.use(async ({ record }) => { await new Promise(setImmediate); record.text = record.text === "one" ? "two" : record.text; })`,
    (id, text) => [id, text === "one" ? "two" : text],
  ],
  dropping: [
    `.filter(api.createFilter(record => record.text !== "one")).use(ctx => { if (ctx.record.text === "two") ctx.blackhole(); })`,
    (id, text) => (["one", "two"].includes(text) ? undefined : [id, text]),
  ],
  sharing: [
    `.use(ctx => { if (ctx.record.text === "one") ctx.record.PK = "shared"; })`,
    (id, text) => [text === "one" ? "shared" : id, text],
  ],
};

const TARGETS = {
  transfer: ["table", "bucket", "openSearch", "dynamoSearch", "exported", "example"],
  repair: ["table", "bucket", "openSearch", "dynamoSearch", "example"],
  retry: ["table", "bucket", "openSearch", "dynamoSearch"],
  follow: ["table", "bucket", "openSearch", "dynamoSearch", "example"],
  fleet: ["table", "bucket", "openSearch", "dynamoSearch"],
};

const TABLE_FAULTS = [awsError("ThrottlingException"), awsError("InternalServerError", { status: 500 }), RESET];

function writesOf(target, { world, store }) {
  if (target === "bucket") return [world.s3, "CopyObject", [s3Error(503, "SlowDown"), RESET, loseReply]];
  if (target === "openSearch")
    return [store.cluster, "Bulk", [clusterError(429, "rejected_execution_exception"), RESET, loseReply]];
  if (target === "table" || target === "dynamoSearch")
    return [world.target, "BatchWriteItem", [...TABLE_FAULTS, unprocessed(1), loseReply]];
  return undefined;
}

function draw(seed) {
  const random = generator(seed);
  const pick = list => list[random(list.length)];
  const command = Object.keys(TARGETS)[seed % 5];
  random(1);
  return { seed, random, pick, command, target: pick(TARGETS[command]), transformer: pick(Object.keys(TRANSFORMERS)) };
}

test.for(SEEDS.map(draw))("seed $seed: $command to $target, $transformer", { timeout: 600_000 }, async drawn => {
  const { random, pick, command, target, transformer } = drawn;
  const world = await (command === "fleet" ? createFleetWorld() : createWorld({ dynalite: true }));
  const segments = random(4) === 0 ? 2 : 1;
  const quick = { initialBackoffMs: 5, maxRetries: 12 };
  const tuning = {
    flushEvery: 2,
    ddb: quick,
    s3: quick,
    os: { retryScheduleMs: [1, 1, 1] },
    stream: { emptyReplies: 3 },
  };
  const { configure } = world;
  world.configure = overrides => configure({ ...overrides, pipeline: { segments }, tuning });
  const store = await STORES[target](world);
  const [steps, convert] = TRANSFORMERS[transformer];
  const refusing = command === "retry" ? `.use(() => { if (process.env.BROKEN) throw new Error("not yet"); })` : "";
  const own = store.transformer ? `.use(${store.transformer})` : "";
  world.preset(
    "p",
    `${store.register ?? ""} const reused = {}; runner.register(pipeline("all", [${store.processor}])${refusing}${steps}${own}.build());`,
    store.head,
  );

  const item = (PK, text) => typed({ PK, SK: "A", text });
  const source = new Map(IDS.map(id => [id, pick(WORDS)]));
  await world.seed([...source].map(([id, text]) => item(id, text)));
  const stream = addStream(world.source, "source", { shards: 2, pageSize: 3 });
  const modelled = () => Object.fromEntries([...source].map(record => convert(...record)).filter(Boolean));
  /** The target as it would be after each of the application's writes. */
  const history = [modelled()];
  let damaged = {};
  /** What the application has done in the target itself. */
  const inTarget = {};

  if (command === "retry") {
    world.env.BROKEN = "1";
    drawn.retried = (await world.transfer("p", { createTarget: true })).runId;
    delete world.env.BROKEN;
  }
  if (command === "repair") {
    await world.transfer("p", { createTarget: true });
    for (const key of Object.keys(history[0]).filter((_, n) => n % 3 > 0)) await store.drop(key);
    damaged = await store.contents();
  }

  async function application() {
    const id = pick(BUSY);
    if (command === "repair" && random(2) === 0) {
      const key = pick(Object.keys(damaged).filter(key => !BUSY.includes(key.split(".")[0])));
      inTarget[key] = target === "dynamoSearch" || random(2) === 0 ? undefined : "planted";
      return inTarget[key] ? store.plant(key, inTarget[key]) : store.drop(key);
    }
    if (random(3) === 0) source.delete(id);
    else source.set(id, pick(WORDS));
    history.push(modelled());
    await (source.has(id) ? stream.put(item(id, source.get(id))) : stream.remove(item(id)));
  }
  let writing = Promise.resolve();
  const meanwhile = () => (writing = writing.then(application));

  let run;
  let [planned, fired] = [0, 0];
  const kills = [
    () => run.kill("SIGKILL"),
    () => run.child.kill("SIGKILL"),
    ...(command === "fleet" ? [] : [() => killWorkers(run)]),
  ];
  // A scan that is killed gets a small page too: with the whole table, its worker could finish before the next fault.
  const inSmallPages = ({ operation, input, forward }) =>
    forward(operation === "Scan" ? { ...input, Limit: 3 } : input);
  const killing = call => Promise.resolve(inSmallPages(call)).finally(pick(kills));
  /** Every run makes at least `calls` of them. */
  function inject(server, operation, calls, answers) {
    const due = schedule(random, calls, answers);
    let count = 0;
    planned += answers.length;
    server.intercept(operation, call => {
      const answer = run && due.get(count++);
      if (answer) fired++;
      return typeof answer === "function" ? answer(call) : answer;
    });
  }
  const writes = writesOf(target, { world, store });
  const killsOnWrite = writes && (command === "retry" || random(2) === 0);
  if (writes) inject(writes[0], writes[1], 4, [pick(writes[2]), pick(writes[2]), ...(killsOnWrite ? [killing] : [])]);
  if (command !== "retry") inject(world.source, "Scan", 9, [pick(TABLE_FAULTS), ...(killsOnWrite ? [] : [killing])]);
  world.source.intercept("Scan", async call => {
    if (run && random(2) === 0) await meanwhile();
    return inSmallPages(call);
  });
  if (command === "follow") {
    const killAt = random(24);
    let polls = 0;
    stream.intercept("GetRecords", async () => {
      if (polls++ === killAt) pick(kills)();
      if (polls <= 12) await meanwhile();
    });
  }

  async function untilEnded(start) {
    for (let attempt = 0; attempt < 6; attempt++) {
      // A follow can be killed in its preflight, which reads the stream too.
      const hasBegun = attempt > 0 && (command !== "follow" || world.exists(`.transfer/${runIdOf(world)}/run.json`));
      run = start(hasBegun ? ["--resume"] : []);
      const result = await run.done;
      if (result.signal !== "SIGKILL") return result;
    }
    throw new Error("The run was killed more often than was planned.");
  }
  const words = {
    transfer: ["--create-target"],
    repair: ["verify", "--repair"],
    retry: ["retry", drawn.retried],
    follow: ["follow", "--create-target", "--until-idle", "1"],
  };
  let result;
  if (command === "fleet") {
    const fleet = await prepareFleet(world, "p", "--create-target");
    for (let index = 0; index < segments; index++) await untilEnded(() => fleet.work(index));
    result = await (run = fleet.finish()).done;
  } else {
    result = await untilEnded(resume => world.start("p", ...words[command], ...resume));
  }

  expect(fired, result.output).toBe(planned);
  const { failed, collisions, missing = 0, different = 0, repaired = 0, extra = 0 } = result.json;
  // A repair may say that it has left something alone, or that a record changed under it.
  const saysSo = command === "repair" && (failed > 0 || extra > 0 || missing + different > repaired);
  expect(result.code, result.output).toBe(saysSo || collisions > 0 ? 2 : 0);
  expect(collisions, result.output).toBe(0);

  const actual = await store.contents();
  if (command === "follow") return expect(actual, result.output).toEqual(history.at(-1));
  // A scan is no snapshot: a busy record arrives as it was at some moment.
  for (const key of new Set([actual, ...history].flatMap(Object.keys))) {
    const versions = history.map(state => state[key]);
    const isBusy = BUSY.includes(key.split(".")[0]) || key === "shared";
    if (isBusy && command === "repair") versions.push(damaged[key]);
    expect(key in inTarget ? [inTarget[key]] : versions, `${key}\n${result.output}`).toContain(actual[key]);
  }
});
