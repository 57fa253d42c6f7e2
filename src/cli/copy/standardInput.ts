import { createReadStream, createWriteStream, mkdirSync, rmSync, rmdirSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { statOf } from "../../run/copy/places.ts";
import { isFinished, findManifest, openRunStore } from "../../state/manifest.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite, runFolder } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";

const NAME = "standard-input";

/** `-`, or a pipe such as the shell's `<(…)`. */
export function isStream(word: string): boolean {
  return word === "-" || Boolean(statOf(word)?.isFIFO()) || word === "/dev/stdin";
}

/** A source is checked before it is loaded and read again on a resume, so a stream is kept in its run's folder. */
export async function saveStream(word: string, runId: string): Promise<string> {
  const isStandard = word === "-" || word === "/dev/stdin";
  if (isStandard && process.stdin.isTTY)
    throw new UserError("- reads standard input, which is a terminal. Pipe a file in.");
  const path = join(runFolder(runId), NAME);
  try {
    mkdirSync(runFolder(runId), PRIVATE_FOLDER);
    await pipeline(
      isStandard ? process.stdin : createReadStream(word),
      createWriteStream(path, { mode: PRIVATE_FILE_MODE }),
    );
  } catch (error) {
    throw cannotWrite(path, error);
  }
  return path;
}

/** Deletes it unless a resume or a retry may need it. */
export async function forgetStream(runId: string): Promise<void> {
  const run = await findManifest(openRunStore(runId));
  const mayBeRetried = run?.status === "completed-with-failures" && !run.dryRun && run.command !== "verify";
  if (run && (!isFinished(run) || mayBeRetried)) return;
  rmSync(join(runFolder(runId), NAME), { force: true });
  try {
    if (!run) rmdirSync(runFolder(runId));
  } catch {}
}
