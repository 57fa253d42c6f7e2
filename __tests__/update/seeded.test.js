// UPDATE_SEEDS=200 runs more seeds. A seed fixes the data and the dice, not the order in which requests arrive.
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { canonicalItem } from "../../src/sandbox/canonicalItem.ts";
import { SandboxTables } from "../../src/sandbox/SandboxTables.ts";
import { startSandboxDynamoDb } from "../../src/sandbox/servers.ts";
import { RESET, awsError, expectSameItems, plain, serve, typed } from "../kit/index.js";
import { Application, TRANSFORMER, itemsOf } from "./Application.js";
import { workers } from "./InProcessWorker.js";
import { linesIn, runsIn } from "./runs.js";

vi.mock("../../src/run/orchestrator/WorkerProcess.ts", () => import("./InProcessWorker.js"));

const SEEDS = Array.from({ length: Number(process.env.UPDATE_SEEDS ?? 6) }, (_, n) => n + 1);
const GUARDS = [{}, { guard: ["kind", "unit"] }, { versionAttribute: "version" }];
const ACTIONS = ["increment", "increment", "increment", "annotate", "annotate", "reprice", "delete"];
const HOT = { ThrottlingReasons: [{ reason: "TableWriteKeyRangeThroughputExceeded" }] };
const fired = { throttles: 0, lostReplies: 0, kills: 0, outrun: 0, retries: 0, conflicts: 0, doubts: 0 };

const textsOf = records => records.map(typed).map(canonicalItem).sort();

function dice(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return (state >>> 0) / 2 ** 32;
  };
}

/** A table behind a server at which the application and the faults strike, between any two of a worker's requests. */
async function stormyTable(random, options) {
  const sandbox = await startSandboxDynamoDb();
  const tables = new SandboxTables(sandbox.send);
  const app = new Application(tables, random, { hasVersions: "versionAttribute" in options });
  const storm = { actions: ACTIONS, inserts: true, killsLeft: 2 };
  const maybeKill = (worker, chance) => {
    if (worker.isKilled || storm.killsLeft === 0 || random() >= chance) return;
    worker.isKilled = true;
    storm.killsLeft--;
    fired.kills++;
  };
  workers.onSave = worker => maybeKill(worker, 0.02);

  async function answer(operation, text, worker) {
    if (!worker) return sandbox.send(operation, JSON.parse(text));
    const isWrite = /^(Update|Put|Delete|Transact)/.test(operation);
    const named = [...text.matchAll(/"(?:old|new)#(\d+)"/g)].map(([, id]) => app.things[id]);
    if (named.length > 0 && random() < 0.25) await app.act(app.pick(storm.actions), app.pick(named));
    if (random() < 0.2) await app.act(app.pick(storm.actions), app.pick(app.things));
    if (storm.inserts && random() < 0.05) await app.insert({ isLate: true });
    if (worker.isKilled) return awsError("AccessDeniedException");

    const roll = random();
    if (roll < 0.06) return (fired.throttles++, awsError("ThrottlingException", isWrite && roll < 0.03 ? HOT : {}));
    if (isWrite && roll < 0.08) return RESET;
    if (isWrite && roll < 0.1) return awsError("TransactionConflictException");
    if (isWrite && roll < 0.105) return awsError("ValidationException");
    if (operation === "BatchGetItem") for (const thing of named) thing.wasLookedAt = true;
    const reply = await sandbox.send(operation, JSON.parse(text));
    if (reply.status !== 200) fired.outrun++;
    if (isWrite) maybeKill(worker, 0.03);
    if (worker.isKilled) return awsError("AccessDeniedException");
    return isWrite && roll > 0.88 ? (fired.lostReplies++, RESET) : reply;
  }

  let last = Promise.resolve();
  const server = await serve(async ({ headers }, body) => {
    const worker = workers.byKey.get(/Credential=(\w+)/.exec(headers.authorization)[1]);
    const reply = await (last = last.then(() =>
      answer(headers["x-amz-target"].split(".")[1], body.toString(), worker),
    ));
    return reply === RESET ? reply : { status: reply.status, body: JSON.stringify(reply.body) };
  });
  const dir = realpathSync(mkdtempSync(join(tmpdir(), "ddb-transfer-test-")));
  onTestFinished(async () => {
    await server.stop();
    await last;
    await sandbox.stop();
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  });

  await tables.createTable("source");
  for (let n = 0; n < 30; n++) await app.insert();
  const runs = runsIn({ dir, source: server, write: (name, text) => writeFileSync(join(dir, name), text) });
  const stored = async () => (await last, await tables.items("source")).map(plain).map(({ version, ...rest }) => rest);
  return { app, storm, runs, stored };
}

/** Resumes after each kill and retries what failed. Gives every run's last summary. */
async function toTheEnd(runs, first, resume) {
  const summaries = [];
  for (let summary = await first; ; summary = await runs.retry(summary.runId)) {
    while (summary.status === "failed") {
      expect(summary.errors).toEqual(["Killed."]);
      const { runId, command } = summary;
      summary = await (command === "retry" ? runs.retry(summaries.at(-1).runId, { resume: runId }) : resume(runId));
    }
    summaries.push(summary);
    if (summary.failed === 0) return summaries;
    expect(
      Object.keys(summary.failedByCause).filter(cause => !/ValidationException|refused 8 times/.test(cause)),
    ).toEqual([]);
    fired.retries++;
  }
}

test.each(SEEDS)(
  "seed %i: an update under writes, faults and kills matches the model, and so does its undo",
  async seed => {
    const options = GUARDS[seed % GUARDS.length];
    const { app, storm, runs, stored } = await stormyTable(dice(seed), options);
    const pipeline = { segments: 1 + (seed % 2), ranges: seed % 4 < 2 ? 1 : 2 };
    const tuning = { flushEvery: 8 };

    const [{ runId }] = await toTheEnd(runs, runs.update(TRANSFORMER, { options, pipeline, tuning }), runs.resume);

    const updated = await stored();
    const isConverted = ({ id, isLate, isDeleted, isPinned }) => {
      if (isDeleted) return Boolean(isPinned);
      // What is inserted behind the scan keeps its shape.
      return !isLate || !updated.some(({ PK, unit }) => PK === `old#${id}` && !unit);
    };
    const expected = app.things.flatMap(thing => itemsOf(thing, { isConverted: isConverted(thing) }));
    expectSameItems(updated.map(typed), expected.map(typed));

    Object.assign(storm, { actions: ["increment", "increment", "reprice"], inserts: false, killsLeft: 2 });
    const undos = await toTheEnd(runs, runs.undo(runId), resume => runs.undo(runId, { resume }));

    const notes = undos.flatMap(({ files }) => (files.notes ? linesIn(files.notes) : []));
    const listed = title => new Set(notes.filter(note => note.title.startsWith(title)).map(({ key }) => key));
    const [doubted, conflicts] = [listed("In the table now"), listed("Conflicts")];
    const restored = await stored();
    fired.conflicts += conflicts.size;
    fired.doubts += doubted.size;
    for (const thing of app.things) {
      const key = `old#${thing.id} : A`;
      let wanted = itemsOf(thing, { isConverted: Boolean(thing.isPinned) });
      let found = restored.filter(({ id }) => id === thing.id);
      // Where a deletion's reply was lost, the log has the item as it was last read, and the summary lists it.
      if (doubted.has(key) && (thing.isDeleted || options.guard)) {
        found = found.map(({ PK, kind }) => ({ PK, kind }));
        wanted = [{ PK: `old#${thing.id}`, kind: "stale" }];
      }
      const about = JSON.stringify({ thing, notes: notes.filter(note => note.key === key) });
      expect(textsOf(found), about).toEqual(textsOf(wanted));
      if (thing.isPinned && !thing.isLate) expect(conflicts).toContain(key);
    }
  },
);

afterAll(() => {
  if (process.env.UPDATE_SEEDS)
    console.log(fired, `${(process.cpuUsage().user + process.cpuUsage().system) / 1e6} CPU seconds`);
});

test("the faults did strike", () => {
  for (const kind of ["throttles", "lostReplies", "kills", "outrun", "conflicts"])
    expect(fired[kind], kind).toBeGreaterThan(0);
});
