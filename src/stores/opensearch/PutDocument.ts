import type { BaseTransformContext } from "../../pipeline/context.ts";
import { OwnRecord, RecordCommand } from "../../pipeline/RecordCommand.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { UserError } from "../../support/errors.ts";
import type { PlainItem, TypedValue } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import type { KeySchema } from "../dynamodb/KeySchema.ts";
import { documentIdOf, fitted } from "./documents.ts";

export const PUT_DOCUMENT = "PUT_DOCUMENT";

/** Puts a document in the search index. */
export class PutDocument extends RecordCommand {
  private constructor(
    private readonly chosenId: string | undefined,
    document: PlainItem | OwnRecord,
    private readonly source?: SourceRecord,
  ) {
    super(PUT_DOCUMENT, document);
  }

  /** Puts `ctx.record` as it is when its chain ends. */
  static of(ctx: BaseTransformContext.Interface<unknown>, id: string | undefined): PutDocument {
    return new PutDocument(id === undefined ? id : checked(id), new OwnRecord(ctx), ctx.account.source);
  }

  static extra(id: string, document: PlainItem): PutDocument {
    return new PutDocument(checked(id), document);
  }

  /** A key attribute that a transformer removed is taken from the source's item, so a document need not show it. */
  id(item: Item, schema: KeySchema | null | undefined): string {
    if (this.chosenId !== undefined) return this.chosenId;
    if (!schema) throw new UserError("The source has no key to make ids from. Set ctx.documentId in a transformer.");
    return documentIdOf(schema.names.map(name => keyValue(name, item, this.source?.item)));
  }

  /** True when no other record's own key gives this id. */
  keepsKey(id: string, schema: KeySchema | null | undefined): boolean {
    const { source } = this;
    if (this.chosenId !== undefined || !source?.item || source.uniqueUnder !== schema?.id) return false;
    return this.untouched !== undefined || this.id(source.item, schema) === id;
  }

  override toJSON(): object {
    return { key: this.key, id: this.chosenId, document: this.peek() };
  }
}

function checked(id: unknown): string {
  if (typeof id !== "string" || id === "") throw new Error("A document's id must be text, and not empty.");
  return fitted(id);
}

function keyValue(name: string, ...items: (Item | undefined)[]): TypedValue {
  const item = items.find(one => one?.names.includes(name));
  const value = item?.typedAt(item.names.indexOf(name));
  if (value?.S || value?.N || value?.B) return value;
  throw new Error(`The document's id needs ${name} as text, a number or binary. Set that, or ctx.documentId.`);
}
