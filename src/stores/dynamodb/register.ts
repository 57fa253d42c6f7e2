import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import type { Container } from "../../di/index.ts";
import { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { RateGate } from "../aws/RateGate.ts";
import { DdbProcessor } from "./DdbProcessor.ts";
import { DdbScanner } from "./DdbScanner.ts";
import { DynamoDbClient, SourceDynamoDbClient, TargetDynamoDbClient } from "./DynamoDbClient.ts";
import { ItemSource, SourceTableScan } from "./ItemSource.ts";
import { ConfiguredTable, ItemTarget } from "./ItemTarget.ts";
import { NewTables, NewTablesImpl } from "./NewTables.ts";
import { replicationWarning } from "./replicationAttributes.ts";
import { TablePart } from "./TablePart.ts";
import { Tables, TablesImpl } from "./Tables.ts";

export function registerDynamoDb(container: Container): void {
  for (const service of [TablesImpl, NewTablesImpl, SourceTableScan, DdbScanner, DdbProcessor]) {
    container.register(service).inSingletonScope();
  }
  const { partitionKeys, sample } = container.resolve(MigrationConfig).source.dynamodb ?? {};
  if (partitionKeys || sample) container.register(TablePart).inSingletonScope();
  container.registerInstance(SummaryWarnings, replicationWarning);
  const shared = () => [container.resolve(Tables), container.resolve(Delivery), container.resolve(RateGate)] as const;
  container.registerFactory(SourceDynamoDbClient, () => new DynamoDbClient("source", ...shared()));
  container.registerFactory(TargetDynamoDbClient, () => new DynamoDbClient("target", ...shared()));
  container.registerFactory(ItemTarget, () => {
    const config = container.resolve(MigrationConfig);
    // A preset with its own scanner needs no source table.
    const source = config.source.dynamodb || config.source.export ? container.resolve(ItemSource) : undefined;
    return new ConfiguredTable(config, container.resolve(Tables), container.resolve(NewTables), source);
  });
}
