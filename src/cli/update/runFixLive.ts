import { createReadStream, createWriteStream, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type { InPlace } from "../../config/inPlace.ts";
import type { Side } from "../../config/MigrationConfig.ts";
import { openProject, type Project } from "../../run/session/Session.ts";
import type { Summary } from "../../run/summary.ts";
import { isFinished, listRuns } from "../../state/manifest.ts";
import { PRIVATE_FILE_MODE } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { EXIT } from "../exit.ts";
import { formatPath } from "../format.ts";
import { runCommand } from "../run/runCommand.ts";
import { listProjects, projectFolder } from "../scaffold/projects.ts";
import { isInteractive, print, printJson, reserveStdoutForJson } from "../terminal.ts";
import { Cancelled, choose } from "../wizard/prompts.ts";
import type { FixLiveFlags } from "./fixLiveCommand.ts";
import { updateOptionsFrom } from "./updateOptions.ts";

const PRESET = "fix-live";
const REPORT = "fix-live-report.jsonl";
const SECTIONS = { ddb: undefined, os: "opensearch" } as const;

type TableKind = keyof typeof SECTIONS;

/** A run of `update` with the preset `fix-live` for each table. */
export async function runFixLive(flags: FixLiveFlags): Promise<void> {
  if (flags.json) reserveStdoutForJson();
  const asked = await settle(flags).catch(error => {
    if (!(error instanceof Cancelled)) throw error;
    process.exitCode = EXIT.SIGINT;
  });
  if (!asked) return;
  const { project, side, dryRun } = asked;
  const all: TableKind[] = project.config[side].opensearch ? ["ddb", "os"] : ["ddb"];
  const kinds = flags.table ? [flags.table] : all;
  for (const kind of dryRun ? [] : kinds) await refuseWithoutDryRun(project, side, kind);

  const tables: Partial<Record<TableKind, Summary>> = {};
  let status = "completed";
  for (const kind of kinds) {
    const options = updateOptionsFrom(flags);
    const inPlace: InPlace = { side, table: SECTIONS[kind], options, skipsUserCode: true, lookUps: flags.concurrency };
    const request = { project, preset: PRESET, inPlace, dryRun, workers: flags.workers, logLevel: flags["log-level"] };
    const summary = await runCommand({ ...request, command: "update" }, { yes: flags.yes });
    if (summary) tables[kind] = { ...summary, files: { ...summary.files, report: await writeReport(summary) } };
    if (summary?.status !== "completed") status = summary?.status ?? "cancelled";
    if (!summary || !isFinished(summary)) break;
  }
  if (status === "completed-with-failures") process.exitCode = EXIT.faults;
  if (flags.json) printJson({ status, tables });
}

async function settle(flags: FixLiveFlags): Promise<{ project: Project; side: Side; dryRun: boolean }> {
  if (flags.live && flags["dry-run"]) throw new UserError("Pass --dry-run or --live, not both.");
  if (flags.config && flags.project) throw new UserError("Pass --project or --config, not both.");
  const project = await openProject(flags.config ?? (await configOf(flags.project)));
  const side =
    flags.system ?? (await ask("--system source|target", "Which side is the v6 system?", ["target", "source"]));
  const isSaid = flags.live || flags["dry-run"];
  const dryRun = isSaid
    ? !flags.live
    : (await ask("--dry-run or --live", "Which kind of run?", ["dry run", "live"])) !== "live";
  return { project, side, dryRun };
}

async function configOf(given: string | undefined): Promise<string> {
  const names = listProjects();
  if (names.length === 0) throw new UserError("There is no project under projects/ here. Pass --config <file>.");
  const name = given ?? (await ask("--project <name>", "Which project?", names));
  if (names.includes(name)) return join(projectFolder(name), "config.ts");
  throw new UserError(`There is no project "${name}".${didYouMean(name, names)} Available: ${names.join(", ")}.`);
}

function ask<T extends string>(flag: string, question: string, answers: readonly T[]): Promise<T> {
  if (!isInteractive()) throw new UserError(`There is no terminal to ask on. Pass ${flag}.`);
  return choose(
    question,
    answers.map(value => ({ value, name: value })),
  );
}

async function refuseWithoutDryRun({ path, config }: Project, side: Side, kind: TableKind): Promise<void> {
  const table = config[side][SECTIONS[kind] ?? "dynamodb"]?.tableName;
  const isTried = (await listRuns(() => {})).some(
    run =>
      run.dryRun &&
      isFinished(run) &&
      run.preset === PRESET &&
      run.configPath === path &&
      run.inPlace?.side === side &&
      run.fingerprint["target.dynamodb.tableName"] === table,
  );
  if (table && !isTried) {
    throw new UserError(
      `--live needs a completed dry run of the table ${table}. Run with --dry-run first, and read its report.`,
    );
  }
}

/** The run's notes, which are its changes and skips, as plain lines. */
async function writeReport({ files }: Summary): Promise<string> {
  const path = join(files.folder, REPORT);
  writeFileSync(path, "", { mode: PRIVATE_FILE_MODE });
  if (files.notes && existsSync(files.notes))
    await pipeline(createReadStream(files.notes), createGunzip(), createWriteStream(path));
  print(`\nChanges and skips are listed in ${formatPath(path)}\n`);
  return path;
}
