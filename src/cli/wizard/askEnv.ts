import { join } from "node:path";
import { MEGABYTE, readTextFile } from "../../config/textFile.ts";
import { MAX_SEGMENTS } from "../../config/schema.ts";
import { print } from "../terminal.ts";
import { askAccountsIfNeeded, askSide } from "./askSide.ts";
import { ProjectEnv } from "./ProjectEnv.ts";
import { askText, choose, confirm, warn } from "./prompts.ts";
import { openSearchGap, refuseSameSystem, warnAboutAccounts, withoutOpenSearch } from "./sideChecks.ts";
import { emptyOutputs, hasContent, outputInstructions, readOutputs, SIDES, type Sides } from "./webinyOutputs.ts";

/** Asks for what the project's JSON files leave out, and writes `.env`. False if that still needs editing by hand. */
export async function askEnv(folder: string): Promise<boolean> {
  const env = new ProjectEnv(folder);
  let sides = await gatherSides(folder, env);
  warnAboutAccounts(sides, env);
  const gap = openSearchGap(sides);
  if (gap) {
    warn(gap);
    if (await confirm("Leave OpenSearch out?", { initial: true })) sides = withoutOpenSearch(sides);
  }

  const segments = await askText({
    message: "Segments (parts of the table that are scanned in parallel):",
    initial: env.segments,
    fault(answer) {
      const isCount = /^[1-9]\d*$/.test(answer) && Number(answer) <= MAX_SEGMENTS;
      return !isCount && answer !== "auto" && `Give a whole number from 1 to ${MAX_SEGMENTS}, or auto.`;
    },
  });
  let { indexPrefix } = env;
  if (sides.source.OS_TABLE || sides.target.OS_TABLE) {
    const message = "Prefix of the target's OpenSearch indexes (empty for none):";
    indexPrefix = await askText({ message, initial: indexPrefix, optional: true });
  }
  // Read again: the user may have edited the file while the questions were open.
  new ProjectEnv(folder).write({ sides, segments, indexPrefix });
  return openSearchGap(sides) === undefined;
}

async function gatherSides(folder: string, env: ProjectEnv): Promise<Sides> {
  for (let isWaiting = false; ; isWaiting = true) {
    const found = readOutputs(folder);
    const lacking = SIDES.filter(side => !found[side]);
    const complete = ({ source, target }: Sides): Sides => ({
      source: env.completed("source", source),
      target: env.completed("target", target),
    });
    if (lacking.length === 0) {
      refuseSameSystem(found as Sides);
      return complete(found as Sides);
    }

    const what = `the ${lacking.join(" and the ")}`;
    const empty = emptyOutputs(folder, lacking);
    if (isWaiting) print(`\n${outputInstructions(folder, lacking)}\n`);
    for (const sentence of empty) warn(sentence);
    const typed = [
      { value: "aws", name: "On AWS: type in region, profile, table and bucket", short: "On AWS" },
      ...(readsEndpoints(folder)
        ? [{ value: "local", name: "On a local or other server: type in its endpoint too", short: "On another server" }]
        : []),
    ];
    const way = isWaiting
      ? await choose(`There is no ${empty.length > 0 ? "usable " : ""}file for ${what} yet.`, [
          { value: "files", name: "Look again" },
          ...typed,
        ])
      : await choose(
          `Where ${lacking.length > 1 ? "are" : "is"} ${what}?`,
          [
            ...typed,
            { value: "files", name: "In a Webiny project: read its output files", short: "In a Webiny project" },
          ],
          lacking.length > 1 ? "aws" : "files",
        );
    if (way === "files") continue;

    for (const side of lacking) {
      found[side] = await askSide(side, env, found[side === "source" ? "target" : "source"], {
        withEndpoints: way === "local",
      });
    }
    const sides = complete(found as Sides);
    await askAccountsIfNeeded(sides);
    print();
    return sides;
  }
}

/** A config that ignored the endpoints would go to AWS instead, so they are offered only to one that names them. */
function readsEndpoints(folder: string): boolean {
  const config = join(folder, "config.ts");
  return hasContent(config) && readTextFile(config, 64 * MEGABYTE).includes("DDB_ENDPOINT");
}
