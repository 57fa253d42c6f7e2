// yargs' own help has no groups of commands, calls checked numbers strings, and breaks examples that people want to paste.
import { UserError } from "../support/errors.ts";
import { COMMANDS, COMMANDS_BY_JOB } from "./commands.ts";
import { declarationOf, type Declaration } from "./declarations.ts";
import { examplesOf } from "./examples.ts";
import { formatCommand } from "./format.ts";
import { print, style } from "./terminal.ts";

const ABOUT = "Copy and migrate DynamoDB tables, their S3 files and their search indexes, and prove the result.";
const MAX_WIDTH = 120;
/** With less room than this beside a term, its text goes below it. */
const LEAST_TEXT_WIDTH = 36;

type Row = readonly [term: string, text: string];
type Sections = Record<string, readonly Row[]>;

const EVERYWHERE: readonly Row[] = [
  ["-h, --help", "Show this help"],
  ["--version", "Show the version number"],
];

export function asksForHelp(args: readonly string[]): boolean {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  return own.includes("--help") || own.includes("-h") || own[0] === "help" || (own.length === 2 && own[1] === "help");
}

export function printHelp(args: readonly string[]): void {
  const [first, second] = args.filter(word => !["help", "--help", "-h"].includes(word));
  const commands = COMMANDS.map(command => declarationOf(command));
  // Flags with no command before them are those of the default one.
  const command = commands.find(({ name }) => name === (first?.startsWith("-") ? "transfer" : first));
  if (!command) return printCommands();
  printCommand(command.subcommands.find(({ name }) => name === `${first} ${second}`) ?? command);
}

function printCommands(): void {
  print(`${wrapped(ABOUT, width()).join("\n")}\n\nUsage: ddb-transfer <command> [flags]`);
  print("With no command, it runs transfer. For a command's flags: ddb-transfer <command> --help");
  const jobs = Object.entries(COMMANDS_BY_JOB).map(([job, commands]) => [
    job,
    commands.map(command => rowOf(declarationOf(command))),
  ]);
  printSections({ ...Object.fromEntries(jobs), Flags: EVERYWHERE });
  printExamples();
}

function printCommand({ name, usage, description, positionals, flags, subcommands }: Declaration): void {
  print(`${wrapped(`${description}.`, width()).join("\n")}\n`);
  print(`Usage: ddb-transfer ${usage}${subcommands.length > 0 ? " <step>" : ""} [flags]`);
  const groups: Record<string, Row[]> = {};
  for (const flag of flags) (groups[flag.group] ??= []).push(rowOf(flag));
  (groups.Flags ??= []).push(...EVERYWHERE);
  printSections({
    Steps: subcommands.map(rowOf),
    Arguments: positionals.map(word => [word.name, word.description]),
    ...groups,
  });
  // A step makes sense only with the others, so it shows its whole command's examples.
  printExamples(name.split(" ")[0]);
}

function rowOf({ usage, description }: Pick<Declaration, "usage" | "description">): Row {
  return [usage, description];
}

function printSections(sections: Sections): void {
  const terms = Object.values(sections).flatMap(rows => rows.map(([term]) => term.length));
  const column = Math.max(...terms) + 4;
  const isBeside = width() - column >= LEAST_TEXT_WIDTH;
  const indent = " ".repeat(isBeside ? column : 6);
  for (const [title, rows] of Object.entries(sections)) {
    if (rows.length > 0) print(`\n${style("bold", `${title}:`)}`);
    for (const [term, text] of rows) {
      const head = isBeside ? `  ${term}`.padEnd(column) : `  ${term}\n${indent}`;
      print((head + wrapped(text, width() - indent.length).join(`\n${indent}`)).trimEnd());
    }
  }
}

function printExamples(command?: string): void {
  const lines = examplesOf(command).map(([purpose, args]) => `  # ${purpose}\n  ddb-transfer ${args}`.trimEnd());
  if (lines.length > 0) print(`\n${style("bold", "Examples:")}\n${lines.join("\n")}`);
}

function width(): number {
  return Math.min(MAX_WIDTH, process.stdout.columns || MAX_WIDTH);
}

function wrapped(text: string, room: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const fits = lines.length > 0 && lines.at(-1)!.length + word.length < room;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  return lines;
}

/** A word that is no command may be a slip or a folder for `init`. Guessing would scaffold by accident. */
export async function refuseUnknownCommand(word: string | undefined): Promise<void> {
  const names = COMMANDS.map(({ command }) => [command!].flat()[0].split(" ")[0]);
  if (!isCommandWord(word) || names.includes(word)) return;
  const { didYouMean } = await import("../support/nearest.ts");
  const near = names.filter(name => Math.abs(name.length - word.length) <= 2);
  throw new UserError(
    `There is no command "${word}".${didYouMean(word, near)} See --help.\n` +
      `To create a workspace in a folder of that name: ${formatCommand(["init", word])}`,
  );
}

function isCommandWord(word: string | undefined): word is string {
  return word !== undefined && word !== "help" && !word.startsWith("-");
}
