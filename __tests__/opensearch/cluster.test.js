import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import { clusterError, rows, STALL, STALL_BODY } from "../kit/index.js";
import { companionWorld, indexWorld, row } from "./worlds.js";

const PRESET = "index-opensearch";
const authorizations = cluster => [...new Set(cluster.log.splice(0).map(({ headers }) => headers.authorization))];

describe("the cluster connection", () => {
  it.each([
    ["es", false],
    ["aoss", true],
  ])("signs as %s with the target's credentials, over the body", async (service, serverless) => {
    const { world, cluster } = await indexWorld(
      rows(2, () => ({ text: "é😀" })),
      { serverless },
    );
    const hashes = [];
    cluster.intercept("Bulk", ({ headers, text }) => {
      hashes.push(headers["x-amz-content-sha256"] === createHash("sha256").update(text).digest("hex"));
    });
    await world.call(0, PRESET);
    const scope = new RegExp(`Credential=target-key/\\d+/us-east-1/${service}/.*x-amz-content-sha256`);
    for (const header of authorizations(cluster)) expect(header).toMatch(scope);
    expect(new Set(hashes)).toEqual(new Set([true]));
  });

  it("uses basic auth or none, and never shows the password", async () => {
    const auth = { username: "admin", password: "p@ss:word-1" };
    const { world, cluster, configure } = await indexWorld(rows(1), { index: { auth } });
    const basic = [`Basic ${btoa("admin:p@ss:word-1")}`];
    await world.call(0, PRESET);
    expect(authorizations(cluster)).toEqual(basic);

    configure({ index: { endpoint: cluster.url.replace("//", "//admin:p%40ss%3Aword-1@") } });
    expect((await world.run(0, PRESET, "--dry-run")).output).not.toContain("word-1");
    expect(authorizations(cluster)).toEqual(basic);

    configure({ index: { auth: "none" } });
    await world.call(0, PRESET, { dryRun: true });
    expect(authorizations(cluster)).toEqual([undefined]);
  });

  it("retries 429 and 5xx answers while it prepares an index, and takes a lost race for success", async () => {
    const { world, cluster } = await companionWorld([row(1)]);
    const rules = [
      cluster.intercept("IndexExists", { status: 429 }, { times: 3 }),
      cluster.intercept("CreateIndex", clusterError(503, "unavailable"), { times: 2 }),
      cluster.intercept("CreateIndex", call => (cluster.create("posts"), call.forward())),
      cluster.intercept("PutSettings", clusterError(500, "exception"), { times: 2 }),
    ];
    expect((await world.call(0, "copy-os")).transferred).toBe(1);
    expect(rules.map(rule => rule.fired)).toEqual([3, 2, 1, 2]);
  });

  it("gives up on a request or a reply that stalls, and sends it again", async () => {
    const tuning = { os: { requestTimeoutMs: 1000, maxRetries: 8 } };
    const { world, cluster } = await indexWorld(rows(1), { tuning });
    const stalls = [STALL, STALL_BODY].map(stall => cluster.intercept("Bulk", stall, { times: 1 }));
    expect((await world.call(0, PRESET)).transferred).toBe(1);
    expect(stalls.map(rule => rule.fired)).toEqual([1, 1]);
  });

  it("probes both companion tables and the cluster before any write", async () => {
    const { world, cluster } = await companionWorld([], {
      source: { tableName: "no-a" },
      target: { tableName: "no-b" },
    });
    const denial = cluster.intercept("ListIndexes", { status: 403, body: '{"Message":"not authorized"}' });
    const { output } = await world.call(1, "copy-os");
    expect(output).toContain("1 denied, 2 missing");
    for (const part of ["source.opensearch.tableName", "target.opensearch.tableName", "es:ESHttpHead"]) {
      expect(output).toContain(part);
    }
    expect(denial.fired).toBe(1);
  });

  it("gives users' code OpenSearchClient, which writes nothing in a dry run", async () => {
    const { world, cluster } = await companionWorld([row(1)]);
    cluster.create("old", { settings: { refresh_interval: "5s" } });
    world.preset(
      "own",
      `const client = container.resolve(api.OpenSearchClient);
      runner.register(pipeline("Own", [api.OsProcessor], api.OsScanner).use(async ctx => {
        await client.createIndex("new");
        await client.putIndexSettings("old", { index: { refresh_interval: "9s" } });
        const seen = [await client.indexExists("new"), await client.getIndexSettings("old"), await client.listIndexes()];
        ctx.account.note("Seen", JSON.stringify(seen));
      }).build());`,
    );
    const seen = async (...args) => JSON.parse(Object.keys((await world.run(0, "own", ...args)).notes.Seen)[0]);
    expect(await seen("--dry-run")).toEqual([false, { refreshInterval: "5s" }, [{ index: "old" }]]);
    expect(cluster.writeCalls() + world.target.writeCalls()).toBe(0);
    expect(await seen()).toEqual([true, { refreshInterval: "9s" }, [{ index: "old" }, { index: "new" }]]);
  });
});
