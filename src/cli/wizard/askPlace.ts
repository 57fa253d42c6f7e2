import type { Side } from "../../config/MigrationConfig.ts";
import { parsePlace, statOf } from "../../run/copy/places.ts";
import { defaultRegion, profileNames, type Access } from "../../run/copy/sides.ts";
import { oneLine } from "../../support/text.ts";
import { askText, choose, faultIn, type Choice } from "./prompts.ts";
import { awsRegion, tablesAt, url } from "./reachable.ts";

const LOCAL_ENDPOINT = "http://localhost:8000";

export interface AskedPlace {
  /** As on the command line. */
  readonly word: string;
  readonly access: Access;
}

/** `known` is what the flags, or else the source, say about reaching it. */
export async function askPlace(side: Side, known: Access, source?: AskedPlace): Promise<AskedPlace> {
  const kind = await choose(
    side === "source" ? "Copy from" : "Copy to",
    [
      { value: "aws", name: "A table on AWS" },
      { value: "local", name: "A table on a local server" },
      {
        value: "path",
        name: side === "source" ? "A file or folder: CSV, JSON, an export, a dump" : "A new file or folder",
      },
    ],
    known.endpoint ? "local" : "aws",
  );
  const isPattern = source?.word.includes("*") ?? false;
  if (kind === "path") {
    const word = await askPath(side, isPattern);
    return { word, access: word.startsWith("s3://") ? await askAccount(known) : {} };
  }
  const access =
    kind === "aws"
      ? await askAccount(known)
      : { endpoint: await askText({ message: "Endpoint:", initial: known.endpoint ?? LOCAL_ENDPOINT, fault: url }) };
  const isSameServer = JSON.stringify(access) === JSON.stringify(source?.access);
  const name = isPattern
    ? await askName("Pattern of the new names, such as *-dev:", "pattern")
    : await askTable(side, access, isSameServer ? source!.word : undefined);
  return { word: `ddb:${name}`, access };
}

async function askAccount(known: Access): Promise<Access> {
  const names = profileNames().filter(name => name !== "default");
  const choices = names.map((name): Choice<string | undefined> => ({ value: name, name: oneLine(name) }));
  const profile =
    names.length > 0
      ? await choose(
          "AWS profile",
          [{ value: undefined, name: "(Your default credentials)" }, ...choices],
          known.profile,
        )
      : undefined;
  const initial = profile === known.profile ? known.region : undefined;
  const region = await askText({
    message: "Region:",
    initial: initial ?? defaultRegion(profile) ?? known.region,
    fault: awsRegion,
  });
  return { profile, region };
}

async function askTable(side: Side, access: Access, taken: string | undefined): Promise<string> {
  const tables = (await tablesAt(access))?.filter(name => `ddb:${name}` !== taken) ?? [];
  const other = side === "source" ? "(Several, by a pattern)" : "(A new table)";
  const choices = tables.map((name): Choice<string | null> => ({ value: name, name: oneLine(name) }));
  const typed: Choice<null> = { value: null, name: other };
  if (tables.length === 0) return askName("Table:", side === "source" ? "either" : "name");
  // Enter alone must not choose a table to overwrite.
  const chosen = await choose("Which table?", side === "source" ? [...choices, typed] : [typed, ...choices]);
  if (chosen !== null) return chosen;
  return side === "source" ? askName("Pattern, such as *-prod:", "pattern") : askName("Name of the new table:", "name");
}

function askName(message: string, wanted: "name" | "pattern" | "either"): Promise<string> {
  const fault = (name: string): string | undefined => {
    if (wanted === "pattern" && !name.includes("*")) return "A pattern has one *.";
    if (wanted === "name" && name.includes("*")) return "The source is one place, so give one name.";
    return faultIn(() => parsePlace(`ddb:${name}`));
  };
  return askText({ message, fault });
}

function askPath(side: Side, isPattern: boolean): Promise<string> {
  const fault = (path: string): string | undefined => {
    if (path === "-" || path.startsWith("ddb:")) return "Give a path, or an s3:// URL.";
    if (isPattern && !path.includes("*")) return "Put a * where each table's part goes, as in backup/*.jsonl.";
    const isLocal = !path.startsWith("s3://") && !path.includes("*");
    if (isLocal && side === "source" && !statOf(path)) return "There is nothing there.";
    if (isLocal && side === "target" && statOf(path)?.isFile()) return "That file exists, and is never overwritten.";
    return faultIn(() => parsePlace(path));
  };
  const message =
    side === "source" ? "Path or s3:// URL:" : "Path or s3:// URL (.jsonl is exact, .csv is for spreadsheets):";
  return askText({ message, fault });
}
