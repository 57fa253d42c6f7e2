import type { InlineConfig } from "../../config/loadConfig.ts";
import { Preview } from "../../run/copy/Preview.ts";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { UserError, messageOf } from "../../support/errors.ts";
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
  const { askText } = await import("../wizard/prompts.ts");
  const message = "Its partition key, and any sort key (such as id, or pk,sk:N):";
  const { key, types } = parseKey(await askText({ message, fault: faultOf }));
  const files = { ...source.export!, key, types: { ...source.export!.types, ...types } };
  return { ...inline, config: { ...inline.config, source: { ...source, export: files } } };
}

function faultOf(answer: string): string | undefined {
  try {
    return void parseKey(answer);
  } catch (error) {
    return messageOf(error);
  }
}
