import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { UserError, messageOf } from "../support/errors.ts";
import { keepSecret } from "../support/secrets.ts";
import { createConfig } from "./createConfig.ts";
import { fromAwsCredentialChain, fromAwsProfile, type CredentialsProvider } from "./credentialProviders.ts";
import type { ModuleLoader } from "./ModuleLoader.ts";
import type { MigrationConfiguration, MigrationConfigurationInput } from "./schema.ts";
import { takeConfigWarnings } from "./warnings.ts";

/** A config made from the command line. It is plain JSON with no secret, since a run stores it. */
export interface InlineConfig {
  /** What the command named, such as `ddb:orders` and a file's path. */
  readonly places: readonly string[];
  readonly config: MigrationConfigurationInput;
}

export interface LoadedConfig {
  /** Empty for an inline config. */
  readonly path: string;
  readonly inline?: InlineConfig;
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
  const warnings = settle(config, dirname(path));
  return { path, config, warnings: warnings.map(warning => `${file}: ${warning}`) };
}

/** By profile. One command may make a config for each of many tables, and must ask for an MFA code only once. */
const inlineProviders = new Map<string | undefined, CredentialsProvider>();

export function loadInlineConfig(inline: InlineConfig): LoadedConfig {
  const config = createConfig(inline.config);
  const warnings = settle(config, process.cwd());
  for (const side of [config.source, config.target]) {
    if (typeof side.credentials === "object") continue;
    side.credentials = inlineProviders.get(side.profile) ?? side.credentials ?? fromAwsCredentialChain();
    inlineProviders.set(side.profile, side.credentials);
  }
  return { path: "", inline, config, warnings };
}

/** Makes paths absolute and turns profiles into credentials. Returns the warnings. */
function settle(config: MigrationConfiguration, folder: string): string[] {
  const absolute = (relative: string): string => resolve(folder, relative);
  const { pipeline, source, target } = config;
  if (pipeline?.modelsDir) pipeline.modelsDir = absolute(pipeline.modelsDir);
  if (pipeline?.presetsDir) pipeline.presetsDir = absolute(pipeline.presetsDir);
  if (pipeline?.transform) pipeline.transform = absolute(pipeline.transform);
  for (const side of [source, target]) {
    if (side.export && !/^(s3:\/\/|-$)/.test(side.export.path)) side.export.path = absolute(side.export.path);
    if (side.profile) side.credentials = fromAwsProfile({ profile: side.profile });
    if (typeof side.credentials === "object") keepSecret(...Object.values(side.credentials));
  }
  if (typeof target.searchIndex?.auth === "object") keepSecret(target.searchIndex.auth.password);

  const warnings = takeConfigWarnings();
  if (source.auditLog?.dynamodb?.tableName) {
    warnings.push("source.auditLog is not used: Webiny v5 audit logs are read from the primary table.");
  }
  if (target.export && !target.export.format && /\.(jsonl?|ndjson|[ct]sv)(\.gz)?$/i.test(target.export.path)) {
    warnings.push(
      "target.export.path is named like a file, but will be a folder. For one file, set target.export.format.",
    );
  }
  return warnings;
}
