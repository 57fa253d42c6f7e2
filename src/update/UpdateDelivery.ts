import type { Write } from "../delivery/Entry.ts";
import { Account, PageResult } from "../pipeline/Account.ts";
import type { BaseTransformContext } from "../pipeline/context.ts";
import type { Page } from "../pipeline/Scanner.ts";
import type { Task } from "../state/manifest.ts";
import { ItemRecord } from "../stores/dynamodb/ItemRecord.ts";
import { ttlAttributeIn } from "../stores/dynamodb/tableDefinition.ts";
import { isPastTtl } from "../stores/dynamodb/ttl.ts";
import type { Item } from "../values/Item.ts";
import type { AllowanceOptions } from "./Allowance.ts";
import { attributesOf, isSameItem, itemOf, type Attributes } from "./attributes.ts";
import { Change, editOf, type Edit } from "./Edit.ts";
import { guardOf, guardOfMove, withRaisedVersion } from "./guards.ts";
import { InPlaceDelivery, type Job } from "./InPlaceDelivery.ts";
import { outputOf, refuseBadIndexKeys, refuseSecondChange, type Output } from "./Output.ts";
import { asTheyAreNow, paced } from "./reading.ts";

/** The metric for items that are given a TTL which has passed. */
export const EXPIRING = "expiring";
const FAILS_AGAIN = "The transformer fails on its own output, which it must leave alone. Make it skip what is done. ";
const MEANWHILE = "Written by someone else during the run";

interface UpdateJob extends Job {
  /** What the loop made of the scanned item, until the first plan has taken it. */
  puts: Item[] | undefined;
}

/** An output that differs from its item, and that the transformer would leave as it is. */
interface Proposal extends Output {
  readonly key: string;
  readonly before: Attributes;
}

/** Turns what the pipelines make of each item into a guarded edit of that item. */
export class UpdateDelivery extends InPlaceDelivery<UpdateJob> {
  readonly #deleted = new WeakSet<Account>();

  override deleteRecord(ctx: BaseTransformContext.Interface<unknown>): void {
    // This fails the record if its chain has ended already.
    ctx.replace(ctx.record);
    this.#deleted.add(ctx.account);
  }

  override pagesFrom(pages: AsyncIterable<Page>): AsyncIterable<Page> {
    return this.run.retryOf ? asTheyAreNow(pages, this.table) : paced(pages, this.allowance!);
  }

  protected async scanOf(scan: Task): Promise<Pick<AllowanceOptions, "scan" | "isInScanOrder">> {
    return { scan, isInScanOrder: !this.run.retryOf && !this.config.source.dynamodb?.partitionKeys };
  }

  protected async jobsOf(writes: readonly Write<Item>[]): Promise<UpdateJob[][]> {
    const jobs: UpdateJob[] = [];
    const { table } = this;
    for (const { account, value } of writes) {
      if (jobs.at(-1)?.account === account) jobs.at(-1)!.puts!.push(value);
      else jobs.push({ account: account!, table, puts: [value] });
    }
    const isUntouched = ({ account, puts }: UpdateJob): boolean =>
      puts!.length === 1 && puts![0] === account.source.item && !this.#deleted.has(account);
    return [jobs.filter(job => !isUntouched(job))];
  }

  protected async plan(jobs: readonly UpdateJob[]): Promise<Map<UpdateJob, Edit>> {
    const { table } = this;
    const schema = await table.keySchema();
    const keyOf = ({ account }: UpdateJob): string => schema.keyOf(account.source.item!);
    const current = await this.read(table, jobs.filter(job => !job.puts).map(keyOf));
    const proposals = new Map<UpdateJob, Proposal>();
    for (const job of jobs) {
      const proposal = await this.unlessFailing(job, () => this.#propose(job, keyOf(job), current));
      if (proposal) proposals.set(job, proposal);
    }

    const newKeys = [...proposals.values()].flatMap(({ items, key }) =>
      [...items.keys()].filter(other => other !== key),
    );
    const taken = await this.read(table, newKeys);
    const edits = new Map<UpdateJob, Edit>();
    for (const [job, proposal] of proposals) {
      const edit = await this.unlessFailing(job, () => this.#editOf(job, proposal, taken));
      if (!edit) continue;
      edits.set(job, edit);
      // The real run finds out by trying, since the first record's write may yet be refused.
      for (const { key, before, after } of this.run.dryRun ? edit.changes : []) if (!before) taken.set(key, after!);
    }
    return edits;
  }

  async #propose(job: UpdateJob, key: string, current: ReadonlyMap<string, Attributes>): Promise<Proposal | undefined> {
    const { account, table, puts } = job;
    job.puts = undefined;
    const before = puts ? attributesOf(account.source.item!) : current.get(key);
    if (!puts) account.note(MEANWHILE, before ? "times that an item was transformed afresh" : "deleted, and left so");
    if (!before) return undefined;
    const output = puts
      ? outputOf(puts, await table.keySchema(), { isDeleted: this.#deleted.has(account) })
      : await this.#transform(before);
    if (!output || (output.items.size === 1 && isSameItem(before, output.items.get(key)))) return undefined;

    const items = new Map(output.items);
    const version = this.config.update?.versionAttribute;
    for (const own of new Set([key, output.ownKey ?? key])) {
      const item = items.get(own);
      if (item && !isSameItem(before, item)) items.set(own, withRaisedVersion(before, item, version));
    }
    for (const [written, item] of items) {
      refuseBadIndexKeys(await table.describe(), item);
      const again = await this.#transform(item, FAILS_AGAIN);
      refuseSecondChange(items, written, again);
    }
    return { ...output, items, key, before };
  }

  async #transform(item: Attributes, causePrefix = ""): Promise<Output | undefined> {
    const schema = await this.table.keySchema();
    const account = new Account(new ItemRecord(itemOf(item), schema, { isUnique: true }), new PageResult());
    const puts = (await this.route(account)).map(({ value }) => value);
    if (account.outcome === "failed") throw new Error(causePrefix + account.cause);
    return outputOf(puts, schema, { isDeleted: this.#deleted.has(account) });
  }

  async #editOf(
    { account, table }: UpdateJob,
    proposal: Proposal,
    taken: ReadonlyMap<string, Attributes>,
  ): Promise<Edit | undefined> {
    const { key, before, items, ownKey } = proposal;
    const options = this.config.update ?? {};
    const stays = ownKey === key;
    const created: Change[] = [];
    for (const [other, item] of items) {
      if (other === key || (stays && isSameItem(item, taken.get(other)))) continue;
      if (taken.has(other)) {
        throw new Error(
          `The ${other === ownKey ? "new key" : "key of an extra put"} is taken by another item, which is never overwritten.\n${other}`,
        );
      }
      created.push(new Change(other, undefined, item));
    }
    const isMove = !stays && created.length > 0;
    const own = new Change(
      key,
      before,
      items.get(key),
      isMove ? guardOfMove(before, options) : guardOf(before, options),
    );
    if (own.isCheck && created.length === 0) return undefined;

    const changes = [own, ...created];
    const moved = ownKey !== undefined && !stays ? 1 : 0;
    const counts = {
      [proposal.isDeleted && !own.after ? "deleted" : "changed"]: 1,
      moved,
      created: created.length - moved,
      [EXPIRING]: await this.#countExpiring(changes),
    };
    return editOf({
      account,
      table,
      schema: await table.keySchema(),
      changes,
      counts,
      versionAttribute: options.versionAttribute,
    });
  }

  async #countExpiring(changes: readonly Change[]): Promise<number> {
    const { table } = this;
    const name = ttlAttributeIn(await table.describeTtl());
    if (name === undefined) return 0;
    const given = changes.filter(({ before, after, written }) => after && (!before || written.includes(name)));
    return given.filter(({ after }) => isPastTtl(itemOf(after!), name, table.wire.serverTime())).length;
  }
}
