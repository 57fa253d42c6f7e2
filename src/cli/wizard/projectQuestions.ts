import { join } from "node:path";
import { UnsetVariable } from "../../config/env.ts";
import { settingAt } from "../../config/settingAt.ts";
import type { Project } from "../../run/session/Session.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine, shortened } from "../../support/text.ts";
import { formatCommand, formatPath } from "../format.ts";
import { createProject, listProjects, projectFolder, projectNameFault } from "../scaffold/projects.ts";
import { humanStream, print, style } from "../terminal.ts";
import { describePresets, problemLine } from "./presetList.ts";
import { askText, choose, confirm, warn, type Choice } from "./prompts.ts";
import { suggestPreset } from "./suggestPreset.ts";
import { emptyOutputs, hasContent, readOutputs, SIDES } from "./webinyOutputs.ts";

type Start = "create" | "copy" | { name: string };

const ASKED_VARIABLE = /^(SOURCE|TARGET)_(REGION|DDB_TABLE|S3_BUCKET|ACCOUNT_ID|OS_\w+|AUDIT_LOGS_TABLE)$/;

/** Rethrows a config's error, unless it is for want of a variable that the user agrees to be asked for. */
export async function offerToFillEnv(error: unknown, folder: string | undefined): Promise<undefined> {
  const { cause } = error as Error;
  if (!folder || !(cause instanceof UnsetVariable) || !ASKED_VARIABLE.test(cause.variable)) throw error;
  warn(cause.message);
  if (!(await confirm("Fill in the source and the target now?", { initial: true }))) throw error;
}

/** The engine speaks of config keys, which the wizard's user has never seen. */
export function withEnvHint(error: unknown, folder: string | undefined): unknown {
  if (!folder || !(error instanceof UserError) || !/\b(source|target)\.\w|access check/.test(error.message))
    return error;
  const hint = `The config takes its values from ${formatPath(join(folder, ".env"))}.\nEdit that, or start again and change the source or the target.`;
  return new UserError(`${error.message}\n${hint}`, { cause: error });
}

/** Resolves to the project's folder, or to null for a copy that needs none. */
export async function chooseProject({ offersCopy }: { offersCopy: boolean }): Promise<string | null> {
  print(`${style("bold", "ddb-transfer")}: a few questions, then a transfer. Ctrl-C leaves at any point.\n`);
  const projects = listProjects().map((name): Choice<Start> => ({ value: { name }, name: oneLine(name) }));
  const create: Choice<Start> = { value: "create", name: "Create a new project" };
  const copy: Choice<Start>[] = offersCopy ? [{ value: "copy", name: "Copy a table or a file, with no project" }] : [];
  let start: Start = "create";
  if (projects.length > 0) {
    start = await choose("Which project?", [...projects, create, ...copy]);
  } else {
    print(
      "There is no project in ./projects yet. A project is one source and one target, with files, indexes or presets.",
    );
    print(style("dim", `To see a transfer with no AWS account first: ${formatCommand(["demo"])}`));
    if (offersCopy) start = await choose("What would you like to do?", [...copy, create]);
  }
  if (start === "copy") return null;
  if (start !== "create") return projectFolder(start.name);
  return createProject(await askText({ message: "Name of the new project:", fault: projectNameFault }));
}

/** Reads the JSON files even when `.env` will do, so that a bad one is never overlooked. */
export async function needsEnv(folder: string): Promise<boolean> {
  const outputs = readOutputs(folder);
  if (!hasContent(join(folder, ".env"))) return true;
  const sides = SIDES.filter(side => outputs[side]);
  for (const sentence of emptyOutputs(
    folder,
    SIDES.filter(side => !outputs[side]),
  ))
    warn(sentence);
  if (sides.length === 0) return false;
  return choose(`This project has a .env, and Webiny's outputs for the ${sides.join(" and the ")}.`, [
    { value: false, name: "Keep the .env as it is" },
    { value: true, name: "Fill it in again, keeping my other lines" },
  ]);
}

/** Null when the user wants to change the settings first, which needs the project's `folder`. */
export async function choosePreset(project: Project, folder: string | undefined): Promise<string | null> {
  const { config } = project;
  const presets = await describePresets(config.pipeline?.presetsDir);
  const room = (humanStream().columns || 80) - 3;
  const choices: Choice<string | null>[] = [];
  const unavailable: Choice<string>[] = [];
  for (const preset of presets) {
    if (preset.problem) {
      print(style("dim", `Not offered: ${problemLine(preset)}`));
      continue;
    }
    const lacking = preset.needs?.filter(section => !settingAt(config, section)) ?? [];
    if (lacking.length > 0) {
      const disabled = oneLine(`(needs ${lacking.join(" and ")})`);
      unavailable.push({ value: preset.name, name: oneLine(preset.name), disabled });
      continue;
    }
    const line = oneLine(`${preset.name} — ${preset.description}`);
    const description = line.length > room ? oneLine(preset.description!) : undefined;
    choices.push({ value: preset.name, name: shortened(line, room), short: oneLine(preset.name), description });
  }
  if (choices.length === 0) throw new UserError("There is no preset that can be run.");
  if (folder) choices.push({ value: null, name: "(Change the source or the target first)" });

  const hasWebinyOutputs = folder !== undefined && Object.values(readOutputs(folder)).some(Boolean);
  const { preset, reason } = await suggestPreset(project, { hasWebinyOutputs });
  const lack = unavailable.find(({ value }) => value === preset)?.disabled;
  if (reason && lack) {
    // With no choice to rest on, the cursor would start on a plain copy.
    warn(`${reason} ${preset} cannot be run with this config ${lack}.`);
    if (!folder) choices.push({ value: null, name: "(Stop here)" });
    return choose("Which preset?", [...choices, ...unavailable], null);
  }
  if (reason) print(reason);
  return choose("Which preset?", [...choices, ...unavailable], preset);
}
