import { isArchiveClass } from "../../config/bucketOptions.ts";
import { settingsOf } from "../../config/MigrationConfig.ts";
import { connectionOf } from "../../config/profiles.ts";
import type { LogLevel, MigrationConfiguration } from "../../config/schema.ts";
import { CredentialsImpl } from "../../stores/aws/Credentials.ts";
import { RetrierImpl } from "../../stores/aws/retry.ts";
import { S3Connection } from "../../stores/s3/S3Connection.ts";
import { S3Objects } from "../../stores/s3/S3Objects.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine, shortened } from "../../support/text.ts";
import { RunLogger, type ConsoleLog } from "../session/RunLogger.ts";
import { openProject, type Project } from "../session/Session.ts";
import { findManifest, openRunStore, writeManifest } from "../../state/manifest.ts";
import { S3RunStore } from "../../stores/s3/S3RunStore.ts";
import { findPresetOf } from "./identity.ts";
import type { FleetManifest } from "./plan.ts";

/** Leaves room for the state's own names within S3's 1,024. */
const MAX_URL_BYTES = 512;

export function parseStateUrl(url: string): { bucket: string; prefix: string } {
  const [, bucket, path = ""] = /^s3:\/\/([a-z0-9][a-z0-9.-]{1,61}[a-z0-9])(?:\/(.*))?$/.exec(url) ?? [];
  const prefix = path.replace(/\/$/, "");
  const refusal = (problem: string): UserError =>
    new UserError(`The state's place "${shortened(oneLine(url), 200)}" ${problem}.`);
  if (!bucket) throw refusal("is not a URL such as s3://my-bucket/transfers");
  if (Buffer.byteLength(url) > MAX_URL_BYTES) throw refusal(`is longer than ${MAX_URL_BYTES} bytes`);
  if (oneLine(url) !== url) throw refusal("holds a control character");
  if (prefix !== "" && prefix.split("/").some(part => /^\.{0,2}$/.test(part)))
    throw refusal('has an empty, "." or ".." part');
  return { bucket, prefix };
}

/** The state is reached as the target's S3 is, and is written in a dry run too. No request is made yet. */
export function openSharedStore(config: MigrationConfiguration, url: string, consoleLog: ConsoleLog): S3RunStore {
  const { bucket, prefix } = parseStateUrl(url);
  const credentials = new CredentialsImpl(config);
  const retrier = new RetrierImpl(credentials, new RunLogger(config, "warn", consoleLog).logger, { throttled: 0 });
  const { storageClass, ...others } = config.target.s3 ?? {};
  // The state is read again, and an archived object cannot be.
  const rules = isArchiveClass(storageClass) ? others : config.target.s3;
  const options = { ...connectionOf(config.target, "s3"), settings: settingsOf(config).s3, rules, readOnly: false };
  const connection = new S3Connection({ side: "target", ...options }, credentials, retrier);
  return new S3RunStore(new S3Objects(connection), bucket, prefix);
}

export interface RunReference {
  /** The run's `s3://` URL, or its id in a folder that has a copy of its manifest. */
  readonly run: string;
  /** Both default to what this folder's copy says. */
  readonly configPath?: string;
  readonly preset?: string;
  readonly logLevel?: LogLevel;
}

export interface FleetRun {
  readonly project: Project;
  readonly store: S3RunStore;
  /** With this machine's paths of the config and the preset. */
  readonly manifest: FleetManifest;
}

export async function openFleetRun(reference: RunReference, consoleLog: ConsoleLog): Promise<FleetRun> {
  const { run } = reference;
  const isUrl = run.includes("://");
  const runId = isUrl ? /(?:^|\/)(\d+)$/.exec(parseStateUrl(run).prefix)?.[1] : run;
  if (!runId) throw new UserError(`${run} is not a run's URL, which ends in its id. fleet prepare printed it.`);
  const copy = await findManifest(openRunStore(runId));
  const url = isUrl ? run : copy?.sharedAt;
  if (!url) throw new UserError(`This folder knows no fleet run ${run}. Pass its s3:// URL and --config.`);
  const configPath = reference.configPath ?? copy?.configPath;
  if (!configPath) throw new UserError("Pass --config <file>: its target's credentials read the run's state.");

  const project = await openProject(configPath);
  const store = openSharedStore(project.config, url, consoleLog);
  const found = await readFleetManifest(store);
  const preset = reference.preset ?? findPresetOf(found, project);
  return { project, store, manifest: { ...found, sharedAt: store.location, configPath: project.path, preset } };
}

export async function readFleetManifest(store: S3RunStore): Promise<FleetManifest> {
  const manifest = await findManifest(store);
  if (manifest && "fleet" in manifest) return manifest as FleetManifest;
  throw new UserError(
    `There is no run at ${store.location}. Check the URL against the one that fleet prepare printed.`,
  );
}

/** Lets commands in this folder take the run's id for its URL and config. */
export function keepCopy(manifest: FleetManifest): Promise<void> {
  return writeManifest(openRunStore(manifest.runId), manifest);
}
