import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { createWorld, expectSameItems, rows, typed, until } from "../kit/index.js";
import { jsonLines } from "./helpers.js";

const envelope = level => ({ compression: "gzip", value: gzipSync('{"title":"same"}', { level }).toString("base64") });
const content = { tags: new Set(["a", "b"]), body: envelope(1), nested: { list: [1, 2] } };
const row = (n, change) => typed({ PK: `NEW#${n}`, SK: "A", TYPE: "row", n, ...content, ...change });
const STRAY = typed({ PK: "stray", SK: "A" });

async function transferred(declarations = {}, more = "") {
  const world = await createWorld();
  await world.seed(rows(150, () => content));
  world.write(
    "presets/move.ts",
    `import * as api from "ddb-transfer";
    export default api.createTransferPreset({ name: "move", description: "move", verify: ${JSON.stringify({ ignore: ["nested.at"], ...declarations })},
      configure({ runner, pipelineBuilderFactory }) {
        runner.register(pipelineBuilderFactory.create({ name: "all", scanner: api.DdbScanner, processors: [api.DdbProcessor] }).use(ctx => {
          ctx.record.PK = "NEW#" + ctx.record.n;
          if (ctx.record.n === 9) ctx.record.nested.at = Math.random();
          ${more}
        }).build());
      } });`,
  );
  await world.call(0, "move");
  return world;
}

test("verify names what is missing, different and extra, and repair writes only that", async () => {
  const world = await transferred();
  await world.target.put("target", [row(4, { tags: new Set(["b", "a"]), body: envelope(9) })]);
  const right = await world.target.items("target");
  await world.target.call("DeleteItem", { TableName: "target", Key: typed({ PK: "NEW#1", SK: "A" }) });
  await world.target.put("target", [row(2, { nested: { list: [1, 3] }, added: true }), STRAY]);
  const halved = world.target.intercept(
    "BatchGetItem",
    async ({ input, forward }) => {
      const [first, ...rest] = input.RequestItems.target.Keys;
      const { body } = await forward({ RequestItems: { target: { Keys: [first] } } });
      return { status: 200, body: { ...body, UnprocessedKeys: { target: { Keys: rest } } } };
    },
    { times: 2 },
  );

  const writes = world.target.writeCalls();
  const found = await world.run(2, "move", "verify");
  expect(found).toMatchObject({ checked: 150, missing: 1, different: 1, extra: 1, repaired: 0 });
  expect([halved.fired, world.target.writeCalls()]).toEqual([2, writes]);
  expect(found.stderr).toMatch(/NEW#1 : A[^]*NEW#2 : A \(nested\.list\.1, added\)[^]*stray : A/);
  expect(
    jsonLines(found.files.differences)
      .map(({ kind, source }) => `${kind} ${source}`)
      .sort(),
  ).toEqual(["different ROW#2 : A", "missing ROW#1 : A"]);

  const written = [];
  world.target.intercept(
    "BatchWriteItem",
    ({ input }) => void written.push(...input.RequestItems.target.map(one => one.PutRequest?.Item.PK.S)),
  );
  expect(await world.call(2, "move", { verify: true, repair: true })).toMatchObject({
    missing: 1,
    different: 1,
    repaired: 2,
    extra: 1,
  });
  expect(written.sort()).toEqual(["NEW#1", "NEW#2"]);

  const deleting = await world.run(0, "move", "verify", "--delete-extra", "--yes");
  expect(deleting).toMatchObject({ missing: 0, different: 0, extra: 1, deleted: 1 });
  expect(deleting.stderr).toMatch(/has 1 extra/);
  expectSameItems(await world.target.items("target"), right);
});

test("--delete-extra is refused whenever the replay may not know every key", async () => {
  const world = await transferred({}, `if (ctx.record.n === 5 && process.env.BREAK) throw new Error("broken");`);
  await world.target.put("target", [STRAY]);
  const before = await world.target.items("target");
  const refusal = async (code, ...flags) =>
    (await world.run(code, "move", "verify", "--delete-extra", ...flags)).stderr;
  expect(await refusal(1)).toMatch(/no terminal\. Pass --yes/);
  expect(await refusal(1, "--yes", "--segments", "0")).toMatch(/only part of the source/);
  expect(await world.call(0, "move", { verify: true, segments: [0] })).toMatchObject({ extra: 0, extras: "unchecked" });
  await refusal(2, "--yes", "--dry-run");
  world.env.BREAK = "1";
  expect(await refusal(2, "--yes")).toMatch(/refused: some records failed/);
  expectSameItems(await world.target.items("target"), before);
});

test("extras are no fault, and are never deleted, where the target has records of its own", async () => {
  const world = await transferred({ targetHasOwnRecords: true });
  await world.target.put("target", [STRAY]);
  expect(await world.call(0, "move", { verify: true })).toMatchObject({ extra: 1, extras: "allowed" });
  expect((await world.call(1, "move", { verify: true, deleteExtra: true, yes: true })).output).toMatch(
    /records of its own/,
  );
});

test("verify runs no hook and no processor that might write on its own", async () => {
  const world = await createWorld();
  await world.seed([]);
  world.preset(
    "own",
    `const touch = () => writeFileSync("touched", "");
    class Mailer { async checkAccess() { return []; } async execute() { touch(); } afterShard() { touch(); } }
    container.register(api.Processor.createImplementation({ implementation: Mailer, dependencies: [] }));
    container.registerInstance(api.BeforeTransferHook, { execute: touch });
    runner.register(pipeline("all", process.env.ALONE ? [Mailer] : [api.DdbProcessor, Mailer]).build());`,
    `import { writeFileSync } from "node:fs";`,
  );
  expect((await world.run(0, "own", "verify")).stderr).toMatch(/Mailer does not support verify/);
  world.env.ALONE = "1";
  expect((await world.call(1, "own", { verify: true })).output).toMatch(/Nothing can be verified, because Mailer/);
  expect(world.exists("touched")).toBe(false);
});

test("an interrupt while the target is searched for extras deletes nothing, and can be resumed", async () => {
  const world = await transferred();
  await world.target.put("target", [STRAY]);
  let release;
  const released = new Promise(resolve => (release = resolve));
  const held = world.target.intercept("Scan", async ({ forward }) => {
    held.reached = true;
    await released;
    return forward();
  });
  const run = world.start("move", "verify", "--delete-extra", "--yes");
  await until("the target is scanned", () => held.reached);
  run.kill("SIGINT");
  await until("it is stopping", () => run.output().includes("Stopping"));
  release();
  const { code, json } = await run.done;
  expect(await world.target.items("target")).toContainEqual(STRAY);
  expect({ code, ...json }).toMatchObject({ code: 130, status: "interrupted", extras: "unchecked", errors: [] });
  expect(await world.call(0, "move", { verify: true, resume: true, yes: true })).toMatchObject({
    checked: 150,
    deleted: 1,
  });
});

test("what batchPut writes is compared, and is no extra", async () => {
  const world = await createWorld();
  await world.seed(rows(10));
  world.preset(
    "puts",
    `const put = SK => record => container.resolve(api.TargetDynamoDbClient).batchPut("target", [{ PK: record.PK, SK }]);
    class Copier {
      verifiable = true;
      async checkAccess() { return []; }
      onEnd(ctx) { ctx.addCommand({ key: "COPY", PK: ctx.record.PK }); }
      async execute(commands) { await Promise.all(commands.get("COPY").map(put("processor"))); }
      afterShard({ segment }) { return put("shard")({ PK: "S" + segment }); }
    }
    container.register(api.Processor.createImplementation({ implementation: Copier, dependencies: [] }));
    runner.register(pipeline("all", [api.DdbProcessor, Copier]).use(ctx => put("transformer")(ctx.record)).build());`,
  );
  await world.call(0, "puts");
  const right = await world.target.items("target");
  await world.target.call("DeleteItem", { TableName: "target", Key: typed({ PK: "ROW#1", SK: "processor" }) });
  const found = await world.call(2, "puts", { verify: true, deleteExtra: true, yes: true });
  expect(found).toMatchObject({ scanned: 10, checked: 32, missing: 1, extra: 0, deleted: 0 });
  expect(await world.call(0, "puts", { verify: true, repair: true })).toMatchObject({ repaired: 1 });
  expectSameItems(await world.target.items("target"), right);
});

test("--delete-extra is refused when the target bucket may hold the source", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  world.s3.put("source-files", "a", "original");
  world.preset(
    "mv",
    `runner.register(pipeline("all", [api.S3Processor]).use(ctx => ctx.copyFile("a", "new/a")).build());`,
  );
  const sameBucket = {
    target: { s3: { bucket: "source-files", endpoint: world.s3.url.replace("127.0.0.1", "localhost") } },
  };
  const exportInTarget = { source: { dynamodb: undefined, export: { path: "s3://target-files/backup" } } };
  for (const overrides of [sameBucket, exportInTarget]) {
    world.configure(overrides);
    expect((await world.call(1, "mv", { verify: true, deleteExtra: true, yes: true })).output).toMatch(
      /names the target bucket too/,
    );
  }
  expect(world.s3.keys("source-files")).toEqual(["a"]);
});
