import type { Command } from "../../pipeline/Commands.ts";
import type { BaseTransformContext } from "../../pipeline/context.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { UserError } from "../../support/errors.ts";
import type { PlainItem, TypedValue } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { toItem } from "../../values/lazyRecord.ts";
import type { KeySchema } from "../dynamodb/KeySchema.ts";
import { documentIdOf, fitted } from "./documents.ts";

export const PUT_DOCUMENT = "PUT_DOCUMENT";

/** Puts a document in the search index. */
export class PutDocument implements Command {
  readonly key = PUT_DOCUMENT;

  private constructor(
    private readonly chosenId: string | undefined,
    /** Absent while the source's item is untouched. */
    private readonly record: PlainItem | undefined,
    private readonly source?: SourceRecord,
  ) {}

  /** Puts `ctx.record` as it is when the command is executed. */
  static of(ctx: BaseTransformContext.Interface<any>, id: string | undefined): PutDocument {
    const record = ctx.unopened?.item ? undefined : ctx.record;
    return new PutDocument(id === undefined ? id : checked(id), record, ctx.account.source);
  }

  static extra(id: string, document: PlainItem): PutDocument {
    return new PutDocument(checked(id), document);
  }

  item(): Item {
    return this.record === undefined && this.source?.item ? this.source.item : toItem(this.record!);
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
    return this.record === undefined || this.id(source.item, schema) === id;
  }

  toJSON(): object {
    return { key: this.key, id: this.chosenId, document: this.record ?? this.source?.open() };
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
