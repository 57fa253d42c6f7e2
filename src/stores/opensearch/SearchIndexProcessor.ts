import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { writesOf } from "../../delivery/Entry.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import { Processor } from "../../pipeline/Processor.ts";
import type { BaseRecord } from "../../values/BaseRecord.ts";
import type { PlainItem } from "../../values/codec.ts";
import { contentHash } from "../../values/contentHash.ts";
import { ItemSource } from "../dynamodb/ItemSource.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import { documentText } from "./documents.ts";
import { PUT_DOCUMENT, PutDocument } from "./PutDocument.ts";
import { RefreshPause } from "./RefreshPause.ts";
import { SearchIndex, type SearchDocument } from "./SearchIndex.ts";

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

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly index: SearchIndex.Interface,
    private readonly refresh: RefreshPause.Interface,
    private readonly delivery: Delivery.Interface,
  ) {}

  extendContext(base: Processor.Context): SearchIndexSlice {
    return { documentId: undefined, putDocument: (id, document) => base.addCommand(PutDocument.extra(id, document)) };
  }

  onEnd(ctx: Processor.Context & SearchIndexSlice): void | Promise<void> {
    if (this.#schema === undefined) return this.#learnKey(ctx).then(() => this.onEnd(ctx));
    ctx.addCommand(PutDocument.of(ctx, ctx.documentId));
  }

  execute(commands: Commands): Promise<void> {
    const writes = writesOf(commands.entries<PutDocument>(PUT_DOCUMENT), command => this.#documentOf(command));
    for (const { value, account, retract } of writes) {
      if (retract) continue;
      account?.measure("documents");
      account?.measure("documentBytes", Buffer.byteLength(value.text));
    }
    return this.delivery.write(this.index, writes);
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    this.delivery.admit(this.index);
    return [await this.index.checkAccess()];
  }

  async beforeRun(): Promise<void> {
    await this.refresh.begin(this.index);
    await this.index.create();
  }

  afterCopy(): Promise<void> {
    return this.refresh.restore(this.index);
  }

  afterRun(): Promise<void> {
    return this.refresh.restore(this.index);
  }

  async #learnKey({ container }: Processor.Context): Promise<void> {
    const { dynamodb, export: exported } = this.config.source;
    const table = dynamodb || exported ? await container.resolve(ItemSource).describe() : undefined;
    this.#schema = table ? new KeySchema(table) : null;
  }

  #documentOf(command: PutDocument): SearchDocument {
    const item = command.item();
    const id = command.id(item, this.#schema);
    const origin = { keepsKey: () => command.keepsKey(id, this.#schema), hash: () => contentHash(item).toString(36) };
    return { id, text: documentText(item.typed()), origin };
  }
}

Processor.createImplementation({
  implementation: SearchIndexProcessor,
  dependencies: [MigrationConfig, SearchIndex, RefreshPause, Delivery],
});
