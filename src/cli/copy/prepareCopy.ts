import type { InlineConfig } from "../../config/loadConfig.ts";
import { Preview } from "../../run/copy/Preview.ts";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { Declined } from "../../run/orchestrator/preflight.ts";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { printable } from "../../support/text.ts";
import { formatPath } from "../format.ts";
import { isInteractive, print } from "../terminal.ts";
import { parseKey } from "./optionsFromFlags.ts";

/** Settles what the preflight cannot: that an ARN is the table reached, and the key of a table that is to be created. */
export async function prepareCopy(
  inline: InlineConfig,
  createTarget: RunRequest["createTarget"],
): Promise<InlineConfig> {
  const { source, target } = inline.config;
  const preview = new Preview(inline);
  await preview.refuseOtherAccounts();
  const mayNeedKey = createTarget && source.export && !source.export.key && target.dynamodb;
  if (!mayNeedKey || (await preview.table("target")) !== "missing") return inline;
  const { shown, definition } = await preview.source();
  if (definition || shown === undefined) return inline;

  const problem = `${target.dynamodb!.tableName} does not exist, and ${formatPath(inline.places[0])} does not say what its key is.`;
  if (!isInteractive()) throw new UserError(`${problem} Pass it with --key, such as --key id or --key pk,sk:N.`);
  print(printable(`${problem}\n${shown}`.trim()));
  const { Cancelled, askText, faultIn } = await import("../wizard/prompts.ts");
  const message = "Its partition key, and any sort key (such as id, or pk,sk:N):";
  const answer = await askText({ message, fault: typed => faultIn(() => parseKey(typed)) }).catch(error => {
    throw error instanceof Cancelled ? new Declined() : error;
  });
  const { key, types } = parseKey(answer);
  const files = { ...source.export!, key, types: { ...source.export!.types, ...types } };
  return { ...inline, config: { ...inline.config, source: { ...source, export: files } } };
}

/** Adds the likely name to the refusal of a run whose source table does not exist. */
export async function withNearestTable(error: unknown, inline: InlineConfig): Promise<unknown> {
  const name = inline.config.source.dynamodb?.tableName;
  if (!name || !(error instanceof UserError) || !error.message.includes(" missing")) return error;
  const names = await new Preview(inline).tableNames("source").catch(() => [name]);
  const hint = names.includes(name) ? "" : didYouMean(name, names);
  return hint ? new UserError(`${error.message} There is no table ${name}.${hint}`, { cause: error }) : error;
}
