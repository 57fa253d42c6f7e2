import { createTransformer } from "../pipeline/transformers.ts";
import { note, Notes, type Context } from "./context.ts";
import { isAdminUser, isApiKey, isBuiltInSecurityRole, isFormBuilderRecord, isTenant } from "./filters.ts";
import { isPage, isPagePath } from "./pages/pageKeys.ts";
import type { Attributes } from "./records.ts";

export const BUILT_IN_ROLES = "Built-in roles (the target keeps its own)";

type Test = (record: Attributes) => boolean;

const type =
  (pattern: RegExp): Test =>
  record =>
    pattern.test(String(record.TYPE));
const key =
  (pattern: RegExp): Test =>
  record =>
    pattern.test(String(record.PK));

/** The first that fits names a record. Many v5 records have no `TYPE`, so keys are tested too. */
const KINDS: [string, Test][] = [
  ["Form submissions", type(/^fb\.formSubmission/)],
  ["Forms and their settings", isFormBuilderRecord],
  ["Page Builder pages (set webiny.pages to convert them)", record => isPage(record) || isPagePath(record)],
  ["Page Builder blocks, templates, menus, categories and settings", key(/#PB(#|$)/)],
  ["Prerendered pages", key(/(^|#)PS#/)],
  ["API keys", isApiKey],
  ["File aliases", type(/^fm\.fileAlias$/)],
  ["Files from before Webiny 5.37", type(/^fm\.file$/)],
  ["Admin users (set webiny.adminUsers to transfer them)", isAdminUser],
  ["Links from identities to tenants", key(/^IDENTITY#/)],
  [BUILT_IN_ROLES, record => record.TYPE === "security.group" && isBuiltInSecurityRole(record)],
  ["The root tenant (the target keeps its own)", record => isTenant(record) && record.PK === "T#root"],
  ["Tenant domains", key(/^DOMAIN#/)],
  ["Locales", key(/#I18N#L(#D)?$/)],
  ["Scheduled actions and publishing workflow settings", key(/(^|#)APW#/)],
  ["Install markers and system settings", key(/#SYSTEM(#|$)|#SETTINGS$|^SERVICE_MANIFEST/)],
];

/** What a v5 record with no v6 form is called in the summary and in the saved copy. For a preset's `leftBehind`. */
export function kindOfV5Record(record: Attributes): string {
  return KINDS.find(([, test]) => test(record))?.[0] ?? `Other records (${record.TYPE ?? record._et ?? "no type"})`;
}

/** Leaves the record behind under its `kindOfV5Record`. */
export const leaveBehindByKind = createTransformer<Context>("leaveBehindByKind", ctx => {
  if (isApiKey(ctx.record)) note(ctx, Notes.steps, "Create the API keys again: v6 does not accept v5's tokens");
  ctx.leaveBehind(kindOfV5Record(ctx.record));
});
