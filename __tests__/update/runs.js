// Runs in place through the real orchestrator, in this process. A test file that uses them mocks WorkerProcess.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { orchestrate } from "../../src/run/orchestrator/orchestrate.ts";
import { inlineProject } from "../../src/run/session/Session.ts";
import { undoRequest } from "../../src/run/update/undoRequest.ts";
import { createWorld, typed } from "../kit/index.js";

export const linesIn = path =>
  gunzipSync(readFileSync(path))
    .toString()
    .trim()
    .split("\n")
    .map(line => JSON.parse(line));

/** `world` needs `dir`, `write` and `source.url`. Each call gives the summary, with all that was said as `log`. */
export function runsIn(world) {
  async function run(makeRequest, { agrees = true } = {}) {
    const said = [];
    const reporter = {
      log: (_level, message) => said.push(message),
      output: line => said.push(line),
      canConfirm: true,
      confirm: async question => said.push(question) && agrees,
    };
    for (const event of ["header", "preflight", "started", "progress", "progressEnded"]) reporter[event] = () => {};
    const cwd = process.cwd();
    process.chdir(world.dir);
    try {
      const summary = await orchestrate(await makeRequest(), reporter, new AbortController().signal);
      const { scanned, changed = 0, deleted = 0, restored = 0, conflicts = 0, unchanged, failed } = summary;
      expect(unchanged).toBeGreaterThanOrEqual(0);
      expect(changed + deleted + restored + conflicts + unchanged + failed, "the totals").toBe(scanned);
      return { ...summary, log: said.join("\n") };
    } finally {
      process.chdir(cwd);
    }
  }

  let files = 0;
  return {
    /** `body` sees `ctx` and `record`. */
    update(body, { options, pipeline, tuning, agrees, ...request } = {}) {
      const transform = `${world.dir}/change${++files}.ts`;
      world.write(`change${files}.ts`, `export default async ctx => { const { record } = ctx; ${body} };`);
      const source = {
        region: "us-east-1",
        credentials: { accessKeyId: "source-key", secretAccessKey: "secret" },
        dynamodb: { tableName: "source", endpoint: world.source.url },
      };
      const config = {
        source,
        target: { region: "us-east-1" },
        pipeline: { segments: 1, ranges: 1, transform, ...pipeline },
        tuning: { ddb: { initialBackoffMs: 1 }, ...tuning },
      };
      const project = inlineProject({ places: ["ddb:source"], config });
      const inPlace = { side: "source", options };
      return run(() => ({ command: "update", preset: "copy-ddb", project, inPlace, ...request }), { agrees });
    },
    resume: runId => run(() => ({ command: "update", resume: runId })),
    retry: (runId, request) => run(() => ({ command: "retry", retryOf: runId, ...request })),
    undo: (runId, { options, ...request } = {}) =>
      run(() => undoRequest(runId, { command: "undo", ...request }, options)),
  };
}

export const item = (PK, rest) => typed({ PK, SK: "A", ...rest });
export const cents = (PK, price, rest) => item(PK, { price, unit: "cent", ...rest });
export const TO_CENTS = `if (record.unit !== "cent") Object.assign(record, { price: record.price * 100, unit: "cent" });`;

/** A world whose table `source` holds `items`, with the runs on it. */
export async function liveTable(items, keys, indexes) {
  const world = await createWorld();
  await world.seed(items, keys, indexes);
  const db = world.source;
  return {
    world,
    db,
    ...runsIn(world),
    stored: () => db.items("source"),
    put: (...added) => db.put("source", added),
    remove: PK => db.call("DeleteItem", { TableName: "source", Key: item(PK) }),
    /** Lets the application act once a worker has scanned, and before it writes. */
    afterScan: act =>
      db.intercept(
        "Scan",
        call => (isOfWorker(call) ? call.forward().then(async reply => (await act(), reply)) : undefined),
        { times: 1 },
      ),
  };
}

const isOfWorker = ({ request }) => request.headers.authorization.includes("Credential=worker");
