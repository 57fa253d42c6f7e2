import { resolve } from "node:path";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { formatCommand } from "../format.ts";
import { isFolder, listProjects, projectFolder } from "../scaffold/projects.ts";
import { ProjectEnv, variableOf } from "./ProjectEnv.ts";
import { openSearchGap, refuseSameSystem, warnAboutAccounts, withoutOpenSearch } from "./sideChecks.ts";
import { emptyOutputs, outputInstructions, readOutputs, SIDES, type Sides } from "./webinyOutputs.ts";

export interface SetupEnvRequest {
  /** A name in `./projects`, or a folder's path. */
  readonly project: string;
  readonly segments?: number;
  readonly indexPrefix?: string;
  readonly opensearch: boolean;
}

/** The wizard's `.env` step with no questions. A side with no JSON file keeps what `.env` has. */
export function setupEnv({ project, segments, indexPrefix, opensearch }: SetupEnvRequest): void {
  const folder = [projectFolder(project), resolve(project)].find(isFolder);
  if (!folder) {
    const create = formatCommand(["init-project", project]);
    throw new UserError(
      `There is no project "${project}".${didYouMean(project, listProjects())} To create it: ${create}`,
    );
  }
  const { source, target } = readOutputs(folder);
  const env = new ProjectEnv(folder);
  const unread = SIDES.filter(side => !{ source, target }[side]);
  // Such a side must not fall back on the values in .env: the file was meant to replace them.
  const empty = emptyOutputs(folder, unread);
  if (empty.length > 0) throw new UserError([...empty, outputInstructions(folder, unread)].join("\n"));
  const lacking = unread.filter(side => !(source || target) || !env.get(variableOf(side, "DDB_TABLE")));
  if (lacking.length > 0) {
    throw new UserError(
      `There is no JSON file for the ${lacking.join(" or the ")}.\n${outputInstructions(folder, lacking)}\n` +
        "Without Webiny, use the wizard or fill in .env by hand.",
    );
  }
  if (source && target) refuseSameSystem({ source, target });

  let sides: Sides = { source: env.completed("source", source ?? {}), target: env.completed("target", target ?? {}) };
  if (!opensearch) sides = withoutOpenSearch(sides);
  const gap = openSearchGap(sides);
  if (gap) throw new UserError(`${gap} Pass --no-opensearch to leave it out.`);
  warnAboutAccounts(sides, env);
  env.write({ sides, segments: segments?.toString() ?? env.segments, indexPrefix: indexPrefix ?? env.indexPrefix });
}
