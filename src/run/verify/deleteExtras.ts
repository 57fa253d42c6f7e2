import { join } from "node:path";
import { Delivery } from "../../delivery/Delivery.ts";
import { NOTHING_MATCHED, doubtsAbout } from "../../delivery/doubts.ts";
import { removalsOf } from "../../delivery/Entry.ts";
import type { Finding } from "../../delivery/findings.ts";
import { targetKey } from "../../delivery/KeyLedger.ts";
import { CHANGED_MEANWHILE } from "../../delivery/repair.ts";
import { KEYS_AT_ONCE } from "../../delivery/Target.ts";
import { addNote, count, sumCounts, type Tally } from "../../pipeline/Tally.ts";
import { S3Processor } from "../../stores/s3/S3Processor.ts";
import { chunked } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { readLines } from "../../support/groupByKey.ts";
import { formatCount } from "../../support/text.ts";
import { EXTRAS_FILE, type Overlap } from "../orchestrator/keyAudit.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";
import { unverifiable, whyPartial, type KeyList } from "./extras.ts";

/** Before the scan: refuses `--delete-extra` where no replay could know every key that belongs in the target. */
export async function refuseUnsafeDeletion(session: Session, reporter: Reporter): Promise<void> {
  const refusal = (reason: string): UserError => new UserError(`--delete-extra is refused: ${reason}.`);
  const partial = await whyPartial(session);
  if (partial) throw refusal(`only part of the source would be read (${partial})`);
  if (session.preset.verify?.targetHasOwnRecords) {
    throw refusal("this preset's target has records of its own, which would be deleted");
  }
  if (bucketMayHoldSource(session)) {
    throw refusal("the source names the target bucket too, so its own objects could be deleted");
  }
  const skipped = unverifiable(session);
  if (skipped.length > 0) throw refusal(`verify cannot see what ${skipped.join(" and ")} writes`);
  if (!reporter.canConfirm) throw refusal("it asks first, and there is no terminal. Pass --yes");
}

/** By name alone: two endpoints can lead to one bucket, and a bucket has no id that would tell. */
function bucketMayHoldSource({ config: { source, target }, runner }: Session): boolean {
  if (!target.s3 || !runner.getProcessors().some(processor => processor instanceof S3Processor)) return false;
  const { bucket } = target.s3;
  return source.s3?.bucket === bucket || `${source.export?.path}/`.startsWith(`s3://${bucket}/`);
}

export interface Audited {
  readonly inventories: readonly KeyList[];
  readonly overlaps: ReadonlyMap<string, Overlap>;
  readonly tally: Tally;
}

/** Deletes what the key audit listed, if the evidence allows it and the operator agrees. Counts it in the tally. */
export async function deleteExtras(
  session: Session,
  reporter: Reporter,
  audited: Audited,
  stop?: AbortSignal,
): Promise<void> {
  const { inventories, tally } = audited;
  const { extra = 0 } = tally.metrics;
  if (extra === 0) return;
  const path = join(session.folder, EXTRAS_FILE);
  if (sumCounts(tally.failed) > 0) {
    return reporter.log("warn", "--delete-extra is refused: some records failed, so what they write looks extra.");
  }
  const doubts = session.intent.forceDelete ? [] : [...doubtsAbout(tally), ...doubtsAboutTargets(session, audited)];
  if (doubts.length > 0) {
    const advice = `If all that ${path} lists is meant to go, run again with --force-delete.`;
    return reporter.log("warn", `--delete-extra is refused: ${doubts.join("; ")}. ${advice}`);
  }
  reporter.log("warn", `The target has ${formatCount(extra)} extra items or objects, listed in ${path}.`);
  if (!(await reporter.confirm("Delete them?"))) return;
  for await (const lines of readLines(path)) {
    const findings = lines.map((line): Finding => JSON.parse(line));
    for (const inventory of inventories) {
      const own = findings.filter(({ place }) => place === inventory.place).map(({ key }) => key);
      for (const keys of chunked(own, KEYS_AT_ONCE)) {
        stop?.throwIfAborted();
        const deleted = await remove(session, inventory, keys);
        count(tally.metrics, "deleted", deleted);
        if (deleted < keys.length) addNote(tally, CHANGED_MEANWHILE, inventory.place, keys.length - deleted);
      }
    }
  }
}

function* doubtsAboutTargets({ container }: Session, { overlaps }: Audited): Iterable<string> {
  const { targets, guard } = container.resolve(Delivery);
  for (const [place, { extra, matched, moved, movedMatched }] of overlaps) {
    if (extra === 0) continue;
    const target = targets.get(place);
    if (target && !guard.hasListed(target)) yield `${place} was not listed before the run began`;
    if (matched === 0) yield `in ${place}, ${NOTHING_MATCHED}`;
    else if (moved > 0 && movedMatched === 0)
      yield `${place} has none of the new keys that the preset makes, so they may vary by run`;
  }
}

/** Gives how many of the keys are gone. */
async function remove({ container }: Session, inventory: KeyList, keys: readonly string[]): Promise<number> {
  const { targets, guard } = container.resolve(Delivery);
  const target = targets.get(inventory.place);
  if (!target) {
    await inventory.remove!(keys);
    return keys.length;
  }
  const cleared = await guard.clear(target, removalsOf(keys.map(targetKey)));
  if (cleared.length > 0) await target.remove!(cleared);
  return cleared.length;
}
