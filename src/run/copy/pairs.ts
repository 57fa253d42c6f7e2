import type { InlineConfig } from "../../config/loadConfig.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import { copyConfigOf, type CopyOptions } from "./copyConfig.ts";
import { parsePlace, statOf } from "./places.ts";
import { Preview } from "./Preview.ts";

const MAX_TABLES = 2500;

/** A path that exists is taken as it is written. */
export function isPattern(word: string): boolean {
  return word.includes("*") && !statOf(word);
}

/** A config for each table that the words' `*` stands for. `pattern` is the config of the words themselves. */
export async function pairsOf(
  [from, to]: readonly [string, string],
  pattern: InlineConfig,
  options: CopyOptions,
): Promise<InlineConfig[]> {
  if ([from, to].some(word => word.split("*").length > 2)) throw new UserError("A pattern has one *. Keep one.");
  if (!isPattern(to)) {
    throw new UserError(
      `${from} may be several places, so the target needs a * too, as in 'ddb:*-copy'. To load many files into one table, name their folder.`,
    );
  }
  const preview = new Preview(pattern);
  const texts = isPattern(from) ? await matchesOf(from, preview) : await tablesIn(from, preview);
  if (texts.length > MAX_TABLES) {
    throw new UserError(`${from} has ${texts.length} tables, and the limit is ${MAX_TABLES}. Narrow the pattern.`);
  }
  const pairs: InlineConfig[] = [];
  for (const text of texts) {
    const [source, target] = [from, to].map(word => parsePlace(isPattern(word) ? word.split("*").join(text) : word));
    const read = isPattern(from) ? options.read : { ...options.read, table: text };
    pairs.push(copyConfigOf(source, target, { ...options, read }));
  }
  refuseChains(pairs);
  return pairs;
}

async function matchesOf(word: string, preview: Preview): Promise<string[]> {
  const place = parsePlace(word);
  const own = place.kind === "table" ? place.name : preview.sourceFolder().name;
  if (!own.includes("*")) throw new UserError(`In ${word}, the * must be in the last part of the path. Move it there.`);
  const [before, after] = own.split("*");
  const names = place.kind === "table" ? await preview.tableNames("source") : await namesBeside(preview);
  const matching = names.filter(name => name.length >= own.length && name.startsWith(before) && name.endsWith(after));
  if (matching.length === 0) {
    const there = names.length > 0 ? `There are: ${shortened(names.join(", "), 400)}.` : "There is nothing there.";
    throw new UserError(`Nothing matches ${word}. ${there}`);
  }
  return matching.sort().map(name => name.slice(before.length, name.length - after.length));
}

async function namesBeside(preview: Preview): Promise<string[]> {
  const { files, folders } = await preview.sourceFolder().at("..").list();
  return [...files, ...folders].filter(name => !name.startsWith("."));
}

async function tablesIn(word: string, preview: Preview): Promise<readonly string[]> {
  const tables = parsePlace(word).kind === "path" && word !== "-" ? await preview.tablesInSource() : [];
  if (tables.length === 0) {
    throw new UserError(`${word} has no * and names no tables, so the target's * stands for nothing. Name the target.`);
  }
  // These come from a file, and go into a path or a table's name.
  const unfit = tables.find(name => !/^(?!\.+$)[\w.-]+$/.test(name));
  if (unfit !== undefined) throw new UserError(`${word} has "${unfit}", which is no table name. Choose with --table.`);
  return tables;
}

/** `ddb:*` to `ddb:*-copy`, run twice, would overwrite a table and then read it. */
function refuseChains(pairs: readonly InlineConfig[]): void {
  const idOf = ({ region, dynamodb, profile }: InlineConfig["config"]["target"]): string | undefined =>
    dynamodb && JSON.stringify([region, profile, dynamodb.endpoint, dynamodb.tableName]);
  const sources = new Set(pairs.flatMap(({ config }) => idOf(config.source as typeof config.target) ?? []));
  const chained = pairs.find(({ config }) => sources.has(idOf(config.target)!));
  if (chained) throw bothSides(chained.places[1]);
}

export function bothSides(place: string): UserError {
  return new UserError(`${place} would be both a source and a target. Narrow the pattern.`);
}
