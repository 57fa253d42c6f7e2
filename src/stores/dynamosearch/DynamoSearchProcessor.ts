import { hash } from "node:crypto";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import { KeyLedger } from "../../delivery/KeyLedger.ts";
import { Processor, type Inventory, type RunEnd } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { DocumentKey } from "./DocumentKey.ts";
import { documentsOf, type Document, type IndexRecord } from "./documents.ts";
import { IndexChanges } from "./IndexChanges.ts";
import { IndexLoad } from "./IndexLoad.ts";
import { IndexTable } from "./IndexTable.ts";
import { DOCUMENTS_JOURNAL, failedLine, writtenLine } from "./reconcile.ts";

const INDEX_RECORD = "INDEX_DYNAMOSEARCH";

/** Indexes each record in the DynamoSearch table that `target.dynamoSearch` names. */
export class DynamoSearchProcessor implements Processor.Interface {
  readonly overlapsFlush = true;
  readonly verifiable = true;

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly key: DocumentKey.Interface,
    private readonly load: IndexLoad.Interface,
    private readonly changes: IndexChanges.Interface,
    private readonly run: TransferContext.Interface,
    private readonly ledger: KeyLedger.Interface,
  ) {}

  get keepsKeys(): boolean {
    return this.key.isSourceKey;
  }

  onEnd(ctx: Processor.Context): void {
    ctx.addCommand<IndexRecord>({ key: INDEX_RECORD, record: ctx.record });
  }

  async execute(commands: Commands): Promise<void> {
    const entries = commands.entries<IndexRecord>(INDEX_RECORD);
    if (entries.length === 0) return;
    const isStream = this.run.command === "follow" && this.ledger.scope === "none";
    const onFailed = (id: string, account: Account): void => {
      if (!isStream) account.save(DOCUMENTS_JOURNAL, failedLine(id));
    };
    for await (const documents of documentsOf(entries, this.index.fields, await this.key.names(), onFailed)) {
      if (isStream && !this.run.dryRun) await this.changes.apply(documents);
      else await this.#put(documents, isStream);
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    const [entry] = await Promise.all([this.index.checkAccess(), this.key.check()]);
    return [entry];
  }

  inventories(): Inventory[] {
    return [this.index.inventory()];
  }

  async afterCopy(): Promise<void> {
    if (!this.run.dryRun) await this.load.prepareForChanges(await this.key.names());
  }

  async afterRun({ account }: RunEnd): Promise<void> {
    const { command, dryRun } = this.run;
    if (dryRun && command !== "verify") return;
    if (command === "follow") await this.changes.recover();
    else await this.load.finish(await this.key.names(), account);
  }

  /** Stale rows and the totals are left to `IndexLoad`, which learns from the journal what each document holds. */
  async #put(documents: readonly Document[], isStream: boolean): Promise<void> {
    await this.index.put(documents.filter(({ retract }) => !retract));
    if (isStream) return;
    const place = `documents of ${this.index.table.resource}`;
    for (const document of documents) {
      const { id, item, account, retract } = document;
      account?.save(DOCUMENTS_JOURNAL, account.outcome === "failed" ? failedLine(id) : writtenLine(document));
      if (!account || retract) continue;
      const { source } = account;
      const kept = source.item === item && source.uniqueUnder !== undefined && this.keepsKeys;
      if (!this.ledger.wants(kept)) continue;
      const content = hash("md5", document.rows.map(row => row.text).join(), "base64");
      this.ledger.recordWrite(account, { place, key: JSON.stringify(id), content, kept });
    }
  }
}

Processor.createImplementation({
  implementation: DynamoSearchProcessor,
  dependencies: [IndexTable, DocumentKey, IndexLoad, IndexChanges, TransferContext, KeyLedger],
});
