import type { Write } from "../../delivery/Entry.ts";
import type { Account } from "../../pipeline/Account.ts";
import { openRunStore, readManifest, type RunManifest, type Task } from "../../state/manifest.ts";
import type { Table } from "../../stores/dynamodb/Table.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { UserError } from "../../support/errors.ts";
import type { TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import type { AllowanceOptions } from "../Allowance.ts";
import { attributesOf, type Attributes } from "../attributes.ts";
import { Change, editOf, type Edit } from "../Edit.ts";
import { guardOf, withRaisedVersion } from "../guards.ts";
import { InPlaceDelivery, type Job } from "../InPlaceDelivery.ts";
import type { UndoRecord } from "./UndoSource.ts";

export const CONFLICTS_JOURNAL = "conflicts";
const CONFLICTS = "Conflicts, left as they are";
const IN_DOUBT =
  "In the table now, though the application may have deleted them: the run lost its own deletion's reply";

interface UndoJob extends Job {
  /** What the run did. */
  readonly changes: readonly Change[];
}

const editIn = ({ source }: Account): UndoRecord["edit"] => (source as UndoRecord).edit;
const attributesIn = (item: TypedItem | null): Attributes | undefined =>
  attributesOf(item ? Item.fromTyped(item) : undefined);

/** Takes logged writes back, where the items are still as the run left them. */
export class UndoDelivery extends InPlaceDelivery<UndoJob> {
  #undone?: Promise<RunManifest>;
  readonly #opened = new Map<string, Promise<Table>>();

  /** A key's writes are taken back one after another, so each wave has a key once. */
  protected async jobsOf(writes: readonly Write<Item>[]): Promise<UndoJob[][]> {
    const waves: UndoJob[][] = [];
    const nextWave = new Map<string, number>();
    for (const { account } of writes) {
      const edit = editIn(account!);
      const table = await this.#open(edit.table);
      const changes = edit.changes.map(
        ({ key, before, after }) => new Change(JSON.stringify(key), attributesIn(before), attributesIn(after)),
      );
      const keys = changes.map(({ key }) => `${table.name} ${key}`);
      const wave = Math.max(...keys.map(key => nextWave.get(key) ?? 0));
      for (const key of keys) nextWave.set(key, wave + 1);
      (waves[wave] ??= []).push({ account: account!, table, changes });
    }
    return waves;
  }

  protected async plan(jobs: readonly UndoJob[]): Promise<Map<UndoJob, Edit>> {
    const edits = new Map<UndoJob, Edit>();
    for (const table of new Set(jobs.map(job => job.table))) {
      const own = jobs.filter(job => job.table === table);
      const items = await this.read(
        table,
        own.flatMap(({ changes }) => changes.map(({ key }) => key)),
      );
      for (const job of own) {
        const edit = await this.unlessFailing(job, () =>
          this.#reverse(
            job,
            job.changes.map(({ key }) => items.get(key)),
          ),
        );
        if (edit) edits.set(job, edit);
      }
    }
    return edits;
  }

  protected override onApplied({ account }: Edit): void {
    reportDoubt(account);
  }

  protected async scanOf(task: Task): Promise<Pick<AllowanceOptions, "scan" | "isInScanOrder">> {
    const { command, tasks, fingerprint } = await this.#undoneRun();
    if (command !== "update" || fingerprint["source.dynamodb.partitionKeys"])
      return { scan: task, isInScanOrder: false };
    return { scan: tasks[task.segment], isInScanOrder: true };
  }

  /** `stored` has what each of the changes' keys holds now. */
  async #reverse(
    { account, table, changes }: UndoJob,
    stored: readonly (Attributes | undefined)[],
  ): Promise<Edit | undefined> {
    if (changes.every(({ key, before, after }, n) => new Change(key, after, before).showsIn(stored[n])))
      return void reportDoubt(account);
    const other = changes.findIndex((change, n) => !change.showsIn(stored[n]));
    if (other >= 0) return void reportConflict(account, changes[other], stored[other]);

    const { versionAttribute } = editIn(account);
    const reversed = changes.map(({ key, before, written }, n) => {
      const now = stored[n];
      if (!now) return new Change(key, undefined, before);
      if (!before)
        return new Change(
          key,
          now,
          undefined,
          guardOf(now, { guard: this.run.inPlace!.options?.guard, versionAttribute }),
        );
      const restored = new Map(now);
      for (const name of written) {
        if (before.has(name)) restored.set(name, before.get(name)!);
        else restored.delete(name);
      }
      return new Change(key, now, withRaisedVersion(now, restored, versionAttribute));
    });
    const schema = await table.keySchema();
    return editOf({ account, table, schema, changes: reversed, counts: { restored: 1 }, versionAttribute });
  }

  /** The log is of one table, not of whatever has its name now. */
  #open(name: string): Promise<Table> {
    const open = async (): Promise<Table> => {
      const index = this.config.target.dynamoSearch;
      const table = this.container
        .resolve(Tables)
        .open("target", name, name === index?.tableName ? index.endpoint : undefined);
      const { runId, inPlace, identities = {} } = await this.#undoneRun();
      // In another account, the source of a verify may have the name of its target.
      const wasWritten = (label: string): boolean => inPlace !== undefined || !label.startsWith("DynamoDB source ");
      const known = Object.entries(identities).filter(
        ([label]) => label.endsWith(`table: ${name}`) && wasWritten(label),
      );
      const { TableId } = await table.describe();
      if (known.length === 0 || known.some(([, identity]) => identity === TableId)) return table;
      throw new UserError(
        `The table ${name} is not the one that run ${runId} changed. It was made again since, or the credentials or the endpoint now lead elsewhere.`,
      );
    };
    if (!this.#opened.has(name)) this.#opened.set(name, open());
    return this.#opened.get(name)!;
  }

  #undoneRun(): Promise<RunManifest> {
    return (this.#undone ??= readManifest(openRunStore(this.run.inPlace!.undoes!.runIds.at(-1)!)));
  }
}

/** An absent item does not tell who deleted it. It is put back, which loses nothing. */
function reportDoubt(account: Account): void {
  const { isInDoubt, changes } = editIn(account);
  if (isInDoubt && changes.length === 1 && !changes[0].after) account.report(IN_DOUBT, "items");
}

function reportConflict(account: Account, { after }: Change, stored: Attributes | undefined): void {
  const { table, changes, isInDoubt } = editIn(account);
  let since = "changed since";
  if (!stored) since = "deleted since";
  else if (!after) since = "its key is taken again";
  const reason = isInDoubt ? `${since}, or the run never made its write` : since;
  // An earlier attempt of this undo may have put the item back.
  reportDoubt(account);
  account.measure("conflicts");
  account.report(CONFLICTS, reason);
  account.save(CONFLICTS_JOURNAL, JSON.stringify({ table, reason, changes }));
}
