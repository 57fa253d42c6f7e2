import { bootstrap } from "../../bootstrap.ts";
import { settingsOf, type Side } from "../../config/MigrationConfig.ts";
import type { LogLevel } from "../../config/schema.ts";
import type { Container } from "../../di/index.ts";
import { openRunStore } from "../../state/manifest.ts";
import { createPacer } from "../../stores/aws/RateGate.ts";
import { UserError } from "../../support/errors.ts";
import { parseStateUrl } from "../fleet/sharedState.ts";
import { RunLogger, type ConsoleLog } from "../session/RunLogger.ts";
import { openSession, type Project, type Session } from "../session/Session.ts";
import { Arns } from "./Arns.ts";
import { keepFiles } from "./bucketGrants.ts";
import { activitiesOf, type PolicyCommand, type PolicyFlags } from "./commands.ts";
import { Grants } from "./Grants.ts";
import { grantInPlace, isInPlaceCommand } from "./inPlaceGrants.ts";
import { grantPreset, grantSearch } from "./presetGrants.ts";
import { policyOf, type Policy } from "./statements.ts";

export interface PolicyRequest extends PolicyFlags {
  readonly command: PolicyCommand;
  readonly project: Project;
  readonly preset?: string;
  /** For `undo` and `fix-live`: the side whose tables are changed. */
  readonly system?: Side;
  /** For a fleet: the `s3://` URL of its state. */
  readonly state?: string;
  /** Makes no request, and so may not know the accounts. */
  readonly offline?: boolean;
  readonly logLevel?: LogLevel;
}

/** A policy is null where nothing is needed. `both` is for one identity that serves both sides. */
export interface Policies extends Record<Side | "both", Policy | null> {
  readonly notes: readonly string[];
}

const RUN_ID = "policy";

/** The least IAM policies for a command. It writes nothing, in AWS or on disk. */
export async function policiesFor(request: PolicyRequest, consoleLog: ConsoleLog): Promise<Policies> {
  const { command, project, state } = request;
  const session = command === "search" || isInPlaceCommand(command) ? undefined : await openPreset(request, consoleLog);
  const container = session?.container ?? openContainer(request, consoleLog);
  const arns = new Arns(container, { offline: request.offline, takesPatterns: project.inline !== undefined });
  const grants = new Grants(project.config, activitiesOf(command, request), arns);
  if (isInPlaceCommand(command)) await grantInPlace(grants, command, sideChangedBy(request));
  else await (session ? grantPreset(grants, session) : grantSearch(grants, container));
  if (state) {
    parseStateUrl(state);
    await keepFiles(grants, "FleetState", state);
  }
  const of = (side: Side): Policy | null => policyOf(grants.all.filter(grant => grant.side === side));
  return { source: of("source"), target: of("target"), both: policyOf(grants.all), notes: [...arns.notes] };
}

function sideChangedBy({ command, project, system, state }: PolicyRequest): Side {
  if (state) throw new UserError(`A fleet cannot run ${command}. Drop --state.`);
  if (command === "update" || project.inline) return "source";
  if (system) return system;
  throw new UserError("Pass --system source or --system target: the side of the config whose tables are changed.");
}

function openPreset({ project, preset, logLevel }: PolicyRequest, consoleLog: ConsoleLog): Promise<Session> {
  if (!preset) throw new UserError("Pass --preset <name>: a preset decides which places a run uses.");
  const intent = { runId: RUN_ID, command: "transfer" as const, dryRun: true, configPath: project.path, preset };
  return openSession({ role: "orchestrator", project, intent, store: openRunStore(RUN_ID), logLevel, consoleLog });
}

function openContainer({ command, project: { config }, logLevel }: PolicyRequest, consoleLog: ConsoleLog): Container {
  if (command === "search" && !config.target.searchIndex && !config.target.dynamoSearch) {
    throw new UserError("The config names no index to search. Set target.dynamoSearch or target.searchIndex.");
  }
  const store = openRunStore(RUN_ID);
  const run = { runId: RUN_ID, command: "transfer" as const, dryRun: true, repair: false, folder: store.location };
  const { logger } = new RunLogger(config, logLevel, consoleLog);
  return bootstrap({ config, run, logger, store, reserve: createPacer(settingsOf(config)) });
}
