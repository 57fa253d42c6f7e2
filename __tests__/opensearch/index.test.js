import { describe, expect, it } from "vitest";
import { clusterError, loseReply, plain, rows } from "../kit/index.js";
import { indexWorld } from "./worlds.js";

const PRESET = "index-opensearch";
const documentsOf = items => Object.fromEntries(items.map(plain).map(item => [`${item.PK}|${item.SK}`, item]));

describe("index-opensearch", () => {
  it("creates the index from the template and keeps every value, after a dry run that writes nothing", async () => {
    const item = {
      id: { N: "1.50" },
      long: { N: "12345678901234567890123456789012345678" },
      nested: { M: { list: { L: [{ NULL: true }, { BOOL: false }, { S: "" }, { N: "0.10000000000000000001" }] } } },
      tags: { SS: ["b", 'a\n"'] },
      bytes: { B: "AAEC" },
    };
    const mappings = { properties: { tags: { type: "keyword" } } };
    const template = { settings: { refresh_interval: "7s" }, mappings, default_pipeline: "embed" };
    const { world, cluster } = await indexWorld([item], { keys: { id: "N" }, index: { template } });

    expect(await world.call(0, PRESET, { dryRun: true })).toMatchObject({ transferred: 1, metrics: { documents: 1 } });
    expect(cluster.writeCalls()).toBe(0);

    await world.call(0, PRESET);
    const index = cluster.indexes.get("rows");
    expect(index).toMatchObject({ mappings, settings: { refresh_interval: "7s", default_pipeline: "embed" } });
    expect(cluster.documents("rows")).toEqual({ 1.5: expect.objectContaining({ tags: ['a\n"', "b"], bytes: "AAEC" }) });
    const text = index.documents.get("1.5");
    expect(text).toContain('"long":12345678901234567890123456789012345678');
    expect(text).toContain('"nested":{"list":[null,false,"",0.10000000000000000001]}');

    // What the pipeline adds is no difference, but a changed last digit is.
    index.documents.set("1.5", text.replace("5678,", "5679,").replace("{", '{"embedding":[0.25],'));
    expect((await world.call(2, PRESET, { verify: true })).samples.different).toEqual(["index rows: 1.5 (long)"]);
  });

  it("resends after 429s, 503s and a lost reply, and keeps a mapping error for retry", async () => {
    const items = rows(120);
    const { world, cluster } = await indexWorld(items);
    const busy = cluster.intercept("Bulk", clusterError(429, "rejected_execution_exception"), { times: 3 });
    const lost = cluster.intercept("Bulk", loseReply, { times: 1 });
    const tries = new Map();
    cluster.refuse = ({ n }, id) => {
      tries.set(n, (tries.get(n) ?? 0) + 1);
      if (n === 13) return { status: 400, type: "mapper_parsing_exception", reason: `field [n] of ${id}` };
      if (n % 10 < 2 && tries.get(n) < 3) return { status: n % 10 ? 503 : 429, type: "busy" };
    };

    const summary = await world.call(2, PRESET);
    expect([busy.fired, lost.fired, tries.get(10), tries.get(11)]).toEqual([3, 1, 3, 3]);
    expect(summary.failedByCause).toEqual({ "OpenSearch refused the document (mapper_parsing_exception).": 1 });
    expect(cluster.documents("rows")).toEqual(documentsOf(items.toSpliced(13, 1)));

    cluster.refuse = () => undefined;
    expect((await world.run(0, PRESET, "retry", summary.runId)).transferred).toBe(1);
    expect(cluster.documents("rows")).toEqual(documentsOf(items));
  });

  it("splits a request that is refused as a whole, and fails only the documents to blame", async () => {
    const items = rows(60, n => ({ text: n === 1 ? "poison" : "é".repeat(n === 0 ? 9000 : 500) }));
    const { world, cluster } = await indexWorld(items);
    cluster.maxBytes = 8000;
    const refusal = clusterError(400, "illegal_argument_exception");
    const poisoned = cluster.intercept("Bulk", ({ text }) => (text.includes("poison") ? refusal : undefined));
    expect((await world.call(2, PRESET)).failedByCause).toEqual({
      "The document is larger than the cluster accepts.": 1,
      "OpenSearch refused the document.": 1,
    });
    expect(poisoned.fired).toBeGreaterThan(1);
    expect(cluster.documents("rows")).toEqual(documentsOf(items.slice(2)));
  });

  it("sizes requests by bytes", async () => {
    const { world, cluster } = await indexWorld(rows(40));
    world.preset(
      "large",
      `runner.register(pipeline("Large", [api.SearchIndexProcessor]).use(ctx => { ctx.record.text = "é".repeat(2e5); }).build());`,
    );
    const sizes = [];
    cluster.intercept("Bulk", ({ text }) => void sizes.push(Buffer.byteLength(text)));
    await world.call(0, "large");
    expect(Math.max(...sizes)).toBeLessThanOrEqual(5 * 1024 * 1024);
    expect(Math.max(...sizes)).toBeGreaterThan(4 * 1024 * 1024);
    expect(cluster.indexes.get("rows").documents.size).toBe(40);
  });

  it("stops, and blames no record, when the index takes no writes", async () => {
    const { world, cluster } = await indexWorld(rows(10));
    cluster.refuse = () => ({ status: 403, type: "cluster_block_exception", reason: "index write blocked" });
    const summary = await world.call(1, PRESET);
    expect(summary).toMatchObject({ failed: 0, transferred: 0, errors: [expect.stringContaining("write blocked")] });
    expect(cluster.refresh("rows")).toBeUndefined();
  });

  it.each([false, true])("verify finds, repairs and deletes (Serverless: %s)", async serverless => {
    const items = rows(30);
    const { world, cluster } = await indexWorld(items, { serverless });
    expect(await world.call(2, PRESET, { verify: true })).toMatchObject({ missing: 30, extra: 0 });
    await world.call(0, PRESET);
    const { documents } = cluster.indexes.get("rows");
    documents.delete("ROW#1|A");
    documents.set("ROW#2|A", documents.get("ROW#2|A").replace("{", '{"more":1,')).set("zz\tstray", "{}");
    cluster.pageSize = 7;

    const writes = cluster.writeCalls();
    expect(await world.call(2, PRESET, { verify: true })).toMatchObject({
      checked: 30,
      missing: 1,
      different: 1,
      extra: 1,
    });
    expect(cluster.writeCalls()).toBe(writes);
    const mended = await world.call(0, PRESET, { verify: true, repair: true, deleteExtra: true, yes: true });
    expect(mended).toMatchObject({ repaired: 2, deleted: 1 });
    expect(cluster.documents("rows")).toEqual(documentsOf(items));
    expect(cluster.scrolls.size).toBe(0);
  });

  it("verify fails rather than miss extras when a page of ids is lost", async () => {
    const { world, cluster } = await indexWorld([]);
    for (const id of "abcde") (cluster.indexes.get("rows") ?? cluster.create("rows")).documents.set(id, "{}");
    cluster.pageSize = 2;
    const lost = cluster.intercept("Scroll", loseReply, { times: 1 });
    expect((await world.call(1, PRESET, { verify: true })).errors).toEqual([expect.stringContaining("missed some")]);
    expect(lost.fired).toBe(1);
  });

  it("takes ids and extra documents from users' transformers, and reports ids that collide", async () => {
    const { world, cluster } = await indexWorld(rows(5));
    world.preset(
      "own",
      `runner.register(pipeline("Own", [api.SearchIndexProcessor]).use(ctx => {
        const { n } = ctx.record;
        if (n === 0) ctx.putDocument("extra", { of: new Set([2, 1]) });
        if (n === 1) ctx.record.SK = "moved";
        else ctx.replace({ n });
        if (n === 2 || n === 3) ctx.documentId = "shared";
        if (n === 4) ctx.documentId = "";
      }).build());`,
    );
    expect(await world.call(2, "own")).toMatchObject({ collisions: 1, failed: 1 });
    expect(cluster.documents("rows")).toEqual({
      "ROW#0|A": { n: 0 },
      "ROW#1|moved": { PK: "ROW#1", SK: "moved", TYPE: "row", n: 1 },
      extra: { of: [1, 2] },
      shared: { n: expect.any(Number) },
    });
  });

  it("names the key to correct for a bad index name or template, before it scans", async () => {
    const { world, cluster, configure } = await indexWorld(rows(1), { index: { index: "logs-*" } });
    expect((await world.call(1, PRESET)).output).toContain('target.searchIndex.index cannot be "logs-*"');
    configure();
    const refusal = cluster.intercept("CreateIndex", clusterError(400, "mapper_parsing_exception", "No such type"));
    expect((await world.call(1, PRESET)).output).toMatch(/No such type.*target\.searchIndex\.template/);
    expect([refusal.fired, world.source.calls("Scan")]).toEqual([1, 0]);
  });
});
