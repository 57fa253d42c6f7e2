// v6 has none of v5's data migrations, and no record says which v5 release a table is at. The data must tell.
import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, type Context } from "../context.ts";
import { isCmsEntry, isCmsModel } from "../filters.ts";
import { attribute, type Attributes } from "../records.ts";

export interface OutdatedSign {
  /** What such records are called, after their count. */
  readonly label: string;
  /** The v5 migration that mends them. */
  readonly step: string;
}

const NO_API_NAMES = { label: "models with no API names", step: "5.35.0-005" };
const NO_FOLDER = { label: "entry records with no folder", step: "5.37.0-002" };
const NO_DATES = { label: "entry records with no revisionCreatedOn", step: "5.39.0-001" };

export function outdatedSigns(record: Attributes): OutdatedSign[] {
  if (isCmsModel(record)) {
    return attribute(record, "singularApiName") && attribute(record, "pluralApiName") ? [] : [NO_API_NAMES];
  }
  const signs: OutdatedSign[] = [];
  if (!attribute(record, "location")?.folderId) signs.push(NO_FOLDER);
  if (!attribute(record, "revisionCreatedOn")) signs.push(NO_DATES);
  return signs.length > 0 && isCmsEntry(record) ? signs : [];
}

/** Counts the models and entries that `webiny.allowOutdatedSource` has let through. */
export const reportOutdated = createTransformer<Context>("reportOutdated", ctx => {
  for (const { label, step } of outdatedSigns(ctx.record)) note(ctx, Notes.outdated, `${label} (step ${step})`);
});
