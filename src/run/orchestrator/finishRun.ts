import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Delivery } from "../../delivery/Delivery.ts";
import { OWNERS_FOLDER } from "../../delivery/KeyOwners.ts";
import { LISTING_FOLDER, REPLACED_FOLDER } from "../../delivery/OverwriteGuard.ts";
import { Account, NOTES_JOURNAL, PageResult } from "../../pipeline/Account.ts";
import { DIFFERENCES_JOURNAL } from "../../delivery/findings.ts";
import { PlainRecord } from "../../pipeline/PlainRecord.ts";
import { LEFT_BEHIND_JOURNAL } from "../../pipeline/RecordRouter.ts";
import { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { addTally, sumTallies, type Tally } from "../../pipeline/Tally.ts";
import { messageOf } from "../../support/errors.ts";
import type { Limit } from "../../support/limits.ts";
import { redact } from "../../support/secrets.ts";
import { CONFLICTS_JOURNAL } from "../../update/undo/UndoDelivery.ts";
import { UNDO_FOLDER } from "../../update/undo/UndoLog.ts";
import { deleteExtras } from "../verify/deleteExtras.ts";
import { inventoriesOf, whyPartial } from "../verify/extras.ts";
import { COLLISIONS_FILE, EXTRAS_FILE, auditKeys, mayCollide } from "./keyAudit.ts";
import { runAfterHooks } from "./lifecycle.ts";
import { planLimit } from "./planLimit.ts";
import { nextRunOf } from "../nextRun.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";
import { readCheckpoints, type TaskState } from "../../state/checkpoint.ts";
import { writeDocument } from "../../state/documents.ts";
import { FAILED_JOURNAL, exportJournal } from "../../state/journals.ts";
import { isFinished, writeManifest, type RunManifest, type RunStatus } from "../../state/manifest.ts";
import { SUMMARY, summarize, withFittingResume, type Plan, type Summary, type Verification } from "../summary.ts";

export interface Ending {
  /** What has gone wrong so far. */
  readonly errors: readonly string[];
  readonly interrupted: boolean;
  /** Ends the search for collisions and extras, and any deletion. A resume does them again. */
  readonly stop?: AbortSignal;
  /** What held the workers back. */
  readonly limit?: Limit;
  /** When this attempt began, in epoch milliseconds. */
  readonly since: number;
}

/**
 * Once no worker is left: runs the after-hooks, looks for collisions and extras, and saves the summary. It judges by
 * the checkpoints alone, and a step that fails makes the run fail rather than throw.
 */
export async function finishRun(
  session: Session,
  reporter: Reporter,
  manifest: RunManifest,
  ending: Ending,
): Promise<Summary> {
  const { store, intent, log } = session;
  const { stop } = ending;
  const errors = [...ending.errors];
  let wasCutShort = false;
  const attempt = async <T>(step: () => Promise<T>): Promise<T | undefined> => {
    try {
      return await step();
    } catch (error) {
      if (stop?.aborted && error === stop.reason) return void (wasCutShort = true);
      log.logger.debug("%s", (error as Error)?.stack);
      errors.push(messageOf(error));
      return undefined;
    }
  };

  const read = await attempt(() => readCheckpoints(store, manifest.tasks));
  const states = read ?? [];
  const tally = sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
  const allDone = read !== undefined && states.every(({ checkpoint }) => checkpoint.done);
  const complete = allDone && !intent.segments && !intent.limit;
  const result = new PageResult();
  const account = new Account(new PlainRecord(`run ${intent.runId}`), result);
  errors.push(...(await runAfterHooks(session, { complete, account })));
  addTally(tally, result.tally);
  const extras = allDone
    ? await attempt(() => checkKeys(session, reporter, states, tally, { complete, stop }))
    : undefined;
  const files = await attempt(() => exportFiles(session, states));
  const warnings = allDone ? await attempt(async () => warningsOf(session, tally)) : undefined;

  const dryRunLimit = ending.limit && { ...ending.limit, seconds: (Date.now() - ending.since) / 1000 };
  const isPlan = intent.dryRun && intent.command !== "verify";
  const limit = isPlan ? await planLimit(session, tally.metrics, dryRunLimit) : undefined;
  const next = await attempt(async () => nextRunOf(session));

  const summaryAs = (status: RunStatus): Summary =>
    withFittingResume({
      ...summarize(intent, status, states, tally),
      ...(intent.command === "verify" && { extras: extras ?? "unchecked" }),
      seconds: Math.round((Date.now() - ending.since) / 10) / 100,
      plan: isPlan ? { ...planOf(session, tally), limit } : undefined,
      warnings: warnings ?? [],
      next: isFinished({ status }) ? next : undefined,
      errors: [...new Set(errors)].map(redact),
      files: { folder: session.folder, ...files },
    });
  const finished = hasFaults(summaryAs("running")) ? "completed-with-failures" : "completed";
  const unfinished = ending.interrupted || wasCutShort ? "interrupted" : "failed";
  const status = allDone && !wasCutShort && errors.length === 0 ? finished : unfinished;
  const saved = await attempt(async () => {
    await writeDocument(store, SUMMARY, summaryAs(status));
    await writeManifest(store, { ...manifest, status });
    return true;
  });
  // Journals serve resume and retry. What people need of them has been exported.
  if (saved && status === "completed") await store.remove("journals").catch(() => {});
  for (const name of saved && isFinished({ status }) ? [LISTING_FOLDER, OWNERS_FOLDER] : []) {
    rmSync(join(session.folder, name), { recursive: true, force: true });
  }
  const summary = summaryAs(saved ? status : "failed");
  log.toFile("info", `Summary: ${JSON.stringify({ ...summary, samples: undefined })}`);
  return summary;
}

async function checkKeys(
  session: Session,
  reporter: Reporter,
  states: readonly TaskState[],
  tally: Tally,
  { complete, stop }: { complete: boolean; stop?: AbortSignal },
): Promise<Verification["extras"]> {
  const { intent, preset } = session;
  const findsExtras = intent.command === "verify" && complete && !(await whyPartial(session));
  const inventories = findsExtras ? await inventoriesOf(session) : [];
  if (!findsExtras && !mayCollide(session, tally)) return "unchecked";
  const overlaps = await auditKeys(session, states, inventories, tally, stop);
  if (!findsExtras) return "unchecked";
  if (intent.deleteExtra) await deleteExtras(session, reporter, { inventories, overlaps, tally }, stop);
  for (const { place, keys } of session.container.resolve(Delivery).targets.values()) {
    if (!keys) reporter.log("warn", `Extras were not looked for in ${place}, because it cannot list its keys.`);
  }
  return preset.verify?.targetHasOwnRecords ? "allowed" : "faults";
}

async function exportFiles({ store, folder }: Session, states: readonly TaskState[]): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  const journals = {
    failed: FAILED_JOURNAL,
    leftBehind: LEFT_BEHIND_JOURNAL,
    notes: NOTES_JOURNAL,
    differences: DIFFERENCES_JOURNAL,
    conflicts: CONFLICTS_JOURNAL,
  };
  for (const [name, journal] of Object.entries(journals)) {
    const path = join(folder, `${journal}.jsonl.gz`);
    if (await exportJournal(store, states, journal, path)) files[name] = path;
  }
  for (const [name, file] of Object.entries({
    collisions: COLLISIONS_FILE,
    extra: EXTRAS_FILE,
    replaced: REPLACED_FOLDER,
    undoLog: UNDO_FOLDER,
  })) {
    if (existsSync(join(folder, file))) files[name] = join(folder, file);
  }
  return files;
}

function warningsOf({ container, groups }: Session, tally: Tally): string[] {
  const pipelines = groups.flatMap(group => group.pipelines);
  return container.resolveAll(SummaryWarnings).flatMap(source => source.warningsFor(tally, pipelines).map(redact));
}

function hasFaults(summary: Summary): boolean {
  const { failed, collisions, missing = 0, different = 0, repaired = 0, extra = 0, deleted = 0, extras } = summary;
  if (summary.conflicts) return true;
  return failed > 0 || collisions > 0 || missing + different > repaired || (extras === "faults" && extra > deleted);
}

function planOf({ settings }: Session, { metrics }: Tally): Plan {
  const { readUnits = 0, writeUnits = 0, files = 0, fileBytes = 0 } = metrics;
  const { maxReadUnits, maxWriteUnits } = settings.ddb;
  const seconds = Math.max(readUnits / (maxReadUnits ?? Infinity), writeUnits / (maxWriteUnits ?? Infinity));
  const secondsUnderCaps = maxReadUnits || maxWriteUnits ? Math.ceil(seconds) : undefined;
  return { readUnits: Math.ceil(readUnits), writeUnits, files, fileBytes, secondsUnderCaps };
}
