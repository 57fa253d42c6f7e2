import { afterEach, expect, test, vi } from "vitest";
import { ReplyError } from "../../src/stores/aws/faults.ts";
import { RetrierImpl } from "../../src/stores/aws/retry.ts";
import { noteProgress, waitingFor, watchingWaits } from "../../src/support/waits.ts";
import { createWorld, expectSameItems, rows, until } from "../kit/index.js";
import { runLoop } from "./loop.js";

afterEach(() => vi.useRealTimers());

/** What is said while `start`'s work waits for that many seconds. `start` gets a promise that ends the wait. */
async function saidWithin(seconds, start, eachSecond = () => {}) {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const said = [];
  let end;
  let isWaiting = false;
  const ended = new Promise(resolve => (end = resolve));
  const done = watchingWaits(
    message => said.push(message),
    () => start(() => ((isWaiting = true), ended)),
  );
  await until("the wait has begun", () => isWaiting);
  for (let n = 0; n < seconds; n++) {
    eachSecond();
    vi.advanceTimersByTime(1000);
  }
  end();
  await done;
  return said;
}

test("a transformer that never resolves is named with its record, again and again", async () => {
  const said = await saidWithin(62, wait =>
    runLoop(rows(1), [
      function lookUp() {
        return wait();
      },
    ]),
  );
  const key = `${rows(1)[0].PK.S} : ${rows(1)[0].SK.S}`;
  expect(said).toEqual(
    [30, 60].map(n => `Still waiting after ${n} s for the transformer lookUp on the record ${key}.`),
  );
});

test.each([
  [new ReplyError("ThrottlingException", "Slow down", 400), "is throttled (ThrottlingException: Slow down)"],
  [new Error("HTTP 503: no upstream"), /failed \(.*HTTP 503: no upstream\)/],
])("a request that is being retried is named with its last fault: %s", async (fault, expected) => {
  const retrier = new RetrierImpl({ generation: () => 0 }, { debug() {}, warn() {} }, { throttled: 0 });
  const options = { side: "target", action: "Scan of table t", settings: { maxRetries: 3, initialBackoffMs: 1 } };
  let attempts = 0;
  const said = await saidWithin(31, wait => retrier.run(options, () => (attempts++ ? wait() : Promise.reject(fault))));
  expect(said).toEqual([expect.stringContaining("Still waiting after 30 s for Scan of table t on the target, which ")]);
  expect(said[0]).toMatch(expected);
});

test("nothing is said while there is progress, or while nothing is awaited", async () => {
  expect(await saidWithin(100, wait => waitingFor("the writes", wait), noteProgress)).toEqual([]);
  expect(await saidWithin(100, wait => wait())).toEqual([]);
});

test("under a low cap, progress counts acknowledged writes, one signal ends the run, and it resumes exactly", async () => {
  const world = await createWorld();
  const items = rows(450, () => ({ text: "x".repeat(900) }));
  await world.seed(items);
  world.configure({ pipeline: { segments: 1 }, tuning: { ddb: { maxWriteUnits: 2 } } });
  const run = world.start("copy-ddb");
  await until("progress shows a record", () => / [1-9]\d* records/.test(run.output()));
  run.child.kill("SIGTERM");
  const { code, json } = await run.done;
  expect({ code, status: json.status }).toEqual({ code: 143, status: "interrupted" });
  expect((await world.target.items("target")).length).toBeLessThan(items.length);

  world.configure({ pipeline: { segments: 1 } });
  expect(await world.run(0, "copy-ddb", "--resume")).toMatchObject({ transferred: items.length });
  expectSameItems(await world.target.items("target"), items);
});

test("one signal ends a run whose transformer is in an endless loop, and whose after-hook never returns", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  world.configure({ pipeline: { segments: 1 } });
  world.preset(
    "stuck",
    `container.registerInstance(api.AfterTransferHook, new (class Restore { execute() { return new Promise(() => {}); } })());
    runner.register(pipeline("all").use(() => { writeFileSync("looping", ""); for (;;); }).build());`,
    `import { writeFileSync } from "node:fs";`,
  );
  const run = world.start("stuck");
  await until("the loop has begun", () => world.exists("looping"));
  run.child.kill("SIGINT");
  const { code, json, output } = await run.done;
  expect({ code, status: json.status }).toEqual({ code: 130, status: "interrupted" });
  expect(output).toContain("Stopped without waiting for");
});
