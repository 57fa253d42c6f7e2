import { AfterTransferHook, BeforeTransferHook } from "../../pipeline/hooks.ts";
import type { MergeGroup } from "../../pipeline/PipelineRunner.ts";
import type { RunEnd, AnyProcessor } from "../../pipeline/Processor.ts";
import { NewTables } from "../../stores/dynamodb/NewTables.ts";
import { messageOf } from "../../support/errors.ts";
import { waitingFor } from "../../support/waits.ts";
import { adoptingEdits } from "../session/sameRun.ts";
import type { Session } from "../session/Session.ts";

/** Users' hooks may write with clients of their own, so `verify` runs none of them. */
const runsHooks = ({ intent }: Session): boolean => intent.command !== "verify";

function activeProcessors(session: Session): AnyProcessor[] {
  return session.runner.getProcessors().filter(processor => runsHooks(session) || processor.verifiable);
}

export async function runBeforeHooks(session: Session): Promise<void> {
  await session.container.resolve(NewTables).beforeRun();
  for (const processor of activeProcessors(session)) {
    await waitingFor(`beforeRun of ${processor.constructor.name}`, () => processor.beforeRun?.());
  }
  const hooks = runsHooks(session) ? session.container.resolveAll(BeforeTransferHook) : [];
  if (hooks.length === 0) return;
  await adoptingEdits(session, async () => {
    for (const hook of hooks) await waitingFor(`the before-hook ${hook.constructor.name}`, () => hook.execute());
  });
}

export async function runGroupHooks(session: Session, group: MergeGroup, when: "before" | "after"): Promise<void> {
  const hasHooks = runsHooks(session) && group.pipelines.some(pipeline => pipeline[`${when}Hooks`].length > 0);
  if (hasHooks) await adoptingEdits(session, () => session.runner.runHooks(group, when));
}

/** Runs every one, whatever the others do, since they put things back. Resolves to their errors. */
export async function runAfterHooks(session: Session, end: RunEnd): Promise<string[]> {
  const errors: string[] = [];
  const attempt = async (owner: object, work: () => unknown): Promise<void> => {
    try {
      await waitingFor(`the after-hook ${owner.constructor.name}`, work);
    } catch (error) {
      errors.push(`${owner.constructor.name}: ${messageOf(error)}`);
      session.log.logger.debug("%s", (error as Error)?.stack);
    }
  };
  for (const processor of activeProcessors(session)) await attempt(processor, () => processor.afterRun?.(end));
  const newTables = session.container.resolve(NewTables);
  await attempt(newTables, () => newTables.afterRun(end));
  for (const hook of runsHooks(session) ? session.container.resolveAll(AfterTransferHook) : []) {
    await attempt(hook, () => hook.execute());
  }
  return errors;
}
