import { Preview } from "../../run/copy/Preview.ts";
import { sideOf, type Access } from "../../run/copy/sides.ts";
import { messageOf } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { redact } from "../../support/secrets.ts";
import { oneLine } from "../../support/text.ts";
import { warn, type TextQuestion } from "./prompts.ts";

export type Fault = NonNullable<TextQuestion["fault"]>;

/** Somebody is waiting at a prompt. */
const QUICKLY = { ddb: { maxRetries: 1, requestTimeoutMs: 5000 } };

export const matching =
  (pattern: RegExp, advice: string): Fault =>
  answer =>
    !pattern.test(answer) && advice;
export const awsRegion = matching(/^[a-z]+(-[a-z]+)+-\d+$/, "Give a region's code, such as eu-central-1.");
export const url: Fault = answer =>
  !(/^https?:\/\//.test(answer) && URL.canParse(answer)) && "Give a URL, such as http://127.0.0.1:8000.";

/** Undefined, after a warning, if they cannot be listed. */
export async function tablesAt(access: Access): Promise<string[] | undefined> {
  try {
    const source = sideOf({ kind: "table", name: "*" }, access);
    const config = { source, target: { region: source.region }, tuning: QUICKLY };
    const names = await new Preview({ places: [], config }).tableNames("source");
    return names.sort();
  } catch (error) {
    return void warn(`The tables cannot be listed. ${redact(messageOf(error))}`);
  }
}

/** Refuses a name that is not known, once: a project may be set up for another machine, or ahead of its tables. */
export function knownOrRepeated(what: string, known: readonly string[] | undefined): Fault {
  let refused: string | undefined;
  return name => {
    if (!known?.length || known.includes(name) || name === refused) return undefined;
    refused = name;
    return oneLine(`There is no such ${what}.${didYouMean(name, known)} Press Enter again to keep it.`);
  };
}
