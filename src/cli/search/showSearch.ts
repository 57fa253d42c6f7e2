import { search } from "../../run/search/search.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine, printable } from "../../support/text.ts";
import type { SearchFlags } from "./searchCommand.ts";
import { formatCount, plural } from "../format.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";

const MAX_TEXT_LENGTH = 10_000;
/** The most that OpenSearch returns by default. */
const MAX_LIMIT = 10_000;

export async function showSearch(text: string, flags: SearchFlags): Promise<void> {
  const { config: configPath, preset, fields, operator, limit, kind, json } = flags;
  if (json) reserveStdoutForJson();
  const problem =
    (text.trim() === "" && 'There is no text to search for. Pass it in quotes: search "red fox"') ||
    (text.length > MAX_TEXT_LENGTH && `The text has over ${formatCount(MAX_TEXT_LENGTH)} characters. Shorten it`) ||
    (limit > MAX_LIMIT && `--limit can be at most ${formatCount(MAX_LIMIT)}`);
  if (problem) throw new UserError(`${problem}.`);

  const answer = await search(
    { text, fields, operator, limit, configPath, kind, preset, logLevel: flags["log-level"] },
    (level, message) => process.stderr.write(`${level}: ${printable(message)}\n`),
  );
  if (json) return printJson(answer);
  const { hits, total, index } = answer;
  const scores = hits.map(({ score }) => score.toFixed(6));
  const width = Math.max(0, ...scores.map(score => score.length));
  for (const [n, { key, id }] of hits.entries())
    print(`${scores[n].padStart(width)}  ${oneLine(key?.join(" : ") ?? id)}`);
  const shown = hits.length < total ? `${formatCount(hits.length)} of ` : "";
  print(style("dim", `${shown}${plural(total, "result")} in ${oneLine(index)}`));
}
