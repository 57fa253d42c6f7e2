import { copyConfigOf } from "../../run/copy/copyConfig.ts";
import { parsePlace } from "../../run/copy/places.ts";
import { isInPlaceCommand } from "../../run/policy/inPlaceGrants.ts";
import { policiesFor } from "../../run/policy/policies.ts";
import { inlineProject, openProject, type Project } from "../../run/session/Session.ts";
import { UserError } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { createTargetFrom } from "../options.ts";
import { printable } from "../../support/text.ts";
import { COPY_FLAGS, refuseAny } from "../copy/copyOptions.ts";
import { copyOptionsFrom } from "../copy/optionsFromFlags.ts";
import { ConsoleReporter } from "../run/ConsoleReporter.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";
import { inlineTable } from "../update/runUpdate.ts";
import type { PolicyCommandFlags } from "./policyCommand.ts";

export async function showPolicies(flags: PolicyCommandFlags): Promise<void> {
  const { command, state, offline, repair, side, system, json } = flags;
  if (command !== "verify" && (repair || flags["delete-extra"])) {
    throw new UserError("--repair and --delete-extra belong to verify. Run: policy verify");
  }
  if (json || side) reserveStdoutForJson();
  const reporter = new ConsoleReporter();
  const project = await projectFrom(flags);
  const preset = flags.preset ?? (project.inline && "copy-ddb");
  const run = {
    dryRun: flags["dry-run"],
    createTarget: Boolean(createTargetFrom(flags)),
    deleteExtra: flags["delete-extra"],
  };
  const request = { ...run, command, project, preset, state, offline, repair, system, logLevel: flags["log-level"] };
  const policies = await policiesFor(request, (level, message) => reporter.log(level, message));
  const notes = policies.notes.map(redact);

  if (side) {
    if (!policies[side]) throw new UserError(`No permission is needed for --side ${side}, so there is no policy.`);
    printJson(policies[side]);
  } else if (json) {
    return printJson({ ...policies, notes });
  } else {
    for (const one of ["source", "target"] as const) {
      print(style("bold", `The ${one}'s identity`));
      if (policies[one]) printJson(policies[one]);
      else print("It needs no permission.");
      print();
    }
  }
  for (const note of notes) print(`${style("dim", "note:")} ${printable(note)}`);
}

async function projectFrom(flags: PolicyCommandFlags): Promise<Project> {
  if (flags.config && flags.from === undefined) {
    refuseAny(flags, COPY_FLAGS, "goes with places, as in: policy copy ddb:orders ddb:orders-copy");
    return openProject(flags.config);
  }
  if (isInPlaceCommand(flags.command) && !flags.config) {
    if (flags.from !== undefined && flags.to === undefined) return inlineProject(inlineTable(flags.from, flags));
    throw new UserError(`Pass --config <file>, or one table: policy ${flags.command} ddb:orders`);
  }
  if (flags.config || flags.from === undefined || flags.to === undefined) {
    throw new UserError("Pass --config <file> and --preset <name>, or two places: policy copy ddb:orders orders.csv");
  }
  refuseAny(flags, ["save-config"], "belongs to copy");
  const [from, to] = [parsePlace(flags.from), parsePlace(flags.to)];
  return inlineProject(copyConfigOf(from, to, copyOptionsFrom(flags, from, to)));
}
