// The real loop and processors in this process, over items in memory. Writes are collected instead of made.
import { format } from "node:util";
import { bootstrap } from "../../src/bootstrap.ts";
import { createConfig } from "../../src/config/createConfig.ts";
import { Delivery } from "../../src/delivery/Delivery.ts";
import * as api from "../../src/index.ts";
import { PipelineBuilderFactory } from "../../src/pipeline/PipelineBuilderFactory.ts";
import { PipelineRunner } from "../../src/pipeline/PipelineRunner.ts";
import { ItemRecord } from "../../src/stores/dynamodb/ItemRecord.ts";
import { ItemSource } from "../../src/stores/dynamodb/ItemSource.ts";
import { Item } from "../../src/values/Item.ts";
import { CompanionIndexes } from "../../src/webiny/companion/CompanionIndexes.ts";

const NOWHERE = "http://127.0.0.1:9";
const side = name => ({
  region: "us-east-1",
  credentials: { accessKeyId: "test", secretAccessKey: "test" },
  dynamodb: { tableName: name, endpoint: NOWHERE },
});

/** A processor of the user's own, whose `execute` is `onCommands`. */
export function ownProcessor(members) {
  class Own {
    async checkAccess() {
      return [];
    }
  }
  Object.assign(Own.prototype, members);
  return api.Processor.createImplementation({ implementation: Own, dependencies: [] });
}

/** `items` are typed. `sourceOf` wraps each record. `beforeWrite` may hold a flush back. */
export async function runLoop(items, transformers, options = {}) {
  const { processors = [api.DdbProcessor], own = [], flushEvery = 500, sourceOf = record => record } = options;
  const config = createConfig({
    source: { ...side("source"), opensearch: { tableName: "source-rows" } },
    target: {
      ...side("target"),
      auditLog: { dynamodb: { tableName: "audit" } },
      opensearch: { tableName: "rows", endpoint: NOWHERE, service: "opensearch", indexPrefix: "" },
      searchIndex: { endpoint: NOWHERE, index: "documents" },
    },
    tuning: { flushEvery },
  });
  const result = { writes: {}, warnings: [], accounts: [] };
  const logger = { debug() {}, info() {}, warn: (...args) => result.warnings.push(format(...args)) };
  const run = { runId: "1", command: "transfer", dryRun: false, repair: false, folder: "" };
  const container = bootstrap({ config, run, logger, store: {}, reserve: () => 0 });
  container.resolve(Delivery).write = async (target, writes) => {
    await options.beforeWrite?.();
    (result.writes[target.place] ??= []).push(...writes.map(({ value }) => value));
  };
  container.registerInstance(CompanionIndexes, { prepare: async () => undefined });
  container.registerInstance(ItemSource, { describe: async () => undefined });
  for (const processor of own) container.register(processor);

  const builder = container
    .resolve(PipelineBuilderFactory)
    .create({ name: "all", scanner: api.DdbScanner, processors });
  for (const transformer of transformers) builder.use(transformer);
  const runner = container.resolve(PipelineRunner).register(builder.build());
  async function* pages() {
    for (const item of items)
      yield { records: [sourceOf(new ItemRecord(Item.fromTyped(item), undefined, { isUnique: true }))] };
  }
  await runner.process(runner.groups()[0], pages(), {
    commit: pages => void result.accounts.push(...pages.flatMap(page => page.accounts)),
  });
  return {
    ...result,
    items: (place = "table target") => (result.writes[place] ?? []).map(item => item.typed()),
    causes: result.accounts.map(account => account.cause),
  };
}
