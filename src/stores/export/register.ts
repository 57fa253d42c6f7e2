import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import type { Container } from "../../di/index.ts";
import { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { JournalHome } from "../../state/journals.ts";
import { RunStore } from "../../state/RunStore.ts";
import { ItemSource } from "../dynamodb/ItemSource.ts";
import { ItemTarget } from "../dynamodb/ItemTarget.ts";
import { FileTarget } from "../files/FileTarget.ts";
import { outputFileAt } from "../files/write/OutputFile.ts";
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

  const spec = target.export;
  const isFile = spec.format !== undefined || spec.path === "-";
  const create = (): ExportTarget | FileTarget => {
    const run = container.resolve(TransferContext);
    const s3 = container.resolve(S3Clients).open("target");
    const items = source.dynamodb || source.export ? container.resolve(ItemSource) : undefined;
    const common = [run, container.resolve(RunStore), container.resolve(Delivery), items] as const;
    if (isFile) {
      return new FileTarget({ ...spec, format: spec.format ?? "typed" }, outputFileAt(spec.path, s3), ...common);
    }
    return new ExportTarget(new ExportWriter(openFolder(spec.path, s3), run), ...common);
  };
  let created: ExportTarget | FileTarget | undefined;
  const shared = (): ExportTarget | FileTarget => (created ??= create());
  container.registerFactory(ItemTarget, shared);
  container.registerFactory(SummaryWarnings, shared);
  if (!isFile) container.registerFactory(JournalHome, () => (shared() as ExportTarget).home);
}
