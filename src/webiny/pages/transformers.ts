import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import type { LookAhead } from "../../pipeline/PipelineRunner.ts";
import { LEFT_BEHIND_JOURNAL } from "../../pipeline/RecordRouter.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { peek, type Context } from "../context.ts";
import { entryDocument, entryRow } from "../entryRows.ts";
import { isFlpRecord } from "../filters.ts";
import { LOOK_UPS_AT_ONCE, warmUp } from "../lookAhead.ts";
import { isFolderModel } from "../models/builtInModels.ts";
import { isMap, rewriteKeys } from "../records.ts";
import type { ConvertedPage } from "./pageEntry.ts";
import { pageKeyOf, type PageKey } from "./pageKeys.ts";
import { reportPage } from "./reportPage.ts";
import { SitePaths } from "./SitePaths.ts";
import { SourcePages } from "./SourcePages.ts";

const ORIGINALS = "Page Builder pages, as they were before their conversion";
const [V5_FOLDER_TYPE, V6_FOLDER_TYPE] = ["PbPage", "wb:page"];
const V6_PERMISSIONS = new Map([
  ["pb.*", "wb.*"],
  ["pb.page", "wb.page"],
  ["pb.settings", "wb.settings"],
]);

const convertsPages = (ctx: Context): boolean => Boolean(ctx.container.resolve(MigrationConfig).webiny?.pages);

async function convert(ctx: Context, key: PageKey): Promise<ConvertedPage> {
  const owner = await ctx.container.resolve(SitePaths).ownerOfId(key);
  if (owner) {
    throw new Error(
      `The locale ${owner.locale} of ${owner.tenant} has a page with the same id, so merging would mix the two. ` +
        "Give each locale its own tenant in webiny.locales.",
    );
  }
  // It brings an HTML parser, which other runs need not load.
  const { pageEntry } = await import("./pageEntry.ts");
  return pageEntry(ctx.record, key, ctx.container);
}

/**
 * Replaces a row of a v5 page with that of a Website Builder page, reports what had no v6 form, and saves the v5 row
 * with those left behind. Use it straight after `applyLocalePolicy`.
 */
export const convertPage = createTransformer<Context>("convertPage", async ctx => {
  const key = pageKeyOf(ctx.original);
  if (!key || ctx.isBlackholed) return;
  const page = await convert(ctx, key);
  await reportPage(ctx, key, page);
  const { account, record } = ctx;
  account.saveUnlessFailed(LEFT_BEHIND_JOURNAL, `{"kind":"${ORIGINALS}","record":${account.source.serialize()}}`);
  ctx.replace({ ...entryRow(page.entry, key.kind), _ct: record._ct, _md: record._md });
});

/** Replaces a row from `PageScanner` with v6's companion row. It goes between `applyLocalePolicy` and `updateOsIndex`. */
export const toPageDocument = createTransformer<Context>("toPageDocument", async ctx => {
  const key = pageKeyOf(ctx.original);
  if (!key || key.kind === "revision" || ctx.isBlackholed) return;
  const { entry } = await convert(ctx, key);
  const { "json@elements": elements, "json@bindings": bindings, ...values } = entry.values;
  const rawValues = { "json@elements": elements, "json@bindings": bindings };
  const { _ct, _md } = ctx.record;
  ctx.replace({ ...entryDocument({ ...entry, values }, key.kind, rawValues), _ct, _md });
});

/** With `webiny.pages`, gives a page folder or its permission record v6's type. Use it before `convertFolder`. */
export const updatePageFolderType = createTransformer<Context>("updatePageFolderType", ctx => {
  const { record } = ctx;
  const { data } = record;
  if (isFolderModel(data?.modelId) && data.values?.["text@type"] === V5_FOLDER_TYPE && convertsPages(ctx)) {
    data.values["text@type"] = V6_FOLDER_TYPE;
  } else if (isFlpRecord(record) && data?.type === V5_FOLDER_TYPE && convertsPages(ctx)) {
    data.type = V6_FOLDER_TYPE;
    rewriteKeys(record, key => key.replace(`#AT#${V5_FOLDER_TYPE}#`, `#AT#${V6_FOLDER_TYPE}#`));
  }
});

/** With `webiny.pages`, turns a role's Page Builder permissions into the Website Builder's, with the same limits. */
export const updatePagePermissions = createTransformer<Context>("updatePagePermissions", ctx => {
  const permissions = ctx.record.data?.permissions;
  if (!Array.isArray(permissions) || !convertsPages(ctx)) return;
  for (const permission of permissions.filter(isMap)) {
    permission.name = V6_PERMISSIONS.get(permission.name) ?? permission.name;
  }
});

/** For `runner.lookAhead`: prepares what `convertPage` and `toPageDocument` look up about each page. */
export function lookAheadForPages(container: Container): LookAhead {
  return records => {
    const found = records.flatMap(record => {
      const PK = record.error ? undefined : peek(record, "PK");
      // v5's own documents of pages, in the companion table, are not converted.
      if (typeof PK !== "string" || !PK.includes("#PB#") || peek(record, "index")) return [];
      const key = pageKeyOf({ PK, SK: peek(record, "SK"), pid: peek(record, "pid") });
      return key ? { PK, key } : [];
    });
    return warmUp(container, found, LOOK_UPS_AT_ONCE, ({ key }) => container.resolve(SourcePages).history(key));
  };
}
