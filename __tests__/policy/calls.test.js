// Runs every built-in preset, records its calls, and holds them against the policy for that very command.
import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { policiesFor } from "../../src/run/policy/policies.ts";
import { openProject } from "../../src/run/session/Session.ts";
import { sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import { FIELDS, articles } from "../dynamosearch/indexWorld.js";
import { addStream, awsError, createWorld, rows, s3Error, startOpenSearch, typed, until } from "../kit/index.js";
import { row } from "../opensearch/worlds.js";
import { entry, published, seedSystem } from "../update/webinySystem.js";
import { seedProject } from "../webiny/project.js";
import { ACCOUNT, audit, record } from "./recorder.js";

vi.setConfig({ testTimeout: 400_000 });

/** Only a failed upload is aborted, only a resume reads or deletes parts of an export, and few tables have a TTL. */
const RARE = /AbortMultipartUpload$|^TargetExport s3:(Get|Delete)Object|DescribeTimeToLive$/;
/** Which look-ups a migration makes depends on the records. */
const LOOK_UPS = /dynamodb:Query$/;
const EXTRA = typed({ PK: "extra", SK: "A" });

async function setUp(preset) {
  const [world, cluster] = [await createWorld(), await startOpenSearch()];
  world.onStop(cluster.stop);
  const { clusterUrl, take } = await record(world, cluster);
  const { configure } = world;
  world.configure = ({ source, target, ...rest } = {}) =>
    configure({
      pipeline: { segments: 1 },
      source: { accountId: ACCOUNT, ...source },
      target: { accountId: ACCOUNT, ...target },
      ...rest,
    });
  world.configure();

  /** `spare` matches the actions that other data would need. `run` replaces the plain run of the command. */
  async function check(line, { spare = /^$/, code = 0, run } = {}) {
    const [command, ...flags] = line.split(" ");
    const has = flag => flags.includes(`--${flag}`);
    const options = { dryRun: has("dry-run"), createTarget: has("create-target"), deleteExtra: has("delete-extra") };
    const project = await openProject(world.path("config.ts"));
    const state = has("state") ? flags.at(-1) : undefined;
    const request = {
      ...options,
      repair: has("repair"),
      system: flags[flags.indexOf("--system") + 1],
      state,
      command,
      project,
      preset,
      offline: true,
    };
    const policies = await policiesFor(request, () => {});
    project.loader.forget();
    take();
    const result = await (run ? run() : world.run(code, preset, command, ...flags, "--yes"));
    const { denied, unused } = audit(policies, take());
    expect.soft(denied, `${line}: calls that the policy denies`).toEqual([]);
    expect
      .soft(
        unused.filter(one => !spare.test(one) && !RARE.test(one)),
        `${line}: allowed in vain`,
      )
      .toEqual([]);
    return result;
  }

  /** Follows the copy, then applies `change` and waits for `isApplied`. */
  const follow = (change, isApplied) => async () => {
    const stream = addStream(world.source);
    const running = world.start(preset, "follow", "--yes");
    await until("the stream is read", () => world.source.calls("GetRecords") > 2);
    await change(stream);
    await until("the change is applied", isApplied);
    running.kill("SIGINT");
    await running.done;
  };
  return { world, cluster, clusterUrl, check, follow };
}

const succeeds = async started => expect(await started.done).toMatchObject({ code: 0 });

async function seedWebiny(world, config) {
  const project = sampleProject({ articles: 3, images: 1 });
  const files = Object.fromEntries(project.files.map(({ key, body }) => [key, body]));
  await seedProject(world, [...project.primary()], { files, config });
  return project;
}

async function seedCompanions(world, items) {
  await world.source.createTable("source-os");
  await world.source.put("source-os", items.map(typed));
}

const companions = endpoint => ({
  source: { opensearch: { tableName: "source-os" } },
  target: { opensearch: { tableName: "target-os", endpoint, service: "opensearch", indexPrefix: "" } },
});

const SCENARIOS = {
  async "copy-ddb"({ world, check, follow }) {
    await world.source.createTable("source");
    await world.source.put("source", rows(3));
    const ttl = { TimeToLiveSpecification: { Enabled: true, AttributeName: "expires" } };
    await world.source.call("UpdateTimeToLive", { TableName: "source", ...ttl });
    await check("transfer --create-target");
    await check("transfer --dry-run");
    await check("verify");
    await world.target.put("target", [EXTRA, { ...rows(1)[0], changed: { S: "yes" } }]);
    await check("verify --repair --delete-extra");

    const refusal = world.target.intercept("BatchWriteItem", awsError("ValidationException"));
    const { runId } = await check("transfer", { code: 2 });
    refusal.remove();
    await check("retry", { run: () => succeeds(world.spawn(["retry", runId])) });
    const isApplied = async () => (await world.target.items("target")).length === 4;
    await check("follow", { run: follow(stream => stream.put(EXTRA), isApplied) });
  },

  async "fix-live"({ world, check }) {
    await seedSystem(world, entry("a", { L: published(1), P: published(1), "REV#0001": published(1) }));
    const run = mode => () =>
      succeeds(world.spawn(["fix-live", "--config", "config.ts", "--system", "target", mode, "--yes"]));
    // It reads an item again only when its write is outrun.
    await check("fix-live --system target --dry-run", { run: run("--dry-run"), spare: /BatchGetItem$/ });
    await check("fix-live --system target", { run: run("--live"), spare: /BatchGetItem$/ });
  },

  async "copy-files"({ world, check }) {
    await seedWebiny(world, {});
    for (const object of world.s3.bucket("source-files").values()) object.tags = { kind: "image" };
    await check("transfer", { spare: /SourceFiles s3:GetObjectTagging|Query/ });
    await check("verify", { spare: LOOK_UPS });
    world.s3.bucket("target-files").clear();
    const refusal = world.s3.intercept("CopyObject", s3Error(403, "AccessDenied"));
    await check("verify --repair", {
      spare: /TargetFiles s3:GetObjectTagging|BatchWriteItem|Query|SourceTable dynamodb:BatchGetItem/,
    });
    expect(refusal.fired).toBeGreaterThan(0);
  },

  async "copy-os"({ world, clusterUrl, check }) {
    await seedCompanions(world, [row(1)]);
    world.configure(companions(clusterUrl));
    await check("transfer --create-target", { spare: /UpdateTimeToLive/ });
    await check("verify");
  },

  async "index-opensearch"({ world, cluster, clusterUrl, check, follow }) {
    await world.seed(rows(3));
    world.configure({ target: { dynamodb: undefined, searchIndex: { endpoint: clusterUrl, index: "rows" } } });
    await check("transfer");
    await check("search", { run: () => succeeds(world.spawn(["search", "a", "--config", "config.ts"])) });
    cluster.pageSize = 2;
    await check("verify");
    cluster.indexes.delete("rows");
    await check("follow", {
      run: follow(
        stream => stream.put(EXTRA),
        () => cluster.indexes.get("rows")?.documents.size === 4,
      ),
    });
  },

  async "index-dynamosearch"({ world, check, follow }) {
    const items = articles(3);
    await world.seed(items);
    world.configure({ target: { dynamoSearch: { tableName: "index", fields: FIELDS } } });
    // These serve documents that the index has already.
    await check("transfer --create-target", { spare: /IndexTable dynamodb:BatchGetItem|IndexTableKeys/ });
    await check("search", { run: () => succeeds(world.spawn(["search", "fox", "--config", "config.ts"])) });
    await check("verify");
    const before = (await world.target.items("index")).length;
    const remove = stream => stream.remove({ PK: items[0].PK, SK: items[0].SK });
    await check("follow", { run: follow(remove, async () => (await world.target.items("index")).length < before) });
  },

  async "v5-to-v6-ddb"({ world, check }) {
    await seedWebiny(world, {});
    const spare = /dynamodb:Query$|Files s3:GetObjectTagging|AuditLogTable/;
    for (const line of ["transfer --dry-run", "transfer", "verify"]) await check(line, { spare });
  },

  async "v5-to-v6-os"({ world, clusterUrl, check }) {
    const project = await seedWebiny(world, companions(clusterUrl));
    await seedCompanions(world, [...project.companion()]);
    await world.target.createTable("target-os");
    for (const line of ["transfer", "verify"]) await check(line, { spare: LOOK_UPS });
  },
};

const BUILT_IN = readdirSync(new URL("../../presets", import.meta.url)).map(file => file.replace(/\.ts$/, ""));

test.each(BUILT_IN)("the policies for %s allow what it calls, and no more", async preset => {
  await SCENARIOS[preset](await setUp(preset));
});

test("so do those for exports and files in S3, and for part of a table", async () => {
  const { world, check } = await setUp("copy-ddb");
  await world.seed(rows(3));
  const inS3 = { dynamodb: undefined, export: { path: "s3://target-files/back*ups/1" } };
  world.configure({ target: inS3 });
  await check("transfer");
  world.configure({ source: { ...inS3, export: { path: `${inS3.export.path}/manifest-summary.json` } } });
  await check("transfer");
  world.configure({ target: { dynamodb: undefined, export: { path: "s3://target-files/rows.csv", format: "csv" } } });
  await check("transfer");
  world.configure({ source: { dynamodb: undefined, export: { path: "s3://target-files/rows.csv" } } });
  await check("transfer");
  world.configure({ source: { dynamodb: { partitionKeys: [rows(1)[0].PK.S] } } });
  await check("transfer");
});

test("so do those for update and undo", async () => {
  const { world, check } = await setUp("change");
  await world.seed(rows(3));
  const change = `({ record, putRecord, deleteRecord }) => {
    if (record.n === 0) record.seen = true;
    if (record.n === 1) putRecord({ PK: "extra", SK: "A" });
    if (record.n === 2) deleteRecord();
  }`;
  world.preset("change", `runner.register(pipeline("all").use(${change}).build());`);
  const { runId } = await check("update", { spare: LOOK_UPS });
  await check("undo --system source", { run: () => succeeds(world.spawn(["undo", runId, "--yes"])) });
});

test("so do those for a fleet", async () => {
  const { world, check } = await setUp("copy-ddb");
  await world.seed(rows(3));
  world.s3.createBucket("state");
  world.write("package.json", JSON.stringify({ dependencies: { "ddb-transfer": "file:./vendor/ddb-transfer.tgz" } }));
  const run = async () => {
    const engine = ["--engine", "kubernetes", "--image", "registry.test/transfer:1", "--state", "s3://state/runs"];
    const { runId } = await world.run(0, "copy-ddb", "fleet", "prepare", ...engine, "--yes");
    await succeeds(world.spawn(["fleet", "work", runId], { env: { JOB_COMPLETION_INDEX: "0" } }));
    await succeeds(world.spawn(["fleet", "finish", runId]));
  };
  await check("transfer --state s3://state/runs", { run });
});
