import { setTimeout as sleep } from "node:timers/promises";
import { MigrationConfig, settingsOf } from "../config/MigrationConfig.ts";
import { BaseDelivery, DIRECT_WRITE, type DeliveredTask } from "../delivery/Delivery.ts";
import type { Write } from "../delivery/Entry.ts";
import type { AnyTarget } from "../delivery/Target.ts";
import type { Container } from "../di/index.ts";
import { Account, PageResult } from "../pipeline/Account.ts";
import { Commands } from "../pipeline/Commands.ts";
import { PipelineRunner } from "../pipeline/PipelineRunner.ts";
import type { RecordRouter } from "../pipeline/RecordRouter.ts";
import type { SourceRecord } from "../pipeline/Scanner.ts";
import { MAX_SAMPLES } from "../pipeline/Tally.ts";
import { TransferContext } from "../pipeline/TransferContext.ts";
import type { Task } from "../state/manifest.ts";
import { RunStore } from "../state/RunStore.ts";
import { RateGate } from "../stores/aws/RateGate.ts";
import type { Table } from "../stores/dynamodb/Table.ts";
import { Tables } from "../stores/dynamodb/Tables.ts";
import { itemWrites, putsByTable } from "../stores/dynamodb/writes.ts";
import { UserError, stopsRun } from "../support/errors.ts";
import { unlessAbandoned } from "../support/stopping.ts";
import { Item } from "../values/Item.ts";
import { Allowance, DEFAULT_SHARE, type AllowanceOptions } from "./Allowance.ts";
import { attributesOf, isSameItem, type Attributes } from "./attributes.ts";
import { describeEdit, type Edit } from "./Edit.ts";
import { EditWriter } from "./EditWriter.ts";
import { UndoLog } from "./undo/UndoLog.ts";

/** The topic of the samples that show edits. */
export const EDIT_SAMPLES = "edits";
/** The metric for how long the writes take at the allowed pace. */
export const PACED_SECONDS = "pacedSeconds";
const MAX_ROUNDS = 8;
const ROUND_PAUSE_MS = 10;
/** A request carries one item where a batch has 25, so more are in flight than `writeConcurrency` says. */
const REQUESTS_FOR_A_BATCH = 4;

export interface Job {
  readonly account: Account;
  readonly table: Table;
}

/**
 * Changes the table that it reads. Each record's edit is planned from the item, logged, and sent with a condition.
 * One that someone else outruns is planned again. A dry run stops at the plan.
 */
export abstract class InPlaceDelivery<J extends Job = Job> extends BaseDelivery {
  protected readonly container: Container;
  protected readonly config: MigrationConfig.Interface;
  protected allowance: Allowance | undefined;
  #writing?: { readonly log: UndoLog; readonly writer: EditWriter };
  #router?: RecordRouter;
  #samples = 0;

  constructor(container: Container) {
    super(container.resolve(TransferContext), container.resolve(RunStore));
    this.container = container;
    this.config = container.resolve(MigrationConfig);
  }

  get table(): Table {
    return this.container.resolve(Tables).open("target", this.config.target.dynamodb!.tableName);
  }

  override async beginTask(delivered: DeliveredTask): Promise<void> {
    await super.beginTask(delivered);
    this.ledger.scope = "none";
    const { workers, ddb } = settingsOf(this.config);
    const share = this.config.update?.capacityShare ?? DEFAULT_SHARE;
    const table = await this.table.describe();
    this.allowance = new Allowance({ ...(await this.scanOf(delivered.task)), table, workers, share, caps: ddb });
    if (this.run.dryRun) return;
    const writer = new EditWriter(
      this.allowance,
      this.container.resolve(RateGate),
      REQUESTS_FOR_A_BATCH * ddb.writeConcurrency,
    );
    this.#writing = { log: await UndoLog.open(this.store, delivered.task.id), writer };
  }

  override allowsUpdates(): never {
    throw unlogged("updateAttribute");
  }

  /** A look-up is made while its own record's write is under way, and must not wait for it. */
  override async beforeLookUp(): Promise<void> {}

  /** Writes nothing: the edits that these records would get, and the accounts of those that would fail. */
  async preview(records: readonly SourceRecord[]): Promise<{ edits: Edit[]; failed: Account[] }> {
    const accounts = records.map(record => new Account(record, new PageResult()));
    const writes: Write<Item>[] = [];
    for (const account of accounts) writes.push(...(await this.route(account)));
    const [jobs = []] = await this.jobsOf(writes);
    return {
      edits: [...(await this.plan(jobs)).values()],
      failed: accounts.filter(({ outcome }) => outcome === "failed"),
    };
  }

  /** In waves, which are applied one after another. */
  protected abstract jobsOf(writes: readonly Write<Item>[]): Promise<J[][]>;
  /** An edit for each job that needs one. A job may come again, and is then planned from what the table holds now. */
  protected abstract plan(jobs: readonly J[]): Promise<Map<J, Edit>>;
  protected abstract scanOf(task: Task): Promise<Pick<AllowanceOptions, "scan" | "isInScanOrder">>;

  protected onApplied(_edit: Edit): void {}

  protected refusalOf(): undefined {
    return undefined;
  }

  protected async deliver(target: AnyTarget, writes: readonly Write<unknown>[]): Promise<void> {
    if (target.place !== this.table.resource) throw this.#outOfPlace(target.place);
    if (writes.some(({ account }) => !account || account.source === DIRECT_WRITE) || !this.allowance) {
      throw unlogged("batchPut");
    }
    for (const jobs of await this.jobsOf(writes as readonly Write<Item>[])) await this.#carryOut(jobs);
  }

  /** Takes a record through the pipelines, outside the loop. */
  protected async route(account: Account): Promise<Write<Item>[]> {
    const runner = this.container.resolve(PipelineRunner);
    const commands = new Commands();
    await (this.#router ??= runner.routerFor(runner.groups()[0], { isPreview: !this.task })).route(account, commands);
    return [...putsByTable(commands)].flatMap(([name, puts]) => {
      if (name !== this.table.name) throw this.#outOfPlace(`table ${name}`);
      return itemWrites(puts);
    });
  }

  protected async read(table: Table, keys: readonly string[]): Promise<Map<string, Attributes>> {
    const items = await this.container
      .resolve(Tables)
      .targetOf(table)
      .read([...new Set(keys)]);
    return new Map([...items].map(([key, item]) => [key, attributesOf(item)]));
  }

  /** Undefined if the record has failed, before or in `work`. */
  protected async unlessFailing<T>({ account }: Job, work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return account.outcome === "failed" ? undefined : await work();
    } catch (error) {
      if (stopsRun(error)) throw error;
      return void account.fail(error);
    }
  }

  #outOfPlace(place: string): UserError {
    return new UserError(
      `The preset writes to ${place}, and update changes only ${this.table.resource}. Drop that write.`,
    );
  }

  async #carryOut(jobs: readonly J[]): Promise<void> {
    const first = await this.plan(jobs);
    if (!this.#writing) return first.forEach(edit => this.#count(edit));
    let edits = first;
    for (let round = 1; edits.size > 0; round++) {
      const sending = this.#send(edits, round);
      // A task that is given up still logs which of its writes were made, so that none is left in doubt.
      const outrun = await unlessAbandoned(
        () => sending,
        () => {
          this.#writing!.writer.stop(new UserError("The run was stopped."));
          return sending;
        },
      );
      if (outrun.length > 0) await sleep(Math.random() * ROUND_PAUSE_MS * round);
      edits = await this.plan(outrun);
      if (round < MAX_ROUNDS) continue;
      return edits.forEach((edit, job) => job.account.fail(whyContended(first.get(job)!, edit)));
    }
  }

  /** Gives the jobs whose edits were not made because their items have changed. */
  async #send(edits: ReadonlyMap<J, Edit>, round: number): Promise<J[]> {
    const { log, writer } = this.#writing!;
    const logged = [...edits].map(([job, edit]) => ({ job, edit, id: log.intend(edit) }));
    await log.save();
    const outrun: J[] = [];
    // An item that has just changed may soon change again.
    const isUrgent = round > 1;
    const results = await Promise.allSettled(
      logged.map(async ({ job, edit, id }) => {
        const reply = await this.unlessFailing(job, () => writer.write(edit, { isUrgent })).catch(error => {
          if (!edit.mayHaveLanded) log.settle({ of: id, applied: false });
          throw error;
        });
        if (reply?.isApplied) {
          const isAsRead =
            !reply.removed || isSameItem(edit.changes[0].before, attributesOf(Item.fromTyped(reply.removed)));
          log.settle({ of: id, applied: true, removed: isAsRead ? undefined : reply.removed });
          return this.#count(edit);
        }
        if (!edit.mayHaveLanded) log.settle({ of: id, applied: false });
        else if (reply && (await this.#showsInTable(edit))) return this.#count(edit);
        if (reply) outrun.push(job);
      }),
    );
    await log.save();
    for (const result of results) if (result.status === "rejected") throw result.reason;
    return outrun;
  }

  async #showsInTable({ table, changes, versionAttribute }: Edit): Promise<boolean> {
    const stored = await this.read(
      table,
      changes.map(({ key }) => key),
    );
    return changes.every(change => change.isCheck || change.showsIn(stored.get(change.key), versionAttribute));
  }

  #count(edit: Edit): void {
    const { account, counts, units } = edit;
    account.acknowledge();
    for (const [name, amount] of Object.entries(counts)) if (amount > 0) account.measure(name, amount);
    account.measure("writeUnits", units);
    if (this.run.dryRun) account.measure(PACED_SECONDS, units / this.allowance!.allWriteUnits);
    if (this.#samples++ < MAX_SAMPLES) account.sample(EDIT_SAMPLES, describeEdit(edit));
    this.onApplied(edit);
  }
}

function unlogged(method: string): UserError {
  return new UserError(
    `What ${method} writes could not be undone. Under update, change ctx.record or call ctx.putRecord.`,
  );
}

function whyContended(first: Edit, last: Edit): string {
  const refused = `The write was refused ${MAX_ROUNDS} times`;
  if (isSameItem(first.changes[0].before, last.changes[0].before)) {
    return `${refused}, though the item stayed as it was. Transactions may be holding it, or the server cannot compare maps and lists, as dynalite cannot.`;
  }
  return `${refused}, because the item keeps changing. Run again with --guard and only the attributes that the transformer reads.`;
}
