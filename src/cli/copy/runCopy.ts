import type { InlineConfig } from "../../config/loadConfig.ts";
import { copyConfigOf } from "../../run/copy/copyConfig.ts";
import { isPattern, pairsOf } from "../../run/copy/pairs.ts";
import { parsePlace, statOf } from "../../run/copy/places.ts";
import { newRunId, type RunRequest } from "../../run/orchestrator/openRun.ts";
import { inlineProject } from "../../run/session/Session.ts";
import type { Summary } from "../../run/summary.ts";
import { UserError } from "../../support/errors.ts";
import { createTargetFrom, requestFrom } from "../options.ts";
import { runCommand, unlessDeclined } from "../run/runCommand.ts";
import { isInteractive, reserveStdoutForJson } from "../terminal.ts";
import { COPY_FLAGS, refuseAny, type CopyFlags } from "./copyOptions.ts";
import { inFlagWording } from "./flagWording.ts";
import { copyOptionsFrom } from "./optionsFromFlags.ts";
import { prepareCopy, withNearestTable } from "./prepareCopy.ts";
import { batchOf, batchToResume, runTables } from "./runTables.ts";
import { saveConfig } from "./saveConfig.ts";
import { forgetStream, isStream, saveStream } from "./standardInput.ts";

const DEFAULT_PRESET = "copy-ddb";

type Words = readonly [from: string, to: string];

/** `copy`, and `verify` with places. */
export async function runCopy(...args: Parameters<typeof copyPlaces>): Promise<void> {
  const [command, flags] = args;
  if (flags.json) reserveStdoutForJson();
  const isBare = command === "transfer" && flags.from === undefined && flags.resume === undefined;
  if (isBare && isInteractive()) await (await import("../wizard/guideCopy.ts")).guideCopy(flags);
  else await copyPlaces(...args);
}

/** Undefined if the operator declined. */
export async function copyPlaces(
  command: "transfer" | "verify",
  flags: CopyFlags,
  more: Partial<RunRequest> = {},
): Promise<Summary | undefined> {
  if (flags.json || flags.to === "-") reserveStdoutForJson();
  const asks = command === "transfer" && isInteractive() && !flags.yes;
  const createTarget = createTargetFrom(flags) ?? (asks ? "ask" : undefined);
  const request: RunRequest = { ...requestFrom(command, flags), ...more, createTarget };
  if (flags.from === undefined && request.resume) return resume(request, flags);
  try {
    const words = wordsOf(flags);
    const copy = words.some(isPattern) ? copySeveral : copyOne;
    return await unlessDeclined(flags, () => copy(words, request, flags));
  } catch (error) {
    throw error instanceof UserError ? new UserError(inFlagWording(error.message), { cause: error }) : error;
  }
}

function wordsOf(flags: CopyFlags): Words {
  const { from, to } = flags;
  if (from === undefined || to === undefined) {
    throw new UserError("Name a source and a target, as in: copy ddb:orders orders.csv. See --help.");
  }
  refuseAny(flags, ["config"], "cannot go with places");
  if (flags.preset) refuseAny(flags, ["transform"], "cannot go with --preset, which runs in its place");
  if (to === "-") refuseAny(flags, ["json"], "needs standard output, which the items have");
  if (from === "-") refuseAny(flags, ["save-config", "resume"], "cannot go with standard input");
  if (/^[\w.-]+$/.test(from) && !isStream(from) && !statOf(from)) {
    throw new UserError(`There is no file or folder ${from}. For a table, write ddb:${from}.`);
  }
  return [from, to];
}

async function resume(request: RunRequest, flags: CopyFlags): Promise<Summary | undefined> {
  refuseAny(flags, COPY_FLAGS, "needs the two places, which a resume alone takes from its run");
  const batch = await batchToResume(request);
  if (batch) return runTables(batch, request, flags);
  const summary = await runCommand(request, flags);
  if (summary) await forgetStream(summary.runId);
  return summary;
}

async function copyOne([fromWord, toWord]: Words, request: RunRequest, flags: CopyFlags): Promise<Summary | undefined> {
  const runId = isStream(fromWord) ? newRunId() : undefined;
  const to = parsePlace(toWord);
  try {
    const from = parsePlace(runId ? await saveStream(fromWord, runId) : fromWord);
    const inline = await prepareCopy(copyConfigOf(from, to, copyOptionsFrom(flags, from, to)), request.createTarget);
    const preset = request.preset ?? DEFAULT_PRESET;
    if (flags["save-config"]) saveConfig(flags["save-config"], inline, [request.command, "--preset", preset]);
    const project = inlineProject(inline);
    return await runCommand({ ...request, runId, preset, project }, flags)
      .catch(async error => Promise.reject(await withNearestTable(error, inline)))
      // The wizard's next run must load the same files for itself.
      .finally(() => project.loader.forget());
  } finally {
    if (runId) await forgetStream(runId);
  }
}

async function copySeveral(words: Words, request: RunRequest, flags: CopyFlags): Promise<Summary | undefined> {
  refuseAny(flags, ["save-config"], "writes a config, which has one table");
  refuseAny(flags, isPattern(words[0]) ? [] : ["table"], "chooses one table, and * takes all");
  const [from, to] = words.map(parsePlace);
  const options = copyOptionsFrom(flags, from, to);
  const pattern = copyConfigOf(from, to, options);
  if (request.resume) {
    const batch = await batchToResume(request, pattern);
    if (!batch) throw new UserError("There is no unfinished run of these places here. Drop --resume to start one.");
    return runTables(batch, request, flags);
  }
  const tables: { inline: InlineConfig }[] = [];
  for (const pair of await pairsOf(words, pattern, options)) {
    tables.push({ inline: await prepareCopy(pair, request.createTarget) });
  }
  return runTables(batchOf({ ...request, preset: request.preset ?? DEFAULT_PRESET }, pattern, tables), request, flags);
}
