import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { DdbProcessor } from "./DdbProcessor.ts";
import { DdbScanner } from "./DdbScanner.ts";
import { DynamoDbClient, SourceDynamoDbClient, TargetDynamoDbClient } from "./DynamoDbClient.ts";
import { ItemSource, SourceTableScan } from "./ItemSource.ts";
import { ItemTarget, TargetTable } from "./ItemTarget.ts";
import { Tables, TablesImpl } from "./Tables.ts";
import { TargetTables, TargetTablesImpl } from "./TargetTables.ts";

export function registerDynamoDb(container: Container): void {
  for (const service of [TablesImpl, TargetTablesImpl, SourceTableScan, DdbScanner, DdbProcessor]) {
    container.register(service).inSingletonScope();
  }
  const shared = (): [Tables.Interface, TargetTables.Interface] => [
    container.resolve(Tables),
    container.resolve(TargetTables),
  ];
  container.registerFactory(SourceDynamoDbClient, () => new DynamoDbClient("source", ...shared()));
  container.registerFactory(TargetDynamoDbClient, () => new DynamoDbClient("target", ...shared()));
  container.registerFactory(ItemTarget, () => {
    const config = container.resolve(MigrationConfig);
    // A preset with its own scanner needs no source table.
    const source = config.source.dynamodb || config.source.export ? container.resolve(ItemSource) : undefined;
    return new TargetTable(config, ...shared(), source);
  });
}
