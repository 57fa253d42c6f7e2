import { Delivery } from "../../delivery/Delivery.ts";
import type { Account } from "../../pipeline/Account.ts";
import { pagesOf } from "../../pipeline/PlainRecord.ts";
import { listRuns, type RunManifest } from "../../state/manifest.ts";
import { DdbProcessor } from "../../stores/dynamodb/DdbProcessor.ts";
import { DdbScanner } from "../../stores/dynamodb/DdbScanner.ts";
import { UserError } from "../../support/errors.ts";
import { describeEdit, type Edit } from "../../update/Edit.ts";
import type { InPlaceDelivery } from "../../update/InPlaceDelivery.ts";
import { TTL_WARNING } from "../../update/register.ts";
import { EXPIRING } from "../../update/UpdateDelivery.ts";
import { Declined } from "../orchestrator/preflight.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";
import { tableWarnings } from "./tableWarnings.ts";

const SAMPLE = { edits: 3, failures: 2, records: 1000, pages: 3, atOnce: 20 };

interface Sample {
  readonly edits: Edit[];
  readonly failed: Account[];
  seen: number;
}

/** Only writes of the record's own table can be guarded and undone. */
export function refuseOtherStores({ groups, runner }: Session): void {
  const { onEnd, execute } = DdbProcessor.prototype;
  const processor = runner.getProcessors().find(one => one.onEnd !== onEnd || one.execute !== execute);
  const scanner = groups.map(group => group.scanner).find((one, n) => n > 0 || !(one instanceof DdbScanner));
  const other = processor ?? scanner;
  if (!other) return;
  throw new UserError(
    `update cannot run ${other.constructor.name}: it guards and undoes only what DdbProcessor writes for DdbScanner's records. Use a preset with just those two.`,
  );
}

/** After the preflight: shows what is about to happen to a live table, and asks. A resume has been agreed to. */
export async function confirmInPlace(
  session: Session,
  reporter: Reporter,
  { isResume }: { isResume: boolean },
): Promise<void> {
  const { container, intent, log } = session;
  const delivery = container.resolve(Delivery) as InPlaceDelivery;
  const warnings = await earlierUndoWarnings(session);
  if (isResume) return;
  const sample = intent.dryRun || intent.retryOf ? undefined : await sampleOf(session, delivery);
  if (sample) for (const line of linesOf(sample)) reporter.output(line);
  warnings.push(...(await tableWarnings(delivery.table)), ...editWarnings(sample?.edits ?? []));
  for (const warning of warnings) {
    log.toFile("warn", warning);
    reporter.log("warn", warning);
  }
  if (intent.dryRun) return;
  const { name } = delivery.table;
  const undone = intent.inPlace!.undoes?.runIds.toReversed().join(" and ");
  const question = undone ? `Take back what run ${undone} wrote?` : `Change the table ${name} in place?`;
  if (!(await reporter.confirm(question))) throw new Declined();
}

/** Throws for a run that would go on from checkpoints which an undo has made untrue. */
async function earlierUndoWarnings({ intent }: Session): Promise<string[]> {
  const undos = (await listRuns(() => {})).filter(
    run => run.command === "undo" && !run.dryRun && run.runId !== intent.runId,
  );
  const undoOf = (runId: string | undefined): RunManifest | undefined =>
    undos.find(run => runId !== undefined && run.inPlace!.undoes!.runIds.includes(runId));
  const continued = undoOf(intent.runId) ?? undoOf(intent.retryOf);
  if (continued) {
    throw new UserError(
      `Run ${intent.retryOf ?? intent.runId} has been taken back, by run ${continued.runId}. Start a new run.`,
    );
  }
  const earlier = intent.retryOf ? undefined : undoOf(intent.inPlace!.undoes?.runIds.at(-1));
  if (!earlier) return [];
  return [
    `Run ${earlier.runId} was an undo of the same run. An item that it put back and that was deleted since would return again.`,
  ];
}

async function sampleOf({ groups: [{ scanner }], intent }: Session, delivery: InPlaceDelivery): Promise<Sample> {
  const sample: Sample = { edits: [], failed: [], seen: 0 };
  const shards = await scanner.listShards();
  let pages = 0;
  for (const shard of intent.segments?.map(segment => shards[segment]) ?? shards) {
    for await (const { records } of pagesOf(scanner, shard)) {
      for (let at = 0; at < records.length; at += SAMPLE.atOnce) {
        const some = records.slice(at, at + SAMPLE.atOnce);
        const { edits, failed } = await delivery.preview(some);
        sample.edits.push(...edits);
        sample.failed.push(...failed);
        sample.seen += some.length;
        if (sample.edits.length + sample.failed.length >= SAMPLE.edits || sample.seen >= SAMPLE.records) return sample;
      }
      if (++pages === SAMPLE.pages) return sample;
    }
  }
  return sample;
}

function linesOf({ edits, failed, seen }: Sample): string[] {
  // One of each kind comes first, so that a deletion does not hide behind many changes.
  const kindOf = ({ changes }: Edit): string => changes.map(({ before, after }) => `${!before} ${!after}`).join();
  const firsts = edits.filter((edit, n) => edits.findIndex(other => kindOf(other) === kindOf(edit)) === n);
  const shown = [...new Set([...firsts, ...edits])].slice(0, SAMPLE.edits).map(describeEdit);
  const failures = failed
    .slice(0, SAMPLE.failures)
    .map(account => `${account.source.label().key} fails: ${account.heading()}`);
  const head = `Of the first ${seen} records, ${edits.length} would be written and ${failed.length} would fail. --dry-run counts them all.`;
  return [head, ...[...shown, ...failures].flatMap(text => text.split("\n")).map(line => `  ${line}`), ""];
}

function editWarnings(edits: readonly Edit[]): string[] {
  const warnings: string[] = [];
  if (edits.some(({ counts }) => counts[EXPIRING] > 0))
    warnings.push(`Items get a TTL that has passed. ${TTL_WARNING}`);
  const version = edits[0]?.counts.restored ? undefined : edits[0]?.versionAttribute;
  if (version !== undefined && !edits.some(({ changes }) => changes[0].before!.has(version))) {
    warnings.push(
      `No item of the sample has the version attribute ${version}. Unless the application raises it on every write, it guards nothing.`,
    );
  }
  if (edits.some(({ counts }) => counts.moved > 0)) {
    warnings.push(
      "Keys change. An application that still writes an old key creates that item again, and a write that meets a move may get TransactionConflictException.",
    );
  }
  return warnings;
}
