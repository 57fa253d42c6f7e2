// A run is the same run throughout: the same code, secrets and tables, in every attempt and every worker.
import { realpathSync } from "node:fs";
import { importsOf } from "../../config/importedFiles.ts";
import { hasOtherSecret, secretMarksOf } from "../../masking/secretMarks.ts";
import type { Pipeline } from "../../pipeline/Pipeline.ts";
import { nameOfTransformer } from "../../pipeline/transformers.ts";
import type { CodeRecord } from "../../state/CodeRecord.ts";
import { findManifest, listRuns, writeManifest, type RunManifest } from "../../state/manifest.ts";
import { confirmTables } from "../../stores/dynamodb/confirmTables.ts";
import { UserError } from "../../support/errors.ts";
import type { Session } from "./Session.ts";
import { hashOfFile, hashOfText, projectFiles, textOf } from "./userFiles.ts";

export const OTHER_SECRET =
  "the secret of pseudonymizeAttributes is another, so equal values would get other pseudonyms";

/** The start of a config's member that may change between attempts. */
const FREE_MEMBER = /["']?\b(?:tuning|credentials|profile|workers|debug)["']?\s*:/g;

const pipelinesOf = ({ groups }: Session): Pipeline[] => groups.flatMap(group => group.pipelines);

export function recordCode(session: Session): CodeRecord {
  const { project, config, intent } = session;
  const configFile = project.path && realpathSync(project.path);
  const files = projectFiles(session).filter(path => path !== configFile);
  const holdsCode = config.register !== undefined || files.some(path => importsOf(path).includes(configFile));
  const steps = pipelinesOf(session).map(({ filters, transformers, isBlackhole }) => [
    filters.length,
    transformers.map(nameOfTransformer),
    isBlackhole,
  ]);
  return {
    files: Object.fromEntries(files.map(path => [path, hashOfFile(path)])),
    config: configFile && holdsCode ? hashOfText(withoutFreeMembers(textOf(configFile))) : undefined,
    steps: hashOfText(JSON.stringify(steps)),
    secrets: secretMarksOf(pipelinesOf(session), `${intent.runId} ${project.path}`),
  };
}

/** It goes by brackets alone. If one in a string misleads it, it leaves out too little or the rest of one object. */
function withoutFreeMembers(source: string): string {
  let kept = "";
  let at = 0;
  for (const { index } of source.matchAll(FREE_MEMBER)) {
    if (index < at) continue;
    kept += source.slice(at, index);
    at = index;
    for (let depth = 0; at < source.length; at++) {
      if ("([{".includes(source[at])) depth++;
      else if (")]}".includes(source[at]) && --depth < 0) break;
      else if (depth === 0 && ",;".includes(source[at])) break;
    }
  }
  return (kept + source.slice(at)).replace(/[\s,]+/g, "");
}

export function changedSecrets(session: Session, { code }: RunManifest): string[] {
  return hasOtherSecret(code?.secrets, pipelinesOf(session)) ? [OTHER_SECRET] : [];
}

/** What a resume asks about. `was` is absent from the runs of earlier releases, which know only their preset's hash. */
export function resumeGuards(was: RunManifest, now: RunManifest, { presetFile }: Session): string[] {
  const [before, after] = [was.code, now.code!];
  const changed = before ? changedFiles(before, after) : [];
  if (before && before.config !== after.config) changed.push(now.configPath);
  if (changed.length === 0 && was.presetHash !== now.presetHash) {
    if (presetFile.isBuiltIn) {
      return [
        `The preset ${presetFile.name} has changed since the run began, with this release. Records already written keep their old form until verify --repair.`,
      ];
    }
    changed.push(presetFile.path);
  }
  if (changed.length === 0 && before && before.steps !== after.steps)
    changed.push("The list of filters and transformers");
  if (changed.length === 0) return [];
  const verb = changed.length === 1 ? "has" : "have";
  return [`${changed.join(", ")} ${verb} changed since the run began. Records already written keep their old form.`];
}

function changedFiles({ files: before }: CodeRecord, { files: after }: CodeRecord): string[] {
  return Object.keys({ ...before, ...after }).filter(path => before[path] !== after[path]);
}

/** What a new retry of `run` asks about. */
export async function retryGuards(run: RunManifest, session: Session): Promise<string[]> {
  if (session.intent.dryRun) return [];
  const guards = changedSecrets(session, run).map(change => `Since run ${run.runId}, ${change}.`);
  const earlier = (await listRuns(() => {})).find(({ retryOf, dryRun }) => retryOf === run.runId && !dryRun);
  const retriedBy = earlier?.runId ?? run.retriedBy;
  if (retriedBy) {
    guards.push(
      `Run ${run.runId} has been retried already, by run ${retriedBy}. Another retry writes the same records again, ` +
        `over any newer data. For only those that failed again, retry ${retriedBy}.`,
    );
  }
  return guards;
}

/** A hook may write a file for the preset to import. Unlike an edit in the middle of a run, that reaches the workers. */
export async function adoptingEdits({ store, project }: Session, hooks: () => Promise<void>): Promise<void> {
  const manifest = await findManifest(store);
  if (!manifest?.code || manifest.sharedAt) return hooks();
  const before = Object.keys(manifest.code.files).map(path => [path, hashOfFile(path)]);
  await hooks();
  const edited = before.flatMap(([path, hash]) => (hashOfFile(path) === hash ? [] : [path]));
  if (edited.length === 0) return;
  project.loader.forgetCompiled();
  const files = { ...manifest.code.files, ...Object.fromEntries(edited.map(path => [path, hashOfFile(path)])) };
  await writeManifest(store, { ...manifest, code: { ...manifest.code, files } });
}

/** In a worker of this machine, before it reads or writes. */
export async function confirmSameRun(session: Session): Promise<void> {
  const { code, identities } = (await findManifest(session.store)) ?? {};
  // What the orchestrator compiled reaches the worker as it was then. The rest is read from the disk.
  const compiled = new Set([...session.project.loader.files].map(path => realpathSync(path)));
  const edited = Object.keys(code?.files ?? {}).find(
    path => !compiled.has(path) && code!.files[path] !== hashOfFile(path),
  );
  if (edited) throw new UserError(`${edited} was changed while the run was going on. Put it back, and resume.`);
  await confirmTables(session.container, identities ?? {});
}
