import { bootstrap } from "../../bootstrap.ts";
import { settingsOf } from "../../config/MigrationConfig.ts";
import type { LogLevel, MigrationConfiguration } from "../../config/schema.ts";
import { runUserSetup } from "../../config/setup.ts";
import { fieldsOf } from "../../dynamosearch/fields.ts";
import type { Logger } from "../../pipeline/Logger.ts";
import { IndexTable } from "../../stores/dynamosearch/IndexTable.ts";
import { Clusters } from "../../stores/opensearch/Clusters.ts";
import { createPacer } from "../../stores/aws/RateGate.ts";
import type { SearchResult } from "../../stores/SearchQuery.ts";
import { UserError } from "../../support/errors.ts";
import { RunLogger, type ConsoleLog } from "../session/RunLogger.ts";
import { openProject, type Project } from "../session/Session.ts";
import { openRunStore } from "../../state/manifest.ts";
import { searchCluster } from "./searchCluster.ts";
import { searchIndexTable, tokensOfText, type FieldTokens, type IndexTableQuery } from "./searchIndexTable.ts";

export type IndexKind = "dynamosearch" | "opensearch";

export interface SearchRequest extends IndexTableQuery {
  readonly configPath: string;
  /** Which index, when the config names both. */
  readonly kind?: IndexKind;
  /** A built-in index preset stands for its `kind`. Any other makes no difference. */
  readonly preset?: string;
  readonly logLevel?: LogLevel;
}

export interface SearchAnswer extends SearchResult {
  readonly kind: IndexKind;
  /** The table's or the index's name. */
  readonly index: string;
  /** DynamoSearch only, as are `warnings`. */
  readonly readUnits?: number;
  readonly warnings?: readonly string[];
}

const CONFIG_KEYS = { dynamosearch: "dynamoSearch", opensearch: "searchIndex" } as const;

/** Queries the index that the config names. It writes nothing, in the target or on disk. */
export async function search(request: SearchRequest, consoleLog: ConsoleLog): Promise<SearchAnswer> {
  const { project, logger } = await open(request, consoleLog);
  const { config } = project;
  const kind = kindOf(config, request);
  const store = openRunStore("search");
  const run = { runId: "search", command: "transfer" as const, dryRun: true, repair: false, folder: store.location };
  const container = bootstrap({ config, run, logger, store, reserve: createPacer(settingsOf(config)) });
  await runUserSetup(project, container, project.loader);

  if (kind === "opensearch") {
    const { index } = config.target.searchIndex!;
    return { kind, index, ...(await searchCluster(container.resolve(Clusters).open("searchIndex"), index, request)) };
  }
  const index = container.resolve(IndexTable);
  const { status, label, cause, hint = "" } = await index.checkAccess({ creatable: false });
  if (status !== "ok") throw new UserError(`${label}: ${cause} ${hint}`.trim());
  const result = await searchIndexTable(index, index.fields, request);
  for (const warning of result.warnings) logger.warn("%s", warning);
  return { kind, index: index.table.name, ...result };
}

/** What each field's analyzer makes of the text. It makes no request. */
export async function analyzeText(request: SearchRequest, consoleLog: ConsoleLog): Promise<FieldTokens[]> {
  const { config } = (await open(request, consoleLog)).project;
  kindOf(config, request);
  return tokensOfText(fieldsOf(config.target.dynamoSearch!.fields), request);
}

async function open(
  { configPath, logLevel }: SearchRequest,
  consoleLog: ConsoleLog,
): Promise<{ project: Project; logger: Logger.Interface }> {
  const project = await openProject(configPath);
  const { logger } = new RunLogger(project.config, logLevel, consoleLog);
  for (const warning of project.warnings) logger.warn("%s", warning);
  return { project, logger };
}

function kindOf({ target }: MigrationConfiguration, { kind, preset, mode }: SearchRequest): IndexKind {
  if (mode !== "text") {
    if (target.dynamoSearch && kind !== "opensearch") return "dynamosearch";
    throw new UserError(`--${mode} works only on the DynamoSearch index that target.dynamoSearch names.`);
  }
  const named = (["dynamosearch", "opensearch"] as const).filter(one => target[CONFIG_KEYS[one]]);
  if (kind && !named.includes(kind)) throw new UserError(`--kind ${kind} needs target.${CONFIG_KEYS[kind]}. Set it.`);
  if (named.length === 0) {
    throw new UserError("The config names no index to search. Set target.dynamoSearch or target.searchIndex.");
  }
  const chosen = kind ?? named.find(one => named.length === 1 || preset === `index-${one}`);
  if (chosen) return chosen;
  throw new UserError("The config names two indexes. Pass --kind dynamosearch or --kind opensearch.");
}
