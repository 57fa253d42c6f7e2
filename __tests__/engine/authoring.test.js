import { expect, test } from "vitest";
import { createWorld, expectSameItems, rows, typed } from "../kit/index.js";

const TRACE = `import { appendFileSync } from "node:fs";
export const trace = (text: string) => appendFileSync("trace.txt", text + "\\n");`;

test("set-up, hooks, groups and flushes happen in the documented order", async () => {
  const world = await createWorld();
  await world.seed(rows(4));
  world.write("trace.ts", TRACE);
  world.configure(
    { pipeline: { segments: 1 }, tuning: { flushEvery: 2 } },
    `register: async () => (await import("./trace.ts")).trace("register"),`,
  );
  world.write(
    "parts.ts",
    `import { Abstraction } from "@webiny/di";
    import { Processor, Scanner } from "~/index.ts";
    import { trace } from "./trace.ts";
    export const [First, Second] = [new Abstraction("First"), new Abstraction("Second")];
    class Empty { async listShards() { return [0]; } async *scan() {} }
    export const EmptyScanner = Scanner.createImplementation({ implementation: Empty, dependencies: [] });
    class Tracer {
      extendContext(base: any) { return { tick: () => base.addCommand({ key: "TICK", dedupKey: "one" }) }; }
      onEnd(ctx: any) { ctx.addCommand({ key: "END" }); }
      async checkAccess() { trace("checkAccess"); return []; }
      async execute(commands: any) { trace("flush " + commands.get("END").length + " " + commands.get("TICK").length); }
      afterShard(shard: any) { trace("afterShard " + JSON.stringify(shard)); }
    }
    export const TraceProcessor = Processor.createImplementation({ implementation: Tracer, dependencies: [] });`,
  );
  world.write(
    "setup.ts",
    `import * as api from "@webiny/data-transfer";
    import { EmptyScanner, First, Second, TraceProcessor } from "./parts.ts";
    import { trace } from "./trace.ts";
    export default api.initDataTransfer(async ({ container }) => {
      trace("setup " + (process.env.FROM_HOOK ?? "-"));
      container.register(EmptyScanner);
      container.register(TraceProcessor);
      for (const name of ["BeforeTransferHook", "AfterTransferHook", "BeforeLoadPresetHook", "AfterLoadPresetHook"]) {
        class Hook { async execute(config, preset) { process.env.FROM_HOOK = "inherited"; trace([name, config?.source.region, preset?.name].join(" ").trim()); } }
        container.register(api[name].createImplementation({ implementation: Hook, dependencies: [] }));
      }
      for (const token of [First, Second]) container.registerInstance(token, { run: ({ mergeGroupId }) => trace(token + " " + mergeGroupId) });
    });`,
  );
  world.preset(
    "order",
    `trace("configure");
    const hooked = name => pipeline(name, [TraceProcessor]).beforeExecuteCommands(First).afterExecuteCommands(First).afterExecuteCommands(Second);
    runner.register(hooked("a").use(({ tick, addCommand }) => { tick(); addCommand({ key: "NOBODY" }); }).build(), await hooked("b").build());
    runner.register(pipeline("c", [TraceProcessor], EmptyScanner).beforeExecuteCommands(Second).build());`,
    `import { EmptyScanner, First, Second, TraceProcessor } from "../parts.ts"; import { trace } from "../trace.ts";`,
  );
  const { stderr, byPipeline } = await world.run(0, "order");
  const worker = [
    "setup inherited",
    "register",
    "BeforeLoadPresetHook us-east-1",
    "configure",
    "AfterLoadPresetHook us-east-1 order",
  ];
  const afterShard = 'afterShard {"segment":0,"totalSegments":1}';
  expect(world.read("trace.txt").trimEnd().split("\n")).toEqual(
    [
      ["setup -", "register", "configure", "checkAccess", "BeforeTransferHook"],
      ["First DdbScanner", ...worker, "flush 2 1", "flush 2 1", afterShard, "Second DdbScanner", "First DdbScanner"],
      ["Second Empty", ...worker, "flush 0 0", afterShard, "AfterTransferHook"],
    ].flat(),
  );
  expect(byPipeline.transferred).toEqual({ a: 4 });
  expect(stderr.match(/No processor handles the commands with key "NOBODY"/g)).toHaveLength(1);
});

test("context helpers, customizers and a JavaScript preset given by path", async () => {
  const world = await createWorld();
  const parent = typed({ PK: "ROW#1", SK: "PARENT", TYPE: "parent", title: "Found" });
  await world.seed([...rows(5, () => ({ nested: { long: "x".repeat(200) } })), parent]);
  await world.target.put("target", [typed({ PK: "SETTINGS", SK: "A", colour: "teal" })]);
  world.write(
    "setup.ts",
    `import { PipelineCustomizer, createFilter } from "ddb-transfer";
    export default ({ container }) => {
      container.registerInstance(PipelineCustomizer, { name: "idle", canUse: () => false, configure() {} });
      container.registerInstance(PipelineCustomizer, {
        name: "mine",
        canUse: name => name === "rows",
        configure: async builder => builder.filter(createFilter(async record => record.n !== 4)).use(ctx => { ctx.record.steps += "b"; }),
      });
    };`,
  );
  world.write(
    "elsewhere/plain.js",
    `import { DdbProcessor, DdbScanner, byType, createFilter } from "@webiny/data-transfer";
    export const preset = { name: "plain", description: "JavaScript", configure({ runner, pipelineBuilderFactory }) {
      const pipeline = name => pipelineBuilderFactory.create({ name, scanner: DdbScanner, processors: [DdbProcessor] });
      runner.register(pipeline("rows").filter(createFilter(byType("row"))).blackhole(() => false).use([async ctx => {
        const { n } = ctx.record;
        ctx.record.nested.long = "changed";
        ctx.replace({ PK: ctx.record.PK, SK: "A", steps: "a", was: ctx.original.nested.long.length, frozen: Object.isFrozen(ctx.original) });
        if (n === 0) ctx.putRecord({ PK: "EXTRA", SK: "A", colour: (await ctx.queryTargetRecord("SETTINGS")).colour });
        if (n === 1) ctx.record.title = (await ctx.querySourceRecord("ROW#1", "PARENT")).title;
        if (n === 2) ctx.record.title = await ctx.querySourceRecord("ROW#2", "PARENT");
        if (n === 3) { ctx.putRecord({ PK: "NEVER", SK: "A" }); ctx.blackhole(); }
      }]).build(), pipeline("rest").blackhole().build());
    } };`,
  );
  const { byPipeline, stderr } = await world.run(0, "./elsewhere/plain.js");
  expect(byPipeline).toEqual({ transferred: { rows: 3 }, blackholed: { rows: 1, rest: 2 } });
  expect(stderr).toMatch(/customizer "idle" matches no pipeline/);
  const row = (n, more) => ({ PK: `ROW#${n}`, SK: "A", steps: "ab", was: 200, frozen: true, ...more });
  const others = ["SETTINGS", "EXTRA"].map(PK => ({ PK, SK: "A", colour: "teal" }));
  expectSameItems(
    await world.target.items("target"),
    [row(0), row(1, { title: "Found" }), row(2, { title: null }), ...others].map(typed),
  );
});

test("a user's scanner needs no source table, and its failed records can be retried", async () => {
  const world = await createWorld();
  await world.target.createTable("target");
  world.configure({ source: { dynamodb: undefined, s3: undefined } });
  world.preset(
    "own",
    `class Days {
      async listShards() { return ["x", "y", "z"]; }
      async *scan(PK) { yield { PK, SK: "A", at: new Date(0), price: api.NumberValue.from("0.12345678901234567890123") }; }
    }
    container.register(api.Scanner.createImplementation({ implementation: Days, dependencies: [] }));
    runner.register(pipeline("all", undefined, Days).use(ctx => {
      if (ctx.record.PK !== "y" || process.env.MENDED) ctx.record.at = ctx.record.at.toISOString();
    }).build());`,
  );
  const { runId, failedByCause } = await world.run(2, "own");
  expect(Object.keys(failedByCause)).toEqual([expect.stringMatching(/^Attribute at is a Date/)]);
  expect((await world.cli(["retry", runId], { env: { MENDED: "1" } })).code).toBe(0);
  const item = PK => ({
    ...typed({ PK, SK: "A", at: "1970-01-01T00:00:00.000Z" }),
    price: { N: "0.12345678901234567890123" },
  });
  expectSameItems(await world.target.items("target"), ["x", "y", "z"].map(item));
});

test("a failing processor fails its segment only, and after-hooks still run and can fail the run", async () => {
  const world = await createWorld();
  await world.seed(rows(20));
  world.preset(
    "fragile",
    `class Fragile {
      async checkAccess() { throw new Error("no idea"); }
      async execute() {}
      afterShard({ segment }) { if (segment === 1 && !process.env.MENDED) throw new Error("cannot finish"); }
    }
    container.register(api.Processor.createImplementation({ implementation: Fragile, dependencies: [] }));
    container.registerInstance(api.AfterTransferHook, { execute() { throw new Error("hook broke"); } });
    runner.register(pipeline("all", [api.DdbProcessor, Fragile]).build());`,
  );
  const first = await world.run(1, "fragile");
  expect(first.stderr).toMatch(/unknown +Fragile\n +no idea/);
  expect(first.errors).toEqual(["segment-1: cannot finish", expect.stringContaining("hook broke")]);
  expect(first.segments.unfinished).toEqual(["segment-1"]);

  // Such a processor may hold its work back for afterShard, so its segment starts over.
  const scanned = world.source.itemsScanned();
  const { code, json } = await world.cli(["--resume", first.runId, "--json"], { env: { MENDED: "1" } });
  expect({ code, ...json }).toMatchObject({
    code: 1,
    transferred: 20,
    errors: [expect.stringContaining("hook broke")],
  });
  expect(world.source.itemsScanned() - scanned).toBe(20 - first.transferred);
});
