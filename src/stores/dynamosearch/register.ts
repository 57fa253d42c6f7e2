import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { ItemSource } from "../dynamodb/ItemSource.ts";
import { DocumentKey, DocumentKeyImpl } from "./DocumentKey.ts";
import { DynamoSearchProcessor } from "./DynamoSearchProcessor.ts";
import { IndexChangesImpl } from "./IndexChanges.ts";
import { IndexLoadImpl } from "./IndexLoad.ts";
import { IndexTableImpl } from "./IndexTable.ts";

export function registerDynamoSearch(container: Container): void {
  for (const service of [IndexTableImpl, IndexLoadImpl, IndexChangesImpl, DynamoSearchProcessor]) {
    container.register(service).inSingletonScope();
  }
  container.registerFactory(DocumentKey, () => {
    const { source, target } = container.resolve(MigrationConfig);
    const items = source.dynamodb || source.export ? container.resolve(ItemSource) : undefined;
    return new DocumentKeyImpl(target.dynamoSearch?.keys, items);
  });
}
