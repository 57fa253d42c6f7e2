import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import type { BaseRecord, BaseTransformContext } from "../../pipeline/context.ts";
import { KeyLedger } from "../../delivery/KeyLedger.ts";
import { Processor, type Inventory } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { stopsRun } from "../../support/errors.ts";
import type { PlainItem } from "../../values/codec.ts";
import { contentHash } from "../../values/contentHash.ts";
import { KeyClaims } from "../../delivery/KeyClaims.ts";
import { ItemSource } from "../dynamodb/ItemSource.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import { failOrThrow } from "../dynamodb/writes.ts";
import type { BulkEntry } from "./BulkWriter.ts";
import { documentText } from "./documents.ts";
import { PUT_DOCUMENT, PutDocument } from "./PutDocument.ts";
import { RefreshPause } from "./RefreshPause.ts";
import { SearchIndex } from "./SearchIndex.ts";

export interface SearchIndexSlice {
  /** Set it to choose the id of this record's document. By default the id is made from the source table's key. */
  documentId: string | undefined;
  /** An extra document, on top of the automatic one of `ctx.record`. */
  putDocument(id: string, document: PlainItem): void;
}

export namespace SearchIndexTransformContext {
  export type Interface<TRecord = BaseRecord> = BaseTransformContext.Interface<TRecord> & SearchIndexSlice;
}

/** Puts each record, as a document, in the OpenSearch index that `target.searchIndex` names. */
export class SearchIndexProcessor implements Processor.Interface<Processor.Context, SearchIndexSlice> {
  readonly overlapsFlush = true;
  readonly keepsKeys = true;
  readonly verifiable = true;
  /** Set by the first record. Null when the source has no known key. */
  #schema?: KeySchema | null;
  readonly #claims = new KeyClaims();
  #paused?: Promise<void>;

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly index: SearchIndex.Interface,
    private readonly refresh: RefreshPause.Interface,
    private readonly ledger: KeyLedger.Interface,
  ) {}

  extendContext(base: Processor.Context): SearchIndexSlice {
    return { documentId: undefined, putDocument: (id, document) => base.addCommand(PutDocument.extra(id, document)) };
  }

  onEnd(ctx: Processor.Context & SearchIndexSlice): void | Promise<void> {
    if (this.#schema === undefined) return this.#learnKey(ctx).then(() => this.onEnd(ctx));
    ctx.addCommand(PutDocument.of(ctx, ctx.documentId));
  }

  async execute(commands: Commands): Promise<void> {
    const entries = this.#lastForEachId(commands);
    if (entries.length === 0) return;
    // The ledger is off for a stream's changes, and those must be searchable at once.
    if (this.ledger.scope !== "none" && !this.run.dryRun && this.run.command !== "verify") {
      await (this.#paused ??= this.index.create().then(() => this.refresh.pause(this.index, this.index.name)));
    }
    await this.index.write(entries);
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    return [await this.index.checkAccess()];
  }

  async beforeRun(): Promise<void> {
    await this.refresh.begin(this.index);
    if (this.run.command !== "verify") await this.index.create();
  }

  afterCopy(): Promise<void> {
    return this.refresh.restore(this.index);
  }

  afterRun(): Promise<void> {
    return this.refresh.restore(this.index);
  }

  inventories(): Inventory[] {
    return [this.index.inventory()];
  }

  async #learnKey({ container }: Processor.Context): Promise<void> {
    const { dynamodb, export: exported } = this.config.source;
    const table = dynamodb || exported ? await container.resolve(ItemSource).describe() : undefined;
    this.#schema = table ? new KeySchema(table) : null;
  }

  #lastForEachId(commands: Commands): BulkEntry[] {
    const entries = new Map<string, BulkEntry>();
    for (const { command, account, retract } of commands.entries<PutDocument>(PUT_DOCUMENT)) {
      try {
        const item = command.item();
        const id = command.id(item, this.#schema);
        const owner = account?.source.changeOf;
        const text = retract ? owner && this.#claims.release(id, owner) : documentText(item.typed());
        if (owner && !retract) this.#claims.claim(id, owner, text!);
        const earlier = entries.get(id)?.accounts;
        const accounts = account && !earlier?.includes(account) ? [...(earlier ?? []), account] : (earlier ?? []);
        entries.set(id, { id, text, accounts });
        if (text === undefined) continue;
        account?.measure("documents");
        account?.measure("documentBytes", Buffer.byteLength(text));
        if (this.ledger.scope === "none") continue;
        const kept = !earlier && command.keepsKey(id, this.#schema);
        if (!this.ledger.wants(kept)) continue;
        const content = contentHash(item).toString(36);
        this.ledger.recordWrite(account, { place: this.index.place, key: JSON.stringify(id), content, kept });
      } catch (error) {
        // An image that gives no document was never indexed, so there is nothing to retract.
        if (!retract) failOrThrow(stopsRun(error) ? undefined : account, error);
      }
    }
    return [...entries.values()];
  }
}

Processor.createImplementation({
  implementation: SearchIndexProcessor,
  dependencies: [MigrationConfig, TransferContext, SearchIndex, RefreshPause, KeyLedger],
});
