import { COMMANDS, COMMANDS_BY_JOB } from "../../src/cli/commands.ts";
import { declarationOf } from "../../src/cli/declarations.ts";
import { code, prose, table } from "./markdown.js";

/** Where a command is explained. A command that is not here fails the generator. */
const PAGES = {
  copy: "[Copy a table](copy.md)",
  transfer: "[A first transfer](getting-started.md)",
  follow: "[Cut over](cut-over.md)",
  retry: "[Failed records](guarantees.md#failed-records)",
  update: "[Backfill](backfill.md)",
  undo: "[Backfill](backfill.md#take-it-back)",
  "fix-live": "[Changing a table in place](update.md)",
  verify: "[Verify](guarantees.md#verify)",
  status: "[A run's files](#a-runs-files)",
  report: "[Reports](report.md)",
  search: "[Search a table](search.md)",
  fleet: "[Large transfers](large-transfers.md)",
  "process-segment": "[Your own scheduler](large-transfers.md#your-own-scheduler)",
  demo: "[Installing](install.md#the-demo)",
  sandbox: "[Installing](install.md#the-sandbox)",
  init: "[Scaffolding](wizard.md#scaffolding)",
  "init-project": "[Scaffolding](wizard.md#scaffolding)",
  "update-skills": "[Scaffolding](wizard.md#scaffolding)",
  "setup-env": "[Webiny's output files](wizard.md#webinys-output-files)",
  presets: "[Built-in presets](built-ins.md#presets)",
  policy: "[Permissions](ci-and-iam.md#permissions)",
};

const withSteps = declaration => [declaration, ...declaration.subcommands.filter(step => step.description)];

/** Every command, and every step of one. */
export const declarations = () => COMMANDS.flatMap(command => withSteps(declarationOf(command)));

const linkTo = (name, text = name, page = "") => `[${code(text)}](${page}#${name.replaceAll(" ", "-")})`;

export function commandTables() {
  return Object.entries(COMMANDS_BY_JOB).map(([job, commands]) => {
    const rows = commands.map(command => {
      const { name, usage, description } = declarationOf(command);
      if (!PAGES[name]) throw new Error(`Name the page of the command ${name} in scripts/reference/flags.js.`);
      return [linkTo(name, usage, "flags.md"), prose(description), PAGES[name]];
    });
    return table([job, "Does", "See"], rows);
  });
}

/** A flag is described under the first command that has it. Later ones that declare it alike refer to that. */
export function flagSections() {
  const firstWith = new Map();
  return declarations().flatMap(({ name, usage, description, positionals, flags, subcommands }) => {
    const rows = positionals.filter(word => word.description).map(word => [code(word.name), prose(word.description)]);
    const shared = new Map();
    for (const flag of flags) {
      const declared = `${flag.usage} ${flag.description}`;
      const first = firstWith.get(declared);
      if (first) shared.set(first, [...(shared.get(first) ?? []), code(`--${flag.name}`)]);
      else rows.push([code(flag.usage), prose(flag.description)]);
      firstWith.set(declared, first ?? name);
    }
    return [
      `## ${code(name)}`,
      `${code(`ddb-transfer ${usage}${subcommands.length > 0 ? " <step>" : ""}`)}. ${prose(description)}.`,
      ...(rows.length > 0 ? [table(["Argument or flag", "Meaning"], rows)] : []),
      [...shared].map(([first, names]) => `As in ${linkTo(first)}: ${names.join(", ")}.`).join("\n"),
    ].filter(Boolean);
  });
}
