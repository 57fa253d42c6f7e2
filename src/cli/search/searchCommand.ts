import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import type { SearchQuery } from "../../stores/SearchQuery.ts";
import { OUTPUT_OPTIONS, PROJECT_OPTIONS, positiveInteger } from "../options.ts";

function fieldList(text: string): SearchQuery["fields"] {
  const fields = text.split(",").map(part => {
    const [, name, boost = "1"] = /^([^^]+)(?:\^(\d{1,9}(?:\.\d+)?|\.\d+))?$/.exec(part.trim()) ?? [];
    if (name && Number(boost) > 0) return { name, boost: Number(boost) };
    throw new Error(`--fields takes names, each with any boost above 0, such as title^2,body, not "${text}"`);
  });
  if (new Set(fields.map(({ name }) => name)).size < fields.length) throw new Error("--fields names a field twice");
  return fields;
}

const SEARCH_OPTIONS = {
  config: { ...PROJECT_OPTIONS.config, demandOption: "Pass --config <file>" },
  preset: { ...PROJECT_OPTIONS.preset, describe: "Not needed. An index preset's name stands for its --kind" },
  "query-string": { type: "boolean", describe: 'Read + - | ( ) * and "phrases" in the text (DynamoSearch)' },
  query: { type: "string", describe: 'A JSON query in place of the text: {"match":{"title":"fox"}} (DynamoSearch)' },
  tokens: { type: "boolean", describe: "Show the text's tokens in each field, and do not search (DynamoSearch)" },
  fields: { type: "string", coerce: fieldList, describe: "Only these fields, with boosts, such as title^2,body" },
  operator: {
    choices: ["or", "and"],
    default: "or",
    coerce: (text: string) => String(text).toLowerCase() as SearchQuery["operator"],
    describe: "Match any word, or every word",
  },
  limit: { type: "string", default: "10", coerce: positiveInteger("--limit"), describe: "Show this many results" },
  kind: { choices: ["dynamosearch", "opensearch"], describe: "Which index, if the config names both" },
  ...OUTPUT_OPTIONS,
} as const satisfies Record<string, Options>;

export type SearchFlags = InferredOptionTypes<typeof SEARCH_OPTIONS> & { text?: string };

export const searchCommand: CommandModule<object, SearchFlags> = {
  command: "search [text]",
  describe: "Query the config's search index, and print keys and scores",
  builder: yargs =>
    yargs
      .options(SEARCH_OPTIONS)
      .positional("text", { type: "string", describe: "Plain text. If it starts with a dash, put it last, after --" }),
  async handler(flags) {
    // What follows `--` is no positional to yargs.
    const text = [flags.text ?? [], flags._.slice(1)].flat().join(" ");
    await (await import("./showSearch.ts")).showSearch(text, flags);
  },
};
