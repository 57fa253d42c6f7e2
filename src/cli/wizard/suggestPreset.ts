import { bootstrap } from "../../bootstrap.ts";
import { settingsOf, type Side } from "../../config/MigrationConfig.ts";
import { RunLogger } from "../../run/session/RunLogger.ts";
import type { Project } from "../../run/session/Session.ts";
import { listRuns, openRunStore } from "../../state/manifest.ts";
import { runFolder } from "../../state/RunStore.ts";
import { createPacer } from "../../stores/aws/RateGate.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { webinyVersionOf } from "../../webiny/webinyVersion.ts";

const MIGRATION = "v5-to-v6-ddb";
const SEARCH_MIGRATION = "v5-to-v6-os";

export interface Suggestion {
  readonly preset: string;
  /** Absent for the plain copy. */
  readonly reason?: string;
}

/** The config's tables, outside any run. Their clients refuse to write. */
function tablesOf({ config }: Project): Tables.Interface {
  const runId = "wizard";
  const run = { runId, command: "transfer", dryRun: true, repair: false, folder: runFolder(runId) } as const;
  const { logger } = new RunLogger(config, undefined, () => {});
  const reserve = createPacer(settingsOf(config));
  return bootstrap({ config, run, logger, store: openRunStore(runId), reserve }).resolve(Tables);
}

/** Why the project looks like a migration from v5, if it does. A table that cannot be read is left to the access check. */
async function signOfMigration(project: Project, hasWebinyOutputs: boolean): Promise<string | undefined> {
  const { config } = project;
  if (!config.source.dynamodb || !config.target.dynamodb) return undefined;
  const tables = tablesOf(project);
  const versionOf = async (side: Side) => webinyVersionOf(tables.open(side, config[side].dynamodb!.tableName));
  const source = await versionOf("source").catch(() => "unknown");
  if (source === "unknown") {
    const isWebiny = hasWebinyOutputs || config.webiny || config.source.opensearch;
    return isWebiny ? "This is a Webiny project, though its source cannot be read yet." : undefined;
  }
  if (source !== 5) return undefined;
  const target = await versionOf("target").catch(() => null);
  if (target === 5) return undefined;
  return `The source is Webiny v5${target === 6 ? " and the target is v6, which cannot read a plain copy" : ""}.`;
}

async function lastPresetCompleted({ path }: Project): Promise<string | undefined> {
  const runs = await listRuns(() => {});
  const last = runs.find(run => run.configPath === path && run.command === "transfer" && !run.dryRun && !run.limit);
  return last?.status === "completed" ? last.preset : undefined;
}

/** The preset that Enter alone should choose. */
export async function suggestPreset(project: Project, signs: { hasWebinyOutputs: boolean }): Promise<Suggestion> {
  if (project.config.source.opensearch && (await lastPresetCompleted(project)) === MIGRATION) {
    return { preset: SEARCH_MIGRATION, reason: `${MIGRATION} has completed, and the search documents come next.` };
  }
  const reason = await signOfMigration(project, signs.hasWebinyOutputs);
  return { preset: reason ? MIGRATION : "copy-ddb", reason };
}
