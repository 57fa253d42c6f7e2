import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, sourcePk, type Context } from "../context.ts";
import { isAuditLogEntry, isCmsEntry, isCmsGroup, isCmsModel, isFlpRecord, isFmFile } from "../filters.ts";
import { allFields, findModelFault, storageKey, type CmsModelField } from "../models/fields.ts";
import { attribute, rewriteKeys, scopeInKey, withoutRevision, type Attributes, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { LocalePolicy } from "./LocalePolicy.ts";

const storageKeys = (fields: CmsModelField[]): string[] => [...allFields(fields)].map(storageKey);
const fileKey = (record: Attributes): unknown => attribute(record, "values")?.["text@key"];

/** Undefined when `rival` has no record in this one's place; else whether its record can stand in for this one. */
async function compare(
  record: Attributes,
  rival: Scope,
  project: SourceProject.Interface,
): Promise<boolean | undefined> {
  if (isCmsModel(record)) {
    const other = (await project.models(rival)).get(record.SK);
    const model = record.data ?? record;
    if (!other || findModelFault(model)) return undefined;
    const known = new Set(storageKeys(other.fields));
    return storageKeys(model.fields).every(key => known.has(key));
  }
  if (isCmsGroup(record)) {
    const groups = await project.groups(rival);
    if ([...groups.values()].some(({ slug }) => slug === attribute(record, "slug"))) return true;
    return groups.has(record.SK) ? false : undefined;
  }
  if (isFlpRecord(record)) {
    const id = withoutRevision(record.PK.split("#FLP#")[1]);
    return (await project.folderPermissions(rival, id)) || (await project.latest(rival, id)) ? false : undefined;
  }
  const entryId = isCmsEntry(record) && attribute(record, "entryId");
  const other = entryId && (await project.latest(rival, entryId));
  return other ? isFmFile(record) && fileKey(record) === fileKey(other) : undefined;
}

/** Of merged locales the earlier one keeps a key, so the result does not depend on the order of the scan. */
async function yieldToRivals(ctx: Context, rivals: Scope[]): Promise<void> {
  for (const rival of rivals) {
    const isCovered = await compare(ctx.record, rival, ctx.container.resolve(SourceProject));
    if (isCovered) return ctx.leaveBehind("Models, groups and files that a merged locale already has");
    if (isCovered === false) {
      throw new Error(
        `The locale ${rival.locale} has a different record with the same id, so merging would overwrite one of them. ` +
          "Give each locale its own tenant in webiny.locales.",
      );
    }
  }
}

function moveToTenant(record: Attributes, from: string, to: string): void {
  const prefix = `T#${from}#`;
  rewriteKeys(record, key => (key.startsWith(prefix) ? `T#${to}#${key.slice(prefix.length)}` : key));
  if (record.GSI_TENANT !== undefined) record.GSI_TENANT = to;
  for (const map of [record, record.data]) if (map?.tenant !== undefined) map.tenant = to;
}

async function apply(ctx: Context, scope: Scope): Promise<void> {
  const policy = ctx.container.resolve(LocalePolicy);
  const target = await policy.targetOf(scope);
  // Audit logs have unique ids and no language, so those of every locale are kept.
  if (!isAuditLogEntry(ctx.record)) {
    if (target === undefined) return ctx.leaveBehind(`Content in other locales: ${scope.tenant}, ${scope.locale}`);
    await yieldToRivals(ctx, await policy.rivals(scope));
  }
  if (target === undefined || target === scope.tenant) return;
  moveToTenant(ctx.record, scope.tenant, target);
  if (!(await ctx.container.resolve(SourceProject).tenants()).includes(target)) {
    note(
      ctx,
      Notes.steps,
      `Create the tenant "${target}" in v6, unless it exists: it takes the ${scope.locale} content`,
    );
  }
}

/** Does what `webiny.locales` says: keeps the record, moves it to another tenant or leaves it behind. Use it first. */
export const applyLocalePolicy = createTransformer<Context>("applyLocalePolicy", ctx => {
  if (ctx.container.resolve(LocalePolicy).setting === undefined) return;
  const scope = scopeInKey(sourcePk(ctx));
  return scope && apply(ctx, scope);
});
