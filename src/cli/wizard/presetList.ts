import { listPresets, loadPreset } from "../../run/session/presets.ts";
import { createLoader, openProject } from "../../run/session/Session.ts";
import { messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { oneLine } from "../../support/text.ts";
import { formatPath } from "../format.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";

/** A preset with its description, or a file with the reason why it cannot be run. */
export interface ListedPreset {
  readonly name: string;
  readonly path: string;
  readonly builtIn: boolean;
  readonly description?: string;
  readonly needs?: readonly string[];
  readonly problem?: string;
}

/** Imports the built-in presets and the files in `presetsDir`. */
export async function describePresets(presetsDir: string | undefined): Promise<ListedPreset[]> {
  const loader = createLoader();
  const listed: ListedPreset[] = [];
  for (const file of listPresets(presetsDir)) {
    const { name, path, isBuiltIn: builtIn, hides } = file;
    try {
      const { description, needs, onlyInPlace } = await loadPreset(file, loader);
      if (onlyInPlace && builtIn) continue;
      listed.push({ name, path, builtIn, description, needs: Array.isArray(needs) ? needs.map(String) : undefined });
    } catch (error) {
      const problem = redact(messageOf(error)).replace(path, "").replace(/^:? /, "").replace(/\s+/g, " ").trim();
      listed.push({ name, path, builtIn, problem });
    }
    if (hides) listed.push({ name, path: hides, builtIn: false, problem: "has a built-in preset's name. Rename it." });
  }
  return listed;
}

export function problemLine({ path, problem = "" }: ListedPreset): string {
  return `${formatPath(path)}: ${oneLine(problem)}`;
}

export async function showPresets({ config, json }: { config?: string; json?: boolean }): Promise<void> {
  if (json) reserveStdoutForJson();
  const presetsDir = config ? (await openProject(config)).config.pipeline?.presetsDir : undefined;
  const presets = await describePresets(presetsDir);
  if (json) return printJson({ presets });

  const usable = presets.filter(({ description }) => description);
  const width = Math.max(...usable.map(({ name }) => oneLine(name).length));
  const row = ({ name, description }: ListedPreset): string =>
    `${oneLine(name).padEnd(width)}  ${oneLine(description!)}`;
  const sections: [title: string, lines: string[]][] = [
    ["Built in", usable.filter(({ builtIn }) => builtIn).map(row)],
    [`In ${formatPath(presetsDir ?? "")}`, usable.filter(({ builtIn }) => !builtIn).map(row)],
    ["Cannot be run", presets.filter(({ problem }) => problem).map(problemLine)],
  ];
  const shown = sections.filter(([, lines]) => lines.length > 0);
  print(shown.map(([title, lines]) => [style("bold", title), ...lines].join("\n  ")).join("\n\n"));
  if (!config) print("\nPass --config <file> to list a project's own presets too.");
}
