import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { UserError, messageOf } from "../support/errors.ts";
import { keepSecret } from "../support/secrets.ts";
import { createConfig } from "./createConfig.ts";
import type { ModuleLoader } from "./ModuleLoader.ts";
import type { MigrationConfiguration, MigrationConfigurationInput } from "./schema.ts";
import { takeConfigWarnings } from "./warnings.ts";

export interface LoadedConfig {
  readonly path: string;
  readonly config: MigrationConfiguration;
  readonly warnings: readonly string[];
}

/** Imports and validates a config file. Its relative paths become absolute against its own directory. */
export async function loadConfig(file: string, loader: ModuleLoader): Promise<LoadedConfig> {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new UserError(`There is no config file at ${path}. Pass the path of your config.ts to --config.`);
  }
  const { default: exported } = await loader.import(path);
  if (exported === undefined) {
    throw new UserError(`${path} has no default export. End it with: export default createConfig({ ... });`);
  }
  let config: MigrationConfiguration;
  try {
    config = createConfig(exported as MigrationConfigurationInput);
  } catch (cause) {
    throw new UserError(`${path}: ${messageOf(cause)}`, { cause });
  }

  const absolute = (relative: string): string => resolve(dirname(path), relative);
  const { pipeline, source, target } = config;
  if (pipeline?.modelsDir) pipeline.modelsDir = absolute(pipeline.modelsDir);
  if (pipeline?.presetsDir) pipeline.presetsDir = absolute(pipeline.presetsDir);
  for (const side of [source, target]) {
    if (side.export && !side.export.path.startsWith("s3://")) side.export.path = absolute(side.export.path);
    if (typeof side.credentials === "object") keepSecret(...Object.values(side.credentials));
  }
  if (typeof target.searchIndex?.auth === "object") keepSecret(target.searchIndex.auth.password);

  const warnings = takeConfigWarnings();
  if (source.auditLog?.dynamodb?.tableName) {
    warnings.push("source.auditLog is not used: Webiny v5 audit logs are read from the primary table.");
  }
  return { path, config, warnings: warnings.map(warning => `${file}: ${warning}`) };
}
