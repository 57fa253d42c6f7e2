import { setImmediate } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { NumberValue as SdkNumberValue } from "@aws-sdk/lib-dynamodb";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as api from "../../src/index.ts";
import { documentText } from "../../src/stores/opensearch/documents.ts";
import { decodeItem, encodeItem } from "../../src/values/codec.ts";
import { CompanionRow } from "../../src/webiny/companion/CompanionRow.ts";
import { createWorld, rows, typed } from "../kit/index.js";
import { SEEDED, item as anyItem } from "../unit/arbitraries.js";
import { ownProcessor, runLoop } from "./loop.js";

const LONG = "0.12345678901234567890123";
const encoded = record => JSON.parse(encodeItem(record));
/** Untouched numbers keep their spelling, which the model does not. */
const respelled = items => items.map(item => encoded(decodeItem(item)));

/** What transformers do. `shared` lives as long as the worker, and `n` counts the steps taken. */
const STEPS = {
  set: (ctx, _, n) => (ctx.record.n = n),
  remove: ctx => delete ctx.record.long,
  changeDeep: (ctx, _, n) => ctx.record.nested.list.push(n),
  changeBytes: (ctx, _, n) => (ctx.record.nested.bytes[0] = n),
  changeSet: (ctx, _, n) => ctx.record.nested.tags.add(`t${n}`),
  reuseDefaults: (ctx, shared) => ctx.replace(Object.assign(shared.defaults, ctx.record)),
  shareNested: (ctx, shared) => (ctx.record.nested = shared.nested),
  spread: ctx => ctx.replace({ ...ctx.record }),
  clone: ctx => ctx.replace(structuredClone(ctx.record)),
  fromOriginal: ctx => (ctx.record.nested = ctx.original.nested),
  remember: (ctx, shared) => (shared.earlier = ctx.record),
  changeEarlier: (_, shared, n) => shared.earlier?.nested.list.push(-n),
  putRecord: ctx => ctx.putRecord(ctx.record),
  putShared: (ctx, shared, n) => ctx.putRecord(Object.assign(shared.row, { SK: `S${n}`, nested: shared.nested })),
  putPlain: ctx => ctx.addCommand({ key: "PUT_RECORD", table: "target", record: ctx.record }),
  putDocument: (ctx, _, n) => ctx.putDocument(`d${n}`, ctx.record),
  putAuditLog: (ctx, shared, n) => ctx.putAuditLog(Object.assign(shared.row, { TYPE: "auditLog.log", n })),
  ownCommand: (ctx, shared) => ctx.addCommand(Object.assign(shared.command, { record: ctx.record })),
  pause: () => setImmediate(),
  blackhole: (ctx, _, n) => n % 5 === 0 && ctx.blackhole(),
};

function transformersOf(steps) {
  const nested = { list: [], bytes: new Uint8Array(1), tags: new Set(["shared"]) };
  const shared = { defaults: { currency: "EUR" }, nested, row: { PK: "ROW" }, command: { key: "OWN" } };
  let n = 0;
  return [ctx => void (ctx.documentId = "own"), ...steps.map(name => ctx => STEPS[name](ctx, shared, ++n))];
}

/** Decodes whole items, and encodes each write at the moment that it is queued. */
async function naively(items, transformers) {
  const all = { table: [], documents: [], audit: [], own: [] };
  for (const item of items) {
    let writes = [];
    const ctx = {
      record: decodeItem(item),
      original: decodeItem(item),
      replace: record => (ctx.record = record),
      putRecord: record => writes.push(["table", encoded(record)]),
      putDocument: (_, record) => writes.push(["documents", JSON.parse(documentText(encoded(record)))]),
      putAuditLog: record => record.TYPE === "auditLog.log" && writes.push(["audit", encoded(record)]),
      addCommand: ({ key, record }) => writes.push([key === "OWN" ? "own" : "table", encoded(record)]),
      blackhole: () => (ctx.isBlackholed = true),
    };
    for (const transformer of transformers) await transformer(ctx);
    ctx.putRecord(ctx.record);
    ctx.putDocument("own", ctx.record);
    if (ctx.isBlackholed) writes = [];
    for (const [place, value] of writes) all[place].push(value);
  }
  return all;
}

test("whatever transformers do to their objects, the loop writes what a model that copies at every step does", async () => {
  const program = fc.record({
    steps: fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: 10 }),
    extras: fc.array(anyItem, { minLength: 1, maxLength: 7 }),
    flushEvery: fc.constantFrom(1, 2, 500),
    overlapsFlush: fc.boolean(),
  });
  const property = fc.asyncProperty(program, async ({ steps, extras, flushEvery, overlapsFlush }) => {
    const nested = { M: { list: { L: [] }, bytes: { B: "AA==" }, tags: { SS: ["own"] } } };
    const items = extras.map((M, n) => ({
      ...typed({ PK: `P${n}`, SK: "A", long: "x".repeat(100) }),
      rate: { N: LONG },
      extra: { M },
      nested,
    }));
    const own = [];
    const Own = ownProcessor({
      overlapsFlush,
      async execute(commands) {
        await setImmediate();
        own.push(...commands.get("OWN").map(({ record }) => encoded(record)));
      },
    });
    const processors = [api.DdbProcessor, api.SearchIndexProcessor, api.AuditLogProcessor, Own];
    const run = await runLoop(items, transformersOf(steps), { processors, own: [Own], flushEvery });
    const documents = run.writes["index documents"].map(({ text }) => JSON.parse(text));

    expect(run.causes).toEqual(items.map(() => undefined));
    expect({ table: respelled(run.items()), documents, audit: respelled(run.items("table audit")), own }).toEqual(
      await naively(items, transformersOf(steps)),
    );
  });
  await fc.assert(property, { ...SEEDED, numRuns: Number(process.env.PROPERTY_RUNS ?? 200) });
});

test("a record that nothing changed is written as the very bytes that were scanned", async () => {
  const scanned = [];
  const sourceOf = record => (scanned.push(record.item), record);
  const run = await runLoop(rows(2), [ctx => ctx.account.source.label().key.includes("0") && ctx.record.PK], {
    sourceOf,
  });
  expect(run.writes["table target"].map((item, n) => item === scanned[n])).toEqual([true, true]);
});

test("companion rows that share one object keep their own documents and forms", async () => {
  const row = {};
  const data = {};
  const items = [typed({ PK: "a", SK: "L", index: "i" }), typed({ PK: "b", SK: "L", index: "i" })];
  const reuse = ctx => {
    ctx.putRecord({
      PK: "extra",
      SK: "L",
      index: "i",
      data: Object.assign(data, { of: ctx.record.PK, at: new Date(0) }),
    });
    ctx.replace(Object.assign(row, ctx.record));
  };
  const run = await runLoop(items, [reuse], { processors: [api.OsProcessor], sourceOf: one => new CompanionRow(one) });
  const documentOf = ({ data }) => data && JSON.parse(gunzipSync(Buffer.from(data.M.value.S, "base64")));
  const at = new Date(0).toISOString();
  expect(run.items("table rows").map(item => [item.PK.S, documentOf(item)])).toEqual([
    ["extra", { of: "a", at }],
    ["a", undefined],
    ["extra", { of: "b", at }],
    ["b", undefined],
  ]);
});

describe("users' own processors", () => {
  test("get the objects that they were given, where those are unchanged, and instances keep their private parts", async () => {
    const settings = { sent: [] };
    class Notify {
      key = "OWN";
      #secret = "kept";
      constructor(record) {
        Object.assign(this, { record, settings });
      }
      secret() {
        return this.#secret;
      }
    }
    const Own = ownProcessor({
      async execute(commands) {
        for (const one of commands.get("OWN")) one.settings.sent.push([one.record.n, one.secret?.()]);
      },
    });
    const queue = ({ addCommand, record }) => {
      addCommand(new Notify(record));
      addCommand({ key: "OWN", record, settings });
      record.n = "changed";
    };
    await runLoop(rows(2), [queue], { processors: [Own], own: [Own], flushEvery: 1 });
    expect(settings.sent).toEqual(
      [0, 1].flatMap(n => [
        [n, "kept"],
        [n, undefined],
      ]),
    );
  });

  test("can still change a put in onEnd and in execute, and mend what DynamoDB cannot store", async () => {
    const Before = ownProcessor({
      async execute(commands) {
        for (const { record } of commands.get("PUT_RECORD")) record.at = record.at?.getTime() ?? "never";
      },
    });
    const After = ownProcessor({ onEnd: ctx => void (ctx.record.n += 10), async execute() {} });
    const stamp = ({ record }) => void (record.at = record.n === 0 ? new Date(5) : undefined);
    const run = await runLoop(rows(2), [stamp], {
      processors: [Before, api.DdbProcessor, After],
      own: [Before, After],
    });
    expect(run.items().map(decodeItem)).toMatchObject([
      { n: 10, at: 5 },
      { n: 11, at: "never" },
    ]);
  });
});

describe("what a transformer does after it has returned", () => {
  /** `work` comes while the record's writes are on their way. */
  function runLate(work) {
    let late;
    return runLoop(rows(1), [ctx => void (ctx.record.n++, (late = () => work(ctx)))], { beforeWrite: () => late() });
  }

  test("is noticed even if the last write is acknowledged first", async () => {
    const world = await createWorld();
    await world.seed(rows(1));
    world.configure({ pipeline: { segments: 1 } });
    world.preset(
      "late",
      `runner.register(pipeline("all").use(ctx => {
        const timer = setInterval(() => existsSync("written") && (clearInterval(timer), ctx.putRecord({})), 5);
      }).build());`,
      `import { existsSync } from "node:fs";`,
    );
    const write = world.target.intercept("BatchWriteItem", async ({ forward }) => {
      const reply = await forward();
      setTimeout(() => world.write("written", ""), 100);
      return reply;
    });
    expect((await world.run(2, "late")).output).toContain("queued a write after it had returned");
    expect(write.fired).toBe(1);
  });

  test.each([
    ["queued a write", ctx => ctx.putRecord({ PK: "late", SK: "A" })],
    ["replaced its record", ctx => (ctx.record = {})],
    ["blackholed its record", ctx => ctx.blackhole()],
    ["left its record behind", ctx => ctx.leaveBehind("late")],
  ])("fails the record: %s", async (what, work) => {
    const run = await runLate(work);
    expect(run.causes).toEqual([expect.stringContaining(`A transformer ${what} after it had returned. Await it`)]);
  });

  test("stops the run if the record has been counted", async () => {
    const contexts = [];
    const keep = ctx => contexts.push(ctx) === 4 && contexts[0].putRecord({ PK: "late", SK: "A" });
    await expect(runLoop(rows(5), [keep], { flushEvery: 1 })).rejects.toThrow(
      /The record \S+0 : \S+ was written without/,
    );
  });

  test("is warned of if it changes the record in place, which a reused object is not", async () => {
    const late = await runLate(ctx => (ctx.record.masked = true));
    expect(late.warnings).toEqual([expect.stringContaining("changed after their transformers have returned")]);
    const defaults = {};
    expect((await runLoop(rows(3), [ctx => ctx.replace(Object.assign(defaults, ctx.record))])).warnings).toEqual([]);
  });
});

describe("a long decimal", () => {
  const item = { ...typed({ PK: "P", SK: "A" }), rate: { N: LONG }, rates: { NS: [LONG, "1"] } };
  const withRate = change => runLoop([item], [({ record }) => void (record.rate = change(record.rate))]);

  test.each([
    ["structuredClone", rate => structuredClone(rate)],
    ["a spread", rate => ({ ...rate })],
    ["JSON", rate => JSON.parse(JSON.stringify(rate))],
    ["its text", rate => structuredClone(api.NumberValue.from(`${rate}`))],
    ["the SDK's class", rate => new SdkNumberValue(String(rate))],
  ])("stays exact through %s", async (_, change) => {
    expect((await withRate(change)).items()).toEqual([item]);
  });

  test.each([
    ["+", rate => rate + 1],
    ["+ from the left", rate => 1 + rate],
    ["+ on a copy", rate => structuredClone(rate) + 1],
    ["* on a copy", rate => ({ ...rate }) * 2],
  ])("fails the record under %s", async (_, change) => {
    const run = await withRate(change);
    expect(run.items()).toEqual([]);
    expect(run.accounts[0].outcome).toBe("failed");
  });

  test("can be compared and rounded, and a copy is masked as a number", async () => {
    expect((await withRate(rate => rate > 0 && Number(rate))).items()[0].rate).toEqual({ N: String(Number(LONG)) });
    const mask = api.pseudonymizeAttributes(["rate", "rates"], { secret: "0123456789abcdef" });
    const direct = await runLoop([item], [mask]);
    const cloned = await runLoop([item], [ctx => ctx.replace(structuredClone(ctx.record)), mask]);
    expect(cloned.items()).toEqual(direct.items());
    expect(cloned.items()[0].rate).toEqual({ N: expect.not.stringContaining(LONG) });
  });
});
