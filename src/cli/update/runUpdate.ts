import { resolve } from "node:path";
import type { InlineConfig } from "../../config/loadConfig.ts";
import { inlineConfigOf, sourceOf } from "../../run/copy/copyConfig.ts";
import { parsePlace } from "../../run/copy/places.ts";
import { Preview } from "../../run/copy/Preview.ts";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { inlineProject, openProject } from "../../run/session/Session.ts";
import { PASS_THROUGH_PRESET } from "../../run/update/undoRequest.ts";
import { UserError } from "../../support/errors.ts";
import { refuseAny } from "../copy/copyOptions.ts";
import { inFlagWording } from "../copy/flagWording.ts";
import { PLACE_OPTIONS, accessFrom, runOptionsFrom, type PlaceFlags } from "../copy/placeOptions.ts";
import { saveConfig } from "../copy/saveConfig.ts";
import { requestFrom } from "../options.ts";
import { runCommand } from "../run/runCommand.ts";
import { reserveStdoutForJson } from "../terminal.ts";
import type { UpdateFlags } from "./updateCommand.ts";
import { updateOptionsFrom } from "./updateOptions.ts";

const EXAMPLE = "update ddb:orders --transform backfill.ts";
const NO_CHANGE = `Say what to change, with --transform or --preset, as in: ${EXAMPLE}`;

export async function runUpdate(flags: UpdateFlags): Promise<void> {
  if (flags.json) reserveStdoutForJson();
  const request: RunRequest = {
    ...requestFrom("update", flags),
    inPlace: { side: "source", options: updateOptionsFrom(flags) },
  };
  if (flags.table === undefined) return void (await runCommand(await withoutPlace(request, flags), flags));

  refuseAny(flags, ["config"], "cannot go with a table");
  if (!flags.transform && !flags.preset) throw new UserError(NO_CHANGE);
  try {
    const inline = inlineTable(flags.table, flags);
    await new Preview(inline).refuseOtherAccounts();
    const preset = flags.preset ?? PASS_THROUGH_PRESET;
    const saved = { ...inline, config: { ...inline.config, update: request.inPlace!.options } };
    if (flags["save-config"]) saveConfig(flags["save-config"], saved, ["update", "--preset", preset]);
    await runCommand({ ...request, preset, project: inlineProject(inline) }, flags);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(inFlagWording(error.message).replace("--from-profile", "--profile"), { cause: error });
  }
}

/** The config for a table that the command line names. */
export function inlineTable(word: string, flags: PlaceFlags): InlineConfig {
  const place = parsePlace(word);
  if (place.kind !== "table" || place.name.includes("*")) {
    throw new UserError(`update changes one table, and "${word}" is none. Write ddb:<table> or its ARN.`);
  }
  const options = runOptionsFrom(flags);
  const source = sourceOf(place, accessFrom(flags), options);
  return inlineConfigOf([place], { source, target: { region: source.region } }, options);
}

async function withoutPlace(request: RunRequest, flags: UpdateFlags): Promise<RunRequest> {
  const { config, preset, transform } = flags;
  if (!config && !request.resume) throw new UserError(`Name a table, as in: ${EXAMPLE}. Or pass --config.`);
  const ofPlaces = Object.keys(PLACE_OPTIONS).filter(name => !config || name !== "transform");
  refuseAny(
    flags,
    ofPlaces,
    config
      ? "goes with a table, and the config has a key for it"
      : "needs the table, which a resume takes from its run",
  );
  const inPlace = { ...request.inPlace!, transform: transform && resolve(transform) };
  if (request.resume) return { ...request, inPlace };
  const project = await openProject(config!);
  if (!preset && !transform && !project.config.pipeline?.transform) throw new UserError(NO_CHANGE);
  return { ...request, inPlace, project, preset: preset ?? PASS_THROUGH_PRESET };
}
