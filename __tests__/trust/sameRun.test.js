import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { createFleetWorld, exits, prepareFleet } from "../fleet/fleet.js";
import { awsError, createWorld, expectSameItems, rows, typed } from "../kit/index.js";

const SECRET = "first-secret-0123456789";
const ONE_SEGMENT = { pipeline: { segments: 1 } };

test("a resume asks about any code that has changed, and refuses another masking secret", async () => {
  const world = await createWorld();
  await world.seed(rows(3));
  const register = "register() { /* first */ },";
  world.configure(ONE_SEGMENT, register);
  world.write("lib/lazy.mjs", `export { default } from "./names.cjs";`);
  world.write("lib/names.cjs", `module.exports = require("./names.json");`);
  world.write("lib/names.json", `["a"]`);
  world.preset(
    "mask",
    `runner.register(pipeline("all").use(async () => void (await import("../lib/lazy.mjs")))
      .use(api.pseudonymizeAttributes(["n"], { secret: process.env.SECRET })).build());`,
  );
  world.env.SECRET = SECRET;
  const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"));
  const { runId } = await world.run(1, "mask");
  expect(denial.fired).toBe(1);
  denial.remove();
  const resume = (...args) => world.start("mask", "--resume", ...args).done;
  for (const name of readdirSync(world.path(`.transfer/${runId}`), { recursive: true })) {
    if (/\.(json|log)$/.test(name)) expect(world.read(`.transfer/${runId}/${name}`)).not.toContain(SECRET);
  }

  world.env.SECRET = "other-secret-0123456789";
  expect(await resume("--yes")).toMatchObject({
    code: 1,
    output: expect.stringContaining("the secret of pseudonymize"),
  });
  world.env.SECRET = SECRET;

  world.write("lib/names.json", `["b"]`);
  world.write("setup.ts", "export default () => {};");
  world.configure({ ...ONE_SEGMENT, tuning: { flushEvery: 7 } }, register);
  const asked = await resume();
  expect(asked.code).toBe(1);
  expect(asked.output).toMatch(/warning: \S+names\.json, \S+setup\.ts have changed since the run began/);

  world.configure(ONE_SEGMENT, register.replace("first", "second"));
  expect(await resume("--yes")).toMatchObject({ code: 0, output: expect.stringContaining("config.ts have changed") });
});

test("an edit in the middle of a run reaches no worker, but a file that a hook writes does", async () => {
  const world = await createWorld();
  await world.seed(rows(4));
  const runEditing = async (exitCode, file, text) => {
    world.write("lib/names.json", "[]");
    world.write("lib/edition.ts", `export default "first";`);
    const edit = world.source.intercept("Scan", ({ forward }) => (world.write(file, text), forward()), { times: 1 });
    const summary = await world.run(exitCode, "edit", "--workers", "1");
    expect(edit.fired).toBe(1);
    return summary;
  };
  world.preset(
    "edit",
    `container.registerInstance(api.BeforeTransferHook, {
      execute() { if (process.env.GENERATE) fs.writeFileSync("lib/edition.ts", 'export default "generated";'); },
    });
    runner.register(pipeline("all").use(ctx => { ctx.record.edition = edition; }).build());`,
    `import fs from "node:fs"; import edition from "../lib/edition.ts"; import "../lib/names.json";`,
  );
  await runEditing(0, "lib/edition.ts", `export default "second";`);
  expectSameItems(
    await world.target.items("target"),
    rows(4, () => ({ edition: "first" })),
  );
  const { errors } = await runEditing(1, "lib/names.json", "[1]");
  expect(errors).toEqual([expect.stringContaining("names.json was changed while")]);

  world.env.GENERATE = "yes";
  await runEditing(0, "notes.txt", "");
  expectSameItems(
    await world.target.items("target"),
    rows(4, () => ({ edition: "generated" })),
  );
});

test("a second retry of one run asks first", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  world.configure(ONE_SEGMENT);
  world.preset(
    "p",
    `runner.register(pipeline("all").use(() => { if (!process.env.MENDED) throw new Error("bad"); }).build());`,
  );
  const { runId } = await world.run(2, "p");
  world.env.MENDED = "yes";
  const retry = (...args) => world.cli(["retry", runId, "--json", ...args]);
  const first = await retry();
  expect(first.code).toBe(0);
  const newer = rows(1, () => ({ n: "newer" }));
  await world.target.put("target", newer);

  expect(await retry()).toMatchObject({
    code: 1,
    output: expect.stringContaining(`already, by run ${first.json.runId}`),
  });
  expectSameItems(await world.target.items("target"), newer);
  expect((await retry("--yes")).code).toBe(0);
  expectSameItems(await world.target.items("target"), rows(1));
});

test("batchPut's writes are checked for collisions, with each other and with records, but repeats are none", async () => {
  const world = await createWorld();
  const items = rows(6);
  await world.seed(items);
  world.preset(
    "direct",
    `const client = container.resolve(api.TargetDynamoDbClient);
    runner.register(pipeline("all").use(async ({ record: { n } }) => {
      const rows = [{ PK: "SAME", SK: "A" }, { PK: "TOTAL", SK: "A", n }];
      if (n === 0) rows.push({ PK: "${items[1].PK.S}", SK: "${items[1].SK.S}" });
      await client.batchPut("target", rows);
    }).build());`,
  );
  const { collisions, output } = await world.run(2, "direct");
  expect(collisions).toBe(2);
  expect(output).toContain("TOTAL : A");
});

test("a fleet keeps the hooks' variables encrypted, and its workers refuse other tables, keys and secrets", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(4));
  world.configure(ONE_SEGMENT);
  world.preset(
    "mask",
    `container.registerInstance(api.BeforeTransferHook, { execute() { process.env.TOKEN = "hunter2-token"; } });
    runner.register(pipeline("all").use(ctx => { ctx.record.token = process.env.TOKEN; })
      .use(api.pseudonymizeAttributes(["n"], { secret: process.env.SECRET })).build());`,
  );
  Object.assign(world.env, { SECRET, DDB_TRANSFER_FLEET_KEY: "the-fleet-key" });
  const fleet = await prepareFleet(world, "mask");
  const state = fleet
    .names("")
    .map(key => String(world.s3.get("state", key).body))
    .join();
  expect(state).not.toMatch(/hunter2|first-secret|the-fleet-key/);
  expect(Buffer.from(fleet.read("environment.json").sealed.data, "base64").toString()).not.toContain("hunter2");

  const refusal = async env => (await exits(3, fleet.work(0, { env }))).output;
  expect(await refusal({ DDB_TRANSFER_FLEET_KEY: "another" })).toContain("DDB_TRANSFER_FLEET_KEY is not what");
  expect(await refusal({ SECRET: "other-secret-0123456789" })).toContain("the secret of pseudonymizeAttributes");
  await world.source.createTable("target");
  const otherAccount = world.target.intercept("DescribeTable", async ({ input }) => ({
    status: 200,
    body: JSON.stringify(await world.source.call("DescribeTable", input)),
  }));
  expect(await refusal()).toContain("the target credentials lead to another table named target");
  expect([otherAccount.fired, world.target.writeCalls()]).toEqual([1, 0]);
  otherAccount.remove();

  await exits(0, fleet.work(0));
  expect(await world.target.items("target")).toMatchObject(rows(4).map(() => typed({ token: "hunter2-token" })));
});

test("flags that npm kept for itself are refused, and a run that matches nothing warns", async () => {
  const world = await createWorld();
  await world.seed(rows(2));
  world.configure(ONE_SEGMENT);
  world.preset("none", `runner.register(pipeline("none").filter(api.createFilter(() => false)).build());`);
  world.write("package.json", JSON.stringify({ scripts: { transfer: `node ${JSON.stringify(resolve("bin.js"))}` } }));
  const env = { ...world.env, npm_config_update_notifier: "false" };
  const npm = (kept, ...passed) =>
    promisify(execFile)("npm", ["run", "transfer", ...kept, "--", ...passed, "--config", "config.ts"], {
      cwd: world.dir,
      env,
    }).catch(error => error);

  expect(await npm(["--dry-run", "--segments=0", "--limit=1"], "--preset", "copy-ddb")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/npm kept --dry-run and --segments=0 and --limit=1 for itself.*npm run transfer --/),
  });
  const follow = await npm(["--no-copy", "--dryRun"], "follow", "--preset", "copy-ddb");
  expect(follow.stderr).toContain("npm kept --dry-run and --no-copy");
  expect(world.target.writeCalls()).toBe(0);

  // A script may pass such a flag on by itself.
  const { stdout, stderr } = await npm(["--limit=5", "--yes"], "--preset", "none", "--limit=5");
  expect(stderr).toContain("warning: npm kept --yes");
  expect(stdout).toContain("No record matched any pipeline");
});

test("a retry asks before it writes to another table of the same name", async () => {
  const world = await createWorld({ dynalite: true });
  await world.seed(rows(1));
  world.configure(ONE_SEGMENT);
  world.preset(
    "p",
    `runner.register(pipeline("all").use(() => { if (!process.env.MENDED) throw new Error("bad"); }).build());`,
  );
  const { runId } = await world.transfer("p");
  world.env.MENDED = "yes";
  const other = world.target.intercept("DescribeTable", async ({ forward }) => {
    const reply = await forward();
    reply.body.Table.TableId = "another account's";
    return reply;
  });

  expect((await world.run(1, "p", "retry", runId)).output).toContain(`target is not the one that run ${runId} used`);

  expect([other.fired > 0, world.target.writeCalls()]).toEqual([true, 0]);
});
