import { Delivery } from "../../delivery/Delivery.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import { Processor, type RunEnd } from "../../pipeline/Processor.ts";
import { OwnRecord, RecordCommand } from "../../pipeline/RecordCommand.ts";
import { DocumentKey } from "./DocumentKey.ts";
import { documentsOf, type IndexRecord } from "./documents.ts";
import { DocumentsTarget } from "./DocumentsTarget.ts";
import { IndexChanges } from "./IndexChanges.ts";
import { IndexLoad } from "./IndexLoad.ts";
import { IndexTable } from "./IndexTable.ts";
import { DOCUMENTS_JOURNAL, failedLine, writtenLine } from "./reconcile.ts";

const INDEX_RECORD = "INDEX_DYNAMOSEARCH";

/** Indexes each record in the DynamoSearch table that `target.dynamoSearch` names. */
export class DynamoSearchProcessor implements Processor.Interface {
  readonly overlapsFlush = true;
  readonly verifiable = true;
  readonly #target: DocumentsTarget;

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly key: DocumentKey.Interface,
    private readonly load: IndexLoad.Interface,
    private readonly changes: IndexChanges.Interface,
    private readonly delivery: Delivery.Interface,
  ) {
    this.#target = new DocumentsTarget(index, changes, key);
  }

  get keepsKeys(): boolean {
    return this.key.isSourceKey;
  }

  onEnd(ctx: Processor.Context): void {
    ctx.addCommand(new RecordCommand(INDEX_RECORD, new OwnRecord(ctx)));
  }

  async execute(commands: Commands): Promise<void> {
    const entries = commands.entries<IndexRecord>(INDEX_RECORD);
    if (entries.length === 0) return;
    // From this journal, `IndexLoad` learns what each scanned document holds.
    const areScanned = entries[0].account?.source.changeOf === undefined;
    const onFailed = (id: string, account: Account): void => {
      if (areScanned) account.save(DOCUMENTS_JOURNAL, failedLine(id));
    };
    this.changes.forgetImages();
    for await (const documents of documentsOf(entries, this.index.fields, await this.key.names(), onFailed)) {
      if (!areScanned) this.changes.noteImages(documents);
      const writes = documents.map(value => ({ value, account: value.account, retract: value.retract }));
      await this.delivery.write(this.#target, writes);
      for (const document of areScanned ? documents : []) {
        const { id, account } = document;
        account?.save(DOCUMENTS_JOURNAL, account.outcome === "failed" ? failedLine(id) : writtenLine(document));
      }
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    this.delivery.admit(this.#target);
    const [entry] = await Promise.all([this.index.checkAccess(), this.key.check()]);
    return [entry];
  }

  beforeRun(): Promise<void> {
    return this.load.begin();
  }

  afterCopy(): Promise<void> {
    return this.delivery.unlessPlanning(async () => this.load.prepareForChanges(await this.key.names()));
  }

  afterRun({ account }: RunEnd): Promise<void> {
    return this.delivery.unlessPlanning(async () => {
      await this.changes.recover();
      await this.load.finish(await this.key.names(), account);
    });
  }
}

Processor.createImplementation({
  implementation: DynamoSearchProcessor,
  dependencies: [IndexTable, DocumentKey, IndexLoad, IndexChanges, Delivery],
});
