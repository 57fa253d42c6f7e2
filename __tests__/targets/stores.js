// Each function sets a world up for one kind of target, as conformance.js describes.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { posting } from "../dynamosearch/indexWorld.js";
import { awsError, plain, s3Error, startOpenSearch, typed } from "../kit/index.js";

const pipeline = { segments: 1 };
const ONLY = { dynamodb: undefined };
const byKey = records => Object.fromEntries(records.map(({ PK, text }) => [PK, text]));
const filesIn = (world, folder) => (world.exists(folder) ? readdirSync(world.path(folder)) : []);

const refusing = (world, text) =>
  world.target.intercept("BatchWriteItem", ({ input }) =>
    JSON.stringify(input).includes(text) ? awsError("ValidationException") : undefined,
  );

export function table(world) {
  world.configure({ pipeline });
  return {
    processor: "api.DdbProcessor",
    contents: async () => byKey((await world.target.items("target")).map(plain)),
    plant: (PK, text) => world.target.put("target", [typed({ PK, SK: "A", text })]),
    drop: PK => world.target.call("DeleteItem", { TableName: "target", Key: typed({ PK, SK: "A" }) }),
    refuse: key => refusing(world, `"PK":{"S":"${key}"}`),
  };
}

export function bucket(world) {
  const { s3 } = world;
  world.configure({ pipeline });
  for (const text of ["one", "two", "three", "four", "five", "both", "moved"]) s3.put("source-files", text, text);
  return {
    processor: "api.S3Processor",
    transformer: "ctx => ctx.copyFile(ctx.record.text, ctx.record.PK)",
    contents: () =>
      Object.fromEntries(s3.keys("target-files").map(key => [key, `${s3.get("target-files", key).body}`])),
    plant: (key, text) => s3.put("target-files", key, text),
    drop: key => s3.bucket("target-files").delete(key),
    refuse: key =>
      s3.intercept(["CopyObject", "PutObject"], call =>
        call.key === key ? s3Error(400, "InvalidRequest") : undefined,
      ),
  };
}

export async function openSearch(world) {
  const cluster = await startOpenSearch();
  world.onStop(cluster.stop);
  world.configure({
    pipeline,
    target: { ...ONLY, searchIndex: { endpoint: cluster.url, service: "opensearch", index: "rows" } },
  });
  const documents = () => cluster.indexes.get("rows")?.documents ?? new Map();
  return {
    cluster,
    processor: "api.SearchIndexProcessor",
    contents: () => byKey([...documents().values()].map(text => JSON.parse(text))),
    plant: (PK, text) => documents().set(`${PK}|A`, JSON.stringify({ PK, SK: "A", text })),
    drop: PK => documents().delete(`${PK}|A`),
    refuse(key) {
      const fault = { fired: 0 };
      cluster.refuse = document =>
        document?.PK === key && ++fault.fired && { status: 400, type: "mapper_parsing_exception" };
      return fault;
    },
  };
}

export function dynamoSearch(world) {
  const dynamoSearch = {
    tableName: "postings",
    endpoint: world.target.url,
    fields: [{ name: "text", analyzer: "standard" }],
  };
  world.configure({ pipeline, target: { ...ONLY, dynamoSearch } });
  const rows = async () => (await world.target.items("postings").catch(() => [])).filter(row => row.k);
  const keyOf = row => /^S(.*);SA$/.exec(row.k.S)[1];
  async function drop(key) {
    for (const { p, s } of (await rows()).filter(row => keyOf(row) === key)) {
      await world.target.call("DeleteItem", { TableName: "postings", Key: { p, s } });
    }
  }
  return {
    processor: "api.DynamoSearchProcessor",
    contents: async () => Object.fromEntries((await rows()).map(row => [keyOf(row), row.p.S.slice("text;".length)])),
    async plant(key, text) {
      const own = (await rows()).filter(row => keyOf(row) === key).map(row => Object.assign(row, typed({ z: [9] })));
      await world.target.put("postings", [...own, posting(`text;${text}`, `S${key};SA`, [0], 1)]);
    },
    drop,
    refuse: key => refusing(world, `"S${key};SA"`),
  };
}

export function file(world) {
  const common = exported(world);
  world.configure({ pipeline, target: { ...ONLY, export: { path: "./out.json", format: "plain" } } });
  return { ...common, contents: () => byKey(world.exists("out.json") ? JSON.parse(world.read("out.json")) : []) };
}

export function exported(world) {
  world.configure({ pipeline, target: { ...ONLY, export: { path: "./out" } } });
  const linesOf = name => `${gunzipSync(readFileSync(world.path("out/data", name)))}`.trimEnd().split("\n");
  return {
    processor: "api.DdbProcessor",
    transformer: `ctx => { if (ctx.record.text === "huge") ctx.record.text = "x".repeat(500_000); }`,
    contents: () =>
      byKey(
        filesIn(world, "out/data")
          .flatMap(linesOf)
          .map(line => plain(JSON.parse(line).Item)),
      ),
    refuse: () => ({ text: "huge" }),
  };
}

export function example(world) {
  const manual = readFileSync(new URL("../../docs/targets.md", import.meta.url), "utf8");
  world.write("lib/files.ts", /^```ts\n(.*?)^```/ms.exec(manual)[1]);
  world.configure({ pipeline });
  const pathOf = key => `out/${encodeURIComponent(`${key}|A`)}.json`;
  return {
    head: `import { FilesProcessor } from "../lib/files.ts";`,
    register: "container.register(FilesProcessor);",
    processor: "FilesProcessor",
    contents: () => byKey(filesIn(world, "out").flatMap(name => parsedIfWhole(world, `out/${name}`))),
    plant: (PK, text) => world.write(pathOf(PK), JSON.stringify({ PK, SK: "A", text })),
    drop: key => rmSync(world.path(pathOf(key)), { force: true }),
    refuse: () => ({ text: "x".repeat(20_000) }),
  };
}

/** A follower may be writing or removing the file. */
function parsedIfWhole(world, name) {
  try {
    return [JSON.parse(world.read(name))];
  } catch {
    return [];
  }
}
