import { join } from "node:path";
import { Delivery } from "../../delivery/Delivery.ts";
import { removalsOf } from "../../delivery/Entry.ts";
import type { Finding } from "../../delivery/findings.ts";
import { ledgerKey, targetKey } from "../../delivery/KeyLedger.ts";
import type { AnyTarget } from "../../delivery/Target.ts";
import type { Inventory } from "../../pipeline/Processor.ts";
import { sumCounts, type Tally } from "../../pipeline/Tally.ts";
import { S3Processor } from "../../stores/s3/S3Processor.ts";
import { UserError } from "../../support/errors.ts";
import { readLines } from "../../support/groupByKey.ts";
import { EXTRAS_FILE } from "../orchestrator/keyAudit.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";

/** Processors that `verify` cannot ask, by class name. What they write is not compared. */
function unverifiable({ runner }: Session): string[] {
  return runner.getProcessors().flatMap(processor => (processor.verifiable ? [] : [processor.constructor.name]));
}

/** A verify that could check nothing must not pass. */
export function warnOfUnverifiable(session: Session): void {
  const names = unverifiable(session);
  if (names.length === session.runner.getProcessors().length) {
    throw new UserError(`Nothing can be verified, because ${names.join(" and ")} does not set verifiable = true.`);
  }
  for (const name of names) {
    session.log.logger.warn("%s does not support verify. It is not run, and what it writes is not checked.", name);
  }
}

export async function inventoriesOf({ runner, container }: Session): Promise<Inventory[]> {
  const own = await Promise.all(runner.getProcessors().map(async processor => (await processor.inventories?.()) ?? []));
  const targets = [...container.resolve(Delivery).targets.values()].filter(target => target.keys);
  return [
    ...new Map([...own.flat(), ...targets.map(inventoryOf)].map(inventory => [inventory.place, inventory])).values(),
  ];
}

function inventoryOf(target: AnyTarget): Inventory {
  return {
    place: target.place,
    async *keys(shard) {
      for await (const keys of target.keys!(shard))
        yield keys.filter(key => !target.ownKeys?.includes(key)).map(ledgerKey);
    },
    remove: keys => target.remove!(removalsOf(keys.map(targetKey))),
  };
}

/** Before the scan: refuses `--delete-extra` when the replay could not know every key that belongs in the target. */
export function refuseUnsafeDeletion(session: Session, reporter: Reporter): void {
  const { intent, preset } = session;
  const skipped = unverifiable(session);
  const reason =
    ((intent.segments || intent.limit) && "only part of the source would be read. Drop --segments and --limit") ||
    (preset.verify?.targetHasOwnRecords && "this preset's target has records of its own, which would be deleted") ||
    (bucketMayHoldSource(session) && "the source names the target bucket too, so its own objects could be deleted") ||
    (skipped.length > 0 && `verify cannot see what ${skipped.join(" and ")} writes`) ||
    (!reporter.canConfirm && "it asks first, and there is no terminal. Pass --yes");
  if (reason) throw new UserError(`--delete-extra is refused: ${reason}.`);
}

/** By name alone: two endpoints can lead to one bucket, and a bucket has no id that would tell. */
function bucketMayHoldSource({ config: { source, target }, runner }: Session): boolean {
  if (!target.s3 || !runner.getProcessors().some(processor => processor instanceof S3Processor)) return false;
  const { bucket } = target.s3;
  return source.s3?.bucket === bucket || `${source.export?.path}/`.startsWith(`s3://${bucket}/`);
}

/** Deletes what the key audit listed, after asking. Counts it in `tally`. */
export async function deleteExtras(
  session: Session,
  reporter: Reporter,
  inventories: readonly Inventory[],
  tally: Tally,
  stop?: AbortSignal,
): Promise<void> {
  const { extra = 0 } = tally.metrics;
  if (extra === 0) return;
  if (sumCounts(tally.failed) > 0) {
    return reporter.log("warn", "--delete-extra is refused: some records failed, so what they write looks extra.");
  }
  const path = join(session.folder, EXTRAS_FILE);
  reporter.log("warn", `The target has ${extra.toLocaleString("en-US")} extra items or objects, listed in ${path}.`);
  if (!(await reporter.confirm("Delete them?"))) return;
  for await (const lines of readLines(path)) {
    const findings: Finding[] = lines.map(line => JSON.parse(line));
    for (const inventory of inventories) {
      stop?.throwIfAborted();
      const keys = findings.filter(({ place }) => place === inventory.place).map(({ key }) => key);
      if (keys.length > 0) await inventory.remove(keys);
      tally.metrics.deleted = (tally.metrics.deleted ?? 0) + keys.length;
    }
  }
}
