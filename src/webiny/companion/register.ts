import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { BeforeTransferHook } from "../../pipeline/hooks.ts";
import { ReservedTables } from "../../stores/dynamodb/DdbProcessor.ts";
import { CompanionIndexesImpl } from "./CompanionIndexes.ts";
import { IndexConfigurationProvider } from "./IndexConfigurationProvider.ts";
import { OsProcessor } from "./OsProcessor.ts";
import { OsScanner } from "./OsScanner.ts";

export function registerCompanion(container: Container): void {
  for (const service of [CompanionIndexesImpl, OsScanner, OsProcessor]) container.register(service).inSingletonScope();
  container.registerFactory(IndexConfigurationProvider, () => ({ getConfiguration: (_, base) => base }));
  container.registerFactory(ReservedTables, () => {
    const { opensearch } = container.resolve(MigrationConfig).target;
    return opensearch ? [opensearch.tableName] : [];
  });
  container.registerInstance(BeforeTransferHook, {
    // Users' transformers may name indexes with Webiny's own code, which reads this.
    execute() {
      const { opensearch } = container.resolve(MigrationConfig).target;
      if (opensearch) process.env.OPENSEARCH_INDEX_PREFIX = opensearch.indexPrefix;
    },
  });
}
