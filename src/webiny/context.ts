// What Webiny's transformers share: their context types, and their lines in the run's summary.
import { STEPS_NOTE } from "../pipeline/Account.ts";
import type { BaseTransformContext } from "../pipeline/context.ts";
import type { SourceRecord } from "../pipeline/Scanner.ts";
import type { DdbCoreTransformContext } from "../stores/dynamodb/DdbProcessor.ts";
import type { CompressionHandler } from "./envelopes.ts";
import type { ModelProvider } from "./models/ModelProvider.ts";
import { FALLBACK_LOCALE, scopeInKey, tenantOf, type Scope } from "./records.ts";

declare module "../pipeline/context.ts" {
  interface ContextExtensions {
    /** The CMS models of the record's tenant and locale. */
    readonly modelProvider: ModelProvider.Interface;
    readonly compressionHandler: CompressionHandler;
  }
}

export type Context = BaseTransformContext.Interface<any>;

/** With look-ups in the table being scanned: the primary or the companion. */
export type TableContext = DdbCoreTransformContext.Interface<any>;

export const Notes = {
  noModel: "Entry records with no known model, whose values were not converted (add it to pipeline.modelsDir)",
  unknownNodes: "Rich text nodes of unknown types, rendered as their text",
  unknownFormat: "Rich text values in no known format, left unchanged",
  movedValues: "Values moved to their field's storage id",
  images: "Images whose metadata could not be read",
  captions: "Image captions in rich text, which v6 does not show",
  fileKeys: "Files with a new key, whose old URLs need a redirect",
  folders: "Folders whose permissions must be checked",
  outdated: "Written as they are, though v5 has not brought them up to date",
  doubts: "Records to check",
  steps: STEPS_NOTE,
} as const;

/** Counts a finding. A record that will not be written has none. */
export function note(ctx: Context, title: string, label: string): void {
  if (!ctx.isBlackholed) ctx.account.note(title, label);
}

/** Like `note`, and lists the record's key in the run's notes file. */
export function noteWithKey(ctx: Context, title: string, label: string, detail?: string): void {
  if (!ctx.isBlackholed) ctx.account.report(title, label, detail);
}

/** Whether the record is a companion row, whose `data` is a search document. */
export function isDocument(ctx: Context): boolean {
  return typeof ctx.record.index === "string";
}

/** A top-level attribute of a scanned record, without decoding the rest where that can be avoided. */
export function peek(record: SourceRecord, name: string): unknown {
  return record.item ? record.item.get(name) : record.open()?.[name];
}

export function sourcePk(ctx: Context): string {
  const pk = peek(ctx.account.source, "PK");
  return typeof pk === "string" ? pk : "";
}

/** Where the record came from, whatever has been done to its keys since. */
export function sourceScope(ctx: Context): Scope {
  return (
    scopeInKey(sourcePk(ctx)) ?? { tenant: tenantOf(ctx.original), locale: ctx.original.locale ?? FALLBACK_LOCALE }
  );
}
