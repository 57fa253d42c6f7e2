import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import type { Container } from "../../di/index.ts";
import { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { JournalHome } from "../../state/journals.ts";
import { RunStore } from "../../state/RunStore.ts";
import { ItemSource } from "../dynamodb/ItemSource.ts";
import { ItemTarget } from "../dynamodb/ItemTarget.ts";
import { S3Clients } from "../s3/S3Client.ts";
import { ExportWriter } from "./ExportWriter.ts";
import { ExportSource } from "./ExportSource.ts";
import { ExportTarget } from "./ExportTarget.ts";
import { openFolder } from "./Folder.ts";

/** After `registerDynamoDb`: on a side that has an export, it takes the table's place. */
export function registerExports(container: Container): void {
  const { source, target } = container.resolve(MigrationConfig);
  if (source.export) container.register(ExportSource).inSingletonScope();
  if (!target.export) return;

  const create = (): ExportTarget => {
    const run = container.resolve(TransferContext);
    const folder = openFolder(target.export!.path, container.resolve(S3Clients).open("target"));
    const items = source.dynamodb || source.export ? container.resolve(ItemSource) : undefined;
    return new ExportTarget(
      new ExportWriter(folder, run),
      run,
      container.resolve(RunStore),
      container.resolve(Delivery),
      items,
    );
  };
  let created: ExportTarget | undefined;
  const shared = (): ExportTarget => (created ??= create());
  container.registerFactory(ItemTarget, shared);
  container.registerFactory(SummaryWarnings, shared);
  container.registerFactory(JournalHome, () => shared().home);
}
