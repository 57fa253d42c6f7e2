import { NOTES_JOURNAL } from "../../pipeline/Account.ts";
import { note, Notes, noteWithKey, type Context } from "../context.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { ROOT_TENANT } from "../records.ts";
import type { ConvertedPage } from "./pageEntry.ts";
import type { PageKey } from "./pageKeys.ts";
import { SitePaths } from "./SitePaths.ts";
import { SourcePages } from "./SourcePages.ts";

const LOSSES = "Pages, and what had no v6 form in each";
const SHARED_PATHS = "Published pages that share a path (v6 serves only one of them)";

/** A path, with its tenant and locale where there may be others. */
async function nameOf(ctx: Context, { scope }: PageKey, path: string): Promise<string> {
  const hasLocales = (await ctx.container.resolve(LocalePolicy).transferred(scope.tenant)).length > 1;
  const places = [...(scope.tenant === ROOT_TENANT ? [] : [scope.tenant]), ...(hasLocales ? [scope.locale] : [])];
  return places.length > 0 ? `${path} (${places.join(", ")})` : path;
}

/** One line in the summary, and one for each loss in the notes file. */
function reportLosses({ account }: Context, name: string, { conversion: { losses } }: ConvertedPage): void {
  if (losses.all.length > 0) account.note(LOSSES, `${name}: ${losses.describe()}`, losses.all.length);
  const { key } = account.source.label();
  for (const { what, detail } of losses.all) {
    const line = { title: LOSSES, label: `${name}: ${what}`, key, detail };
    // A number of the table that JavaScript would round is a bigint.
    const text = JSON.stringify(line, (_, value) => (typeof value === "bigint" ? String(value) : value));
    account.saveUnlessFailed(NOTES_JOURNAL, text);
  }
}

async function reportSteps(ctx: Context, key: PageKey, { path, conversion }: ConvertedPage): Promise<void> {
  const pages = ctx.container.resolve(SourcePages);
  const name = await nameOf(ctx, key, ctx.original.path);
  const step = (text: string): void => note(ctx, Notes.steps, text);
  step("Build the site's front end: v5's theme, header, footer and menus are not carried over");
  if (conversion.files.length > 0 && !conversion.urls) step("Set fileUrls and run again: pages load images from v5");
  if ((await pages.special(key.scope, "home")) === key.pid) {
    if (path !== ctx.original.path) step(`Redirect ${name} to /: the home page has only that path in v6`);
    else if (!(await ctx.container.resolve(SitePaths).isHome(key))) {
      step(`Link to ${name}: it was a home page, and that of a merged locale has /`);
    }
  }
  if ((await pages.special(key.scope, "notFound")) === key.pid) {
    step(`Show ${name} for unknown paths in the front end: v6 has no not-found setting`);
  }
}

/** Tells of the page's latest revision, and of its published one if that is another. Older ones would repeat them. */
export async function reportPage(ctx: Context, key: PageKey, page: ConvertedPage): Promise<void> {
  if (key.kind === "revision") return;
  const name = await nameOf(ctx, key, page.path);
  if (key.kind === "L") {
    reportLosses(ctx, name, page);
    return reportSteps(ctx, key, page);
  }
  const { latestVersion } = await ctx.container.resolve(SourcePages).history(key);
  if (page.entry.version !== latestVersion) reportLosses(ctx, `${name}, as published`, page);
  if (await ctx.container.resolve(SitePaths).isShared(key, page.path)) noteWithKey(ctx, SHARED_PATHS, name);
}
