import { gzipJson } from "../../src/webiny/envelopes.ts";
import { WEBINY_INDEXES } from "../../src/webiny/sample/sampleProject.ts";
import { createWorld, startOpenSearch, typed } from "../kit/index.js";
import { opened, readTarget } from "../webiny/project.js";

const QUICK_RETRIES = { os: { maxRetries: 0, retryScheduleMs: [1, 1] } };

async function worldWithCluster(serverless) {
  const [world, cluster] = await Promise.all([createWorld(), startOpenSearch({ serverless })]);
  world.onStop(cluster.stop);
  const where = { endpoint: cluster.url, service: serverless ? "opensearch-serverless" : "opensearch" };
  return { world, cluster, where };
}

/** A source table of typed items, and the index `rows` as the only target. */
export async function indexWorld(items, { keys, serverless, ...options } = {}) {
  const { world, cluster, where } = await worldWithCluster(serverless);
  await world.seed(items, keys);
  const configure = ({ index, tuning, ...config } = {}) =>
    world.configure({
      target: { dynamodb: undefined, s3: undefined, searchIndex: { ...where, index: "rows", ...index } },
      tuning: { ...QUICK_RETRIES, ...tuning },
      ...config,
    });
  configure(options);
  return { world, cluster, configure };
}

/** Both companion tables, the source's filled with plain `rows`. `source` and `target` extend each side's `opensearch`. */
export async function companionWorld(rows, { primary = [], serverless, ...options } = {}) {
  const { world, cluster, where } = await worldWithCluster(serverless);
  await world.seed(primary.flat().map(typed), undefined, WEBINY_INDEXES);
  await Promise.all([world.source.createTable("source-os"), world.target.createTable("target-os")]);
  await world.source.put("source-os", rows.map(typed));
  const configure = ({ source, target, code, ...config } = {}) =>
    world.configure(
      {
        source: { opensearch: { tableName: "source-os", ...source } },
        target: { opensearch: { tableName: "target-os", indexPrefix: "", ...where, ...target } },
        tuning: QUICK_RETRIES,
        ...config,
      },
      code,
    );
  configure(options);
  return { world, cluster, configure };
}

export const row = (n, index = "posts") => ({ PK: `ROW#${n}`, SK: "L", index, data: gzipJson({ n }) });

/** The target's rows by `<PK> <SK>`, with `data` as v6 reads it. */
export async function targetRows(world) {
  const { records } = await readTarget(world, "target-os");
  const open = record => (record.data?.compression ? { ...record, data: opened(record.data) } : record);
  return Object.fromEntries(records.map(record => [`${record.PK} ${record.SK}`, open(record)]));
}
