import { oneLine, shortened } from "../../support/text.ts";
import { isMap, isText } from "../records.ts";
import type { SourceProject } from "../SourceProject.ts";
import type { Survey } from "./surveySource.ts";

const MAX_ERROR_LENGTH = 200;

/** The ids of one kind of history record, such as `MIGRATION_RUN`, lowest first. */
function idsOf({ history }: Survey, kind: string): string[] {
  return history.flatMap(pk => (pk.startsWith(`${kind}#`) ? [pk.slice(kind.length + 1)] : [])).sort();
}

/** No record gives the current release: each only shows that the project has got that far. */
function lowestPossibleVersion(survey: Survey): string | undefined {
  return [...survey.versions, ...idsOf(survey, "MIGRATION")]
    .flatMap(version => /^5\.\d+\.\d+/.exec(String(version))?.[0] ?? [])
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .at(-1);
}

async function unfinishedMigrations(survey: Survey, project: SourceProject.Interface): Promise<string[]> {
  const lines = idsOf(survey, "MIGRATION_CHECKPOINT").map(id => `Step ${id} began and has not finished`);
  const latest = idsOf(survey, "MIGRATION_RUN").at(-1);
  const run = latest && (await project.row(`MIGRATION_RUN#${latest}`, "A"))?.data;
  if (!isMap(run) || run.status === "done") return lines;
  const step = [run.migrations].flat().find(one => ["running", "pending", "error"].includes(one?.status))?.id;
  const where = step ? ` at step ${step}` : "";
  const why = isText(run.error?.message) ? `: ${shortened(run.error.message, MAX_ERROR_LENGTH)}` : "";
  return [`The latest run of v5's migrations has the status "${run.status}"${where}${why}`, ...lines];
}

/** Why the table must be upgraded first, and how. Undefined when it is up to date. */
export async function explainUpgrade(survey: Survey, project: SourceProject.Interface): Promise<string | undefined> {
  const outdated = [...survey.outdated].sort(([a], [b]) => a.step.localeCompare(b.step));
  const findings = [
    ...(await unfinishedMigrations(survey, project)),
    ...outdated.map(([{ label, step }, { count, example }]) => `Step ${step}: ${label}: ${count}, such as ${example}`),
  ];
  if (findings.length === 0) return undefined;

  const version = lowestPossibleVersion(survey);
  const variables = outdated.map(([{ step }]) => `WEBINY_MIGRATION_FORCE_EXECUTE_${step.replace(/\W/g, "_")}=true`);
  const advice =
    outdated.length === 0
      ? ["  Deploy it again, and wait until its migrations have finished."]
      : [
          "  1. Deploy 5.40, the last release that ships every step since 5.35.",
          "  2. Deploy each later minor release in turn: from 5.41, a release ships only its own steps.",
          "  3. If the project has already skipped a step, deploy a release that ships it with",
          ...variables.map(variable => `       ${variable}`),
        ];
  return [
    `Webiny v5 has not brought this table up to date, and v6 has none of v5's data migrations${version ? ` (the project is at least at ${version})` : ""}:`,
    ...findings.map(finding => `  ${oneLine(finding)}`),
    "Nothing was written. First upgrade the v5 project:",
    ...advice,
    "To transfer the records as they are, though v6 may not list or open them, set webiny.allowOutdatedSource: true.",
  ].join("\n");
}
