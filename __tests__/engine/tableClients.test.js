import { expect, test } from "vitest";
import { awsError, createWorld, plain, rows, typed } from "../kit/index.js";

/** Writes a preset that runs `code` once. Gives a function that runs it and resolves to what `code` returned. */
function runOnce(world, code) {
  world.preset(
    "client",
    `runner.register(pipeline("one").filter(api.createFilter(({ PK }) => PK === "ROW#0")).use(async ctx => {
      const [source, target] = [api.SourceDynamoDbClient, api.TargetDynamoDbClient].map(one => container.resolve(one));
      ctx.record.result = await (async () => { ${code} })();
      ctx.account.note("Result", JSON.stringify(ctx.record.result));
    }).build());`,
  );
  return async (...args) => JSON.parse(Object.keys((await world.run(...args)).notes.Result)[0]);
}

test("scan yields only the wanted sort key, at most its limit, across pages and segments", async () => {
  const world = await createWorld();
  await world.seed([...rows(12), ...["a", "b", "c"].map(PK => typed({ PK, SK: "L" }))]);
  const smallPages = world.source.intercept("Scan", call => call.forward({ ...call.input, Limit: 2 }));
  const run = runOnce(
    world,
    `const keys = async options => { const found = []; for await (const { PK } of source.scan("source", options)) found.push(PK); return found; };
    const halves = await Promise.all([0, 1].map(segment => keys({ segment, totalSegments: 2, sortKeyEquals: "L" })));
    const limited = await Promise.all([{}, { limit: 5 }, { limit: 0 }, { limit: 99 }, { limit: 2, sortKeyEquals: "L" }].map(keys));
    const refused = await Promise.all([{ limit: -1 }, { segment: 1 }].map(options => keys(options).catch(error => error.name)));
    return [halves.flat().sort(), limited.map(found => found.length), refused];`,
  );

  expect(await run(0, "client")).toEqual([
    ["a", "b", "c"],
    [15, 5, 0, 15, 2],
    ["UserError", "UserError"],
  ]);
  expect(smallPages.fired).toBeGreaterThan(20);
});

test("updateAttribute sets one path if its condition holds, and only in a real run", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  const entry = { PK: "entry", SK: "L", version: 2, data: { title: "kept", "a.b": { live: 1 } } };
  await world.target.put("target", [typed(entry)]);
  const stored = async () => (await world.target.items("target")).map(plain).filter(({ SK }) => SK === "L");
  const run = runOnce(
    world,
    `const update = (PK, equals, value) =>
      target.updateAttribute("target", { key: { PK, SK: "L" }, path: ["data", "a.b", "live"], value, condition: { attribute: "version", equals } });
    return [await update("entry", 2, null), await update("entry", "2", 5), await update("absent", 2, 5), await update("entry", 2).catch(error => error.name)];`,
  );
  const answers = ["written", "condition-failed", "condition-failed", "UserError"];

  expect(await run(0, "client", "--dry-run")).toEqual(answers);
  expect(world.target.writeCalls()).toBe(0);

  const throttle = world.target.intercept("UpdateItem", awsError("ThrottlingException"), { times: 1 });
  expect(await run(0, "client")).toEqual(answers);
  expect(throttle.fired).toBe(1);
  expect(await stored()).toEqual([{ ...entry, data: { title: "kept", "a.b": { live: null } } }]);

  await world.target.put("target", [typed(entry)]);
  await world.start("client", "verify", "--repair", "--yes").done;
  expect(world.target.calls("BatchGetItem")).toBeGreaterThan(3);
  expect(await stored()).toEqual([entry]);
});
