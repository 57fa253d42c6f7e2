import { LIMITS } from "../../dynamosearch/query/Plan.ts";
import { analyzeText, search, type SearchAnswer, type SearchRequest } from "../../run/search/search.ts";
import type { FieldTokens } from "../../run/search/searchIndexTable.ts";
import type { ConsoleLog } from "../../run/session/RunLogger.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine, printable } from "../../support/text.ts";
import { formatCount, plural } from "../format.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";
import type { SearchFlags } from "./searchCommand.ts";

/** The most that OpenSearch returns by default. */
const MAX_LIMIT = 10_000;

export async function showSearch(text: string, flags: SearchFlags): Promise<void> {
  if (flags.json) reserveStdoutForJson();
  const request = requestOf(text, flags);
  const log: ConsoleLog = (level, message) => process.stderr.write(`${level}: ${printable(message)}\n`);
  if (request.mode === "tokens") {
    const fields = await analyzeText(request, log);
    return flags.json ? printJson({ fields }) : printTokens(fields);
  }
  const answer = await search(request, log);
  return flags.json ? printJson(answer) : printHits(answer);
}

function requestOf(text: string, flags: SearchFlags): SearchRequest {
  const { config: configPath, preset, fields, operator, limit, kind, query } = flags;
  const isGiven = { query: query !== undefined, "query-string": flags["query-string"], tokens: flags.tokens };
  const [mode = "text", other] = (["query", "query-string", "tokens"] as const).filter(name => isGiven[name]);
  if (other) throw new UserError(`--${mode} and --${other} do not go together. Keep one.`);
  if (limit > MAX_LIMIT) throw new UserError(`--limit can be at most ${formatCount(MAX_LIMIT)}.`);
  if (mode !== "query") {
    checkText(text);
  } else if (text !== "" || fields || operator === "and") {
    throw new UserError("--query holds the whole query. Move the text, --fields and --operator into it.");
  }
  const logLevel = flags["log-level"];
  return { mode, text: query ?? text, fields, operator, limit, configPath, kind, preset, logLevel };
}

function checkText(text: string): void {
  if (text.trim() === "") throw new UserError('There is no text to search for. Pass it in quotes: search "red fox".');
  if (text.length <= LIMITS.textLength) return;
  throw new UserError(`The text has over ${formatCount(LIMITS.textLength)} characters. Shorten it.`);
}

function printHits({ hits, total, index }: SearchAnswer): void {
  const scores = hits.map(({ score }) => score.toFixed(6));
  const width = Math.max(0, ...scores.map(score => score.length));
  for (const [n, { key, id }] of hits.entries()) {
    print(`${scores[n].padStart(width)}  ${oneLine(key?.join(" : ") ?? id)}`);
  }
  const shown = hits.length < total ? `${formatCount(hits.length)} of ` : "";
  print(style("dim", `${shown}${plural(total, "result")} in ${oneLine(index)}`));
}

function printTokens(fields: readonly FieldTokens[]): void {
  const width = Math.max(...fields.map(({ name }) => oneLine(name).length));
  for (const { name, tokens } of fields) {
    const shown = tokens.map(({ token, position }) => style("dim", `${position}:`) + oneLine(JSON.stringify(token)));
    print(`${oneLine(name).padEnd(width)}  ${shown.join(" ") || style("dim", "no tokens")}`);
  }
}
