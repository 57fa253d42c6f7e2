// The config as users' code sees it. webiny/data-transfer requires a table and a bucket on both sides, so code written for
// it reads `config.source.dynamodb.tableName` with no check. These are the same values, typed so that it compiles.
import type * as z from "zod";
import type { Abstraction } from "../di/index.ts";
import { createConfig as createLoadedConfig } from "./createConfig.ts";
import { MigrationConfig as LoadedConfig, type Side } from "./MigrationConfig.ts";
import { migrationConfigSchema as schema } from "./schema.ts";
import type { MigrationConfiguration as Loaded, MigrationConfigurationInput } from "./schema.ts";

/** `dynamodb` and `s3` are typed as present. Where the config leaves one out, it is undefined. */
export type MigrationConfiguration = Loaded & Record<Side, Required<Pick<Loaded[Side], "dynamodb" | "s3">>>;

/** Validates at once and returns the trimmed config. Throws an error that lists every wrong key. */
export const createConfig = createLoadedConfig as (input: MigrationConfigurationInput) => MigrationConfiguration;

export const migrationConfigSchema = schema as unknown as z.ZodType<
  MigrationConfiguration,
  MigrationConfigurationInput
>;

/** Resolves to the loaded config. */
export const MigrationConfig = LoadedConfig as Abstraction<MigrationConfiguration>;
export namespace MigrationConfig {
  export type Interface = MigrationConfiguration;
}
