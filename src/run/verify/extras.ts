import { Delivery } from "../../delivery/Delivery.ts";
import { ledgerKey } from "../../delivery/KeyLedger.ts";
import { MAX_LISTING_SEGMENTS, type OverwriteGuard } from "../../delivery/OverwriteGuard.ts";
import type { AnyTarget } from "../../delivery/Target.ts";
import type { Inventory } from "../../pipeline/Processor.ts";
import { UserError } from "../../support/errors.ts";
import type { Session } from "../session/Session.ts";

/** A target has no `remove` here, since it is removed from only through the guard. */
export type KeyList = Omit<Inventory, "remove"> & Partial<Inventory>;

/** Processors that `verify` cannot ask, by class name. What they write is not compared. */
export function unverifiable({ runner }: Session): string[] {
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

export async function inventoriesOf({ runner, container, intent }: Session): Promise<KeyList[]> {
  const own = await Promise.all(runner.getProcessors().map(async processor => (await processor.inventories?.()) ?? []));
  const { targets: admitted, guard } = container.resolve(Delivery);
  const targets = [...admitted.values()].filter(target => target.keys);
  // What is deleted must have been there before the source was read.
  const listed = (target: AnyTarget): KeyList =>
    inventoryOf(target, intent.deleteExtra && guard.hasListed(target) ? guard : undefined);
  return [...new Map([...own.flat(), ...targets.map(listed)].map(inventory => [inventory.place, inventory])).values()];
}

function inventoryOf(target: AnyTarget, asAtStart: OverwriteGuard | undefined): KeyList {
  return {
    place: target.place,
    async *keys(shard) {
      if (asAtStart) return yield* shard.segment === 0 ? asAtStart.listedKeys(target) : [];
      for await (const keys of target.keys!(shard))
        yield keys.filter(key => !target.ownKeys?.includes(key)).map(ledgerKey);
    },
  };
}

/** Why the run reads only part of the source, if it does. */
export async function whyPartial({ intent, groups }: Session): Promise<string | undefined> {
  if (intent.segments || intent.limit) return "--segments or --limit is set";
  const reasons = await Promise.all(groups.map(async ({ scanner }) => scanner.whyPartial?.()));
  return reasons.find(reason => reason !== undefined);
}

/** Before any of the source is read, in a run that may overwrite or delete. */
export async function listTargets({ container, intent, settings, log }: Session, stop: AbortSignal): Promise<void> {
  if (!intent.repair && !intent.deleteExtra) return;
  log.logger.info("Listing the target, to tell later what has changed during the run.");
  const { guard, targets } = container.resolve(Delivery);
  await guard.listTargets([...targets.values()], Math.min(settings.segments, MAX_LISTING_SEGMENTS), stop);
}
