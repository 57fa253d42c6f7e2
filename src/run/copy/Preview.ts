import { bootstrap } from "../../bootstrap.ts";
import { loadInlineConfig, type InlineConfig } from "../../config/loadConfig.ts";
import { MigrationConfig, settingsOf, type Side } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { openRunStore } from "../../state/manifest.ts";
import { createPacer } from "../../stores/aws/RateGate.ts";
import { ItemSource } from "../../stores/dynamodb/ItemSource.ts";
import type { TableDescription } from "../../stores/dynamodb/KeySchema.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { findExport } from "../../stores/export/findExport.ts";
import { openFolder, type Folder } from "../../stores/export/Folder.ts";
import { LooseFiles } from "../../stores/files/LooseFiles.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { S3Clients } from "../../stores/s3/S3Client.ts";
import { StoreError, UserError } from "../../support/errors.ts";
import { RunLogger } from "../session/RunLogger.ts";

/** Reads what must be known of a config's stores before there is a run. It can write nothing. */
export class Preview {
  readonly #container: Container;
  readonly #config: MigrationConfig.Interface;

  constructor(inline: InlineConfig) {
    const { config } = loadInlineConfig(inline);
    const store = openRunStore("preview");
    const run = { runId: "preview", command: "transfer", dryRun: true, repair: false, folder: store.location } as const;
    const { logger } = new RunLogger(config, "error", () => {});
    this.#container = bootstrap({ config, run, logger, store, reserve: createPacer(settingsOf(config)) });
    this.#config = config;
  }

  async tableNames(side: Side): Promise<string[]> {
    const wire = this.#container.resolve(Tables).wire(side, "dynamodb");
    const names: string[] = [];
    let ExclusiveStartTableName: string | undefined;
    do {
      const reply = await wire.json<{ TableNames?: string[]; LastEvaluatedTableName?: string }>(
        "ListTables",
        { ExclusiveStartTableName },
        { resource: `the tables in ${this.#config[side].region}` },
      );
      names.push(...(reply.TableNames ?? []));
      ExclusiveStartTableName = reply.LastEvaluatedTableName;
    } while (ExclusiveStartTableName);
    return names;
  }

  sourceFolder(): Folder {
    return openFolder(this.#config.source.export!.path, this.#container.resolve(S3Clients).open("source"));
  }

  /** The tables that a dump, a model or a request file names. */
  async tablesInSource(): Promise<readonly string[]> {
    const options = this.#config.source.export!;
    const found = await findExport(this.sourceFolder(), options);
    return found ? new LooseFiles(found, options, undefined, this.#container.resolve(Logger)).tables() : [];
  }

  /** `shown` is what the preflight says of it, and is unset if it is out of reach. */
  async source(): Promise<{ shown?: string; definition?: TableDescription }> {
    const source = this.#container.resolve(ItemSource);
    const [{ status, cause = "" }] = await source.checkAccess();
    return status === "ok" ? { shown: cause, definition: await source.describe() } : {};
  }

  /** The preflight reports whatever else keeps a table out of reach. */
  async table(side: Side): Promise<TableDescription | "missing" | "unknown"> {
    const table = this.#container.resolve(Tables).open(side, this.#config[side].dynamodb!.tableName);
    try {
      return await table.describe({ quickly: true });
    } catch (error) {
      return error instanceof StoreError && error.kind === "missing" ? "missing" : "unknown";
    }
  }

  /** A table is reached by its name, so other credentials would lead to a namesake of the one that an ARN means. */
  async refuseOtherAccounts(): Promise<void> {
    for (const side of ["source", "target"] as const) {
      const { accountId, dynamodb } = this.#config[side];
      if (!accountId || !dynamodb) continue;
      const table = await this.table(side);
      if (typeof table === "object" && String(table.TableArn).split(":")[4] === accountId) continue;
      const found = typeof table === "object" ? `lead to ${table.TableArn}` : `reach no table ${dynamodb.tableName}`;
      const flag = side === "source" ? "--from-profile" : "--to-profile";
      throw new UserError(
        `The ${side}'s ARN is in account ${accountId}, but the credentials ${found}. Pass ${flag} for that account.`,
      );
    }
  }
}
