import { realpathSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { settingsOf } from "../../config/MigrationConfig.ts";
import { UserError } from "../../support/errors.ts";
import { ownManifest } from "../../support/packSelf.ts";
import type { Project, Session } from "../session/Session.ts";
import { hashOfFile, projectFiles } from "../session/userFiles.ts";
import { changesBetween, fingerprintOf } from "../../state/fingerprint.ts";
import type { Fingerprint } from "../../state/manifest.ts";
import type { FleetManifest } from "./plan.ts";

// Whether two machines run the same transfer. Nothing compared here depends on where the project lies.

const FILE = "file ";

export function portablePath(from: string, to: string): string {
  return relative(from, to).split(sep).join("/");
}

export function findPresetOf({ preset, fleet }: FleetManifest, { path }: Project): string {
  return fleet.presetPath ? resolve(dirname(path), fleet.presetPath) : preset;
}

/**
 * What decides how records are written and how fast, beyond the run's fingerprint: the tool's version, the caps, and
 * a hash of each of the user's files. With `like`, the files are those that it names.
 */
export function codeOf(session: Session, like?: Fingerprint): Fingerprint {
  const { project, presetFile, config } = session;
  const folder = dirname(realpathSync(project.path));
  const known = [project.path, presetFile.path].map(path => realpathSync(path));
  const others = like
    ? Object.keys(like).flatMap(key => (key.startsWith(FILE) ? [key.slice(FILE.length)] : []))
    : projectFiles(session).flatMap(path => (known.includes(path) ? [] : [portablePath(folder, path)]));
  const { maxReadUnits = "unset", maxWriteUnits = "unset" } = settingsOf(config).ddb;
  return {
    "ddb-transfer": ownManifest().version,
    "tuning.ddb.maxReadUnits": String(maxReadUnits),
    "tuning.ddb.maxWriteUnits": String(maxWriteUnits),
    "the config file": hashOfFile(project.path),
    "the preset file": hashOfFile(presetFile.path),
    "setup.ts": hashOfFile(join(folder, "setup.ts")),
    ...Object.fromEntries(
      others.filter(path => path !== "setup.ts").map(path => [FILE + path, hashOfFile(resolve(folder, path))]),
    ),
  };
}

/** Changes that no resume can accept: another store, segment count, set of pipelines or rule. */
export function changedSettings({ config, groups }: Session, { fingerprint }: FleetManifest): string[] {
  const pipelines = groups.flatMap(group => group.pipelines.map(({ name }) => name));
  // The fingerprint names the preset by its path. Its content is compared instead.
  return changesBetween(fingerprint, fingerprintOf(config, fingerprint.preset, pipelines));
}

export function changedCode(session: Session, { fleet }: FleetManifest): string[] {
  return changesBetween(fleet.code, codeOf(session, fleet.code));
}

export function refuseChanges({ runId }: FleetManifest, changes: readonly string[], remedy: string): void {
  if (changes.length === 0) return;
  throw new UserError(`This is not what run ${runId} was prepared with:\n  ${changes.join("\n  ")}\n${remedy}`);
}
