import { copyConfigOf } from "../../run/copy/copyConfig.ts";
import { parsePlace } from "../../run/copy/places.ts";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { inlineProject } from "../../run/session/Session.ts";
import { UserError } from "../../support/errors.ts";
import { requestFrom } from "../options.ts";
import { runCommand } from "../run/runCommand.ts";
import { isInteractive, reserveStdoutForJson } from "../terminal.ts";
import { COPY_FLAGS, refuseAny, type CopyFlags } from "./copyOptions.ts";
import { copyOptionsFrom } from "./optionsFromFlags.ts";
import { saveConfig } from "./saveConfig.ts";

/** `copy`, and `verify` with places. */
export async function runCopy(
  command: "transfer" | "verify",
  flags: CopyFlags,
  more: Pick<RunRequest, "repair" | "deleteExtra"> = {},
): Promise<void> {
  if (flags.json) reserveStdoutForJson();
  const request: RunRequest = { ...requestFrom(command, flags), ...more };
  if (flags.from === undefined && request.resume) {
    refuseAny(flags, COPY_FLAGS, "needs the two places, which a resume alone takes from its run");
    return void (await runCommand(request, flags));
  }
  if (flags.from === undefined || flags.to === undefined) {
    throw new UserError("Name a source and a target, as in: copy ddb:orders orders.csv. See --help.");
  }
  refuseAny(flags, ["config"], "cannot go with places");
  if (flags.preset) refuseAny(flags, ["transform"], "cannot go with --preset, which runs in its place");

  const [from, to] = [parsePlace(flags.from), parsePlace(flags.to)];
  const inline = await copyConfigOf(from, to, copyOptionsFrom(flags, from, to));
  const preset = request.preset ?? "copy-ddb";
  const project = inlineProject(inline);
  if (flags["save-config"]) saveConfig(flags["save-config"], inline, [command, "--preset", preset]);
  const asks = command === "transfer" && isInteractive() && !flags.yes;
  const createTarget = request.createTarget ?? (asks ? "ask" : undefined);
  await runCommand({ ...request, project, preset, createTarget }, flags);
}
