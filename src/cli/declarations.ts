// What the commands declare to yargs, as plain data for --help and for the manual's reference.
import type { Argv, CommandModule, Options, PositionalOptions } from "yargs";

export interface Flag {
  readonly name: string;
  /** As it is typed, such as `-y, --yes` or `--workers <number>`. */
  readonly usage: string;
  /** With its choices and default, and whether it is required. */
  readonly description: string;
  /** The heading that it stands under. */
  readonly group: string;
}

export interface Declaration {
  /** Such as `fleet work`. */
  readonly name: string;
  /** Such as `fleet work <run>`. */
  readonly usage: string;
  readonly description: string;
  readonly positionals: readonly { readonly name: string; readonly description: string }[];
  readonly flags: readonly Flag[];
  readonly subcommands: readonly Declaration[];
}

type Declared = Pick<CommandModule, "command" | "describe"> & { readonly builder?: unknown };

/** What a flag's value is called, by the last word of the flag's name. A `coerce` may say so itself, as `takes`. */
const VALUE_NAMES: Readonly<Record<string, string>> = {
  config: "file",
  transform: "file",
  out: "file",
  endpoint: "url",
  state: "url",
  sample: "percent",
  share: "percent",
  index: "number",
  query: "json",
  types: "list",
  fields: "list",
  guard: "list",
  runId: "id",
  resume: "id",
  ...Object.fromEntries(
    ["preset", "profile", "region", "project", "table", "image", "role", "queue", "secret", "attribute"].map(word => [
      word,
      "name",
    ]),
  ),
};

/** Runs the command's builder against a stand-in for yargs that only takes notes. */
export function declarationOf({ command, describe, builder }: Declared, parent?: string): Declaration {
  const usage = [parent ?? [], [command!].flat()[0]].flat().join(" ");
  const name = usage.replace(/ [<[].*/, "");
  const options: Record<string, Options> = {};
  const groups = new Map<string, string>();
  const positionals: Declaration["positionals"][number][] = [];
  const subcommands: Declaration[] = [];
  const hidden = new Set<string>();
  const notes: Record<string | symbol, ((...args: never[]) => unknown) | undefined> = {
    options: (more: Record<string, Options>) => Object.assign(options, more),
    option: (flag: string, option: Options) => (options[flag] = option),
    hide: (flag: string) => hidden.add(flag),
    group: (flags: string[], title: string) => flags.forEach(flag => groups.set(flag, title.replace(/:$/, ""))),
    positional: (word: string, option: PositionalOptions) =>
      positionals.push({ name: word, description: descriptionOf({ ...option, demandOption: false }) }),
    command: (words: string, text: string, build: unknown) =>
      subcommands.push(declarationOf({ command: words, describe: text, builder: build }, name)),
  };
  const standIn: Argv = new Proxy({} as Argv, {
    get:
      (_, method) =>
      (...args: never[]) => {
        notes[method]?.(...args);
        return standIn;
      },
  });
  if (typeof builder === "function") builder(standIn);
  else Object.assign(options, builder);

  const flags = Object.entries(options)
    .filter(([flag, option]) => !hidden.has(flag) && !option.hidden)
    .map(([flag, option]) => ({
      name: flag,
      usage: usageOf(flag, option),
      description: descriptionOf(option),
      group: groups.get(flag) ?? "Flags",
    }));
  return { name, usage, description: describe || "", positionals, flags, subcommands };
}

function usageOf(flag: string, option: Options): string {
  const written = option.alias ? `-${option.alias}, --${flag}` : `--${flag}`;
  if (option.type === "boolean") return written;
  const value = valueNameOf(flag, option);
  return flag === "resume" && !option.requiresArg ? `${written} [${value}]` : `${written} <${value}>`;
}

function valueNameOf(flag: string, { type, choices, coerce }: Options): string {
  if (type === "number") return "number";
  if (choices) return "choice";
  return (coerce as { takes?: string } | undefined)?.takes ?? VALUE_NAMES[flag.split("-").at(-1)!] ?? "text";
}

function descriptionOf({ describe, choices, demandOption, type, default: fallback }: Options): string {
  const shown = choices?.map(choice => (/\w/.test(String(choice)) ? choice : `"${choice}"`));
  const sentences = [
    describe,
    shown && `One of: ${shown.join(", ")}`,
    fallback !== undefined && type !== "boolean" && `Default: ${fallback}`,
    demandOption && "Required",
  ];
  return sentences.filter(Boolean).join(". ");
}
