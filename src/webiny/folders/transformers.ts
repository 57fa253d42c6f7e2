import { createTransformer } from "../../pipeline/transformers.ts";
import { isDocument, Notes, noteWithKey, sourceScope, type Context, type TableContext } from "../context.ts";
import { isFolderModel } from "../models/builtInModels.ts";
import { attribute, isMap, isText, tenantOf, withoutRevision, type Attributes } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { permissionRecord, type FolderPermission } from "./permissions.ts";
import { resolveFolder } from "./resolveFolder.ts";

const TEAM = "team:";

/** v5 names a team by its id and v6 by its slug. Undefined when the target is no team of the table. */
async function teamBySlug(ctx: Context, target: unknown): Promise<string | undefined> {
  if (!isText(target) || !target.startsWith(TEAM)) return undefined;
  const pk = `T#${sourceScope(ctx).tenant}#TEAM#${target.slice(TEAM.length)}`;
  const slug = attribute((await ctx.container.resolve(SourceProject).row(pk, "A")) ?? {}, "slug");
  return isText(slug) ? TEAM + slug : undefined;
}

/** The list as a v6 permission record holds it. Reports whom v6 may not know. */
async function forV6(ctx: Context, permissions: readonly FolderPermission[]): Promise<FolderPermission[]> {
  const converted: FolderPermission[] = [];
  for (const permission of permissions) {
    const target = await teamBySlug(ctx, permission?.target);
    if (!target && String(permission?.target).startsWith(TEAM)) {
      noteWithKey(ctx, Notes.folders, "It names a team that is not in the table", permission.target);
    }
    converted.push(target ? { ...permission, target } : permission);
  }
  if (permissions.length > 0 && tenantOf(ctx.record) !== sourceScope(ctx).tenant) {
    noteWithKey(ctx, Notes.folders, "It moves to a tenant that has other teams and users");
  }
  return converted;
}

async function convert(ctx: TableContext, data: Attributes): Promise<void> {
  const { record } = ctx;
  const { values } = data;
  const id = withoutRevision(String(data.entryId ?? data.id));
  const project = ctx.container.resolve(SourceProject);
  const { access, hasRecord, doubt } = await resolveFolder(project, sourceScope(ctx), id, values);

  values["text@path"] ||= access.path;
  for (const own of [values["object@permissions"]].flat().filter(isMap)) {
    const target = await teamBySlug(ctx, own["text@target"]);
    if (target) own["text@target"] = target;
  }
  if (hasRecord || record.SK !== "L" || isDocument(ctx)) return;
  if (doubt) noteWithKey(ctx, Notes.folders, doubt, access.path);
  const permissions = await forV6(ctx, access.permissions);
  ctx.putRecord({
    ...permissionRecord(tenantOf(record), { ...access, permissions }),
    _ct: record._ct,
    _md: record._md,
  });
}

/**
 * Gives a folder its path and names its teams by slug. On its latest row in the primary table, it also writes the
 * permission record that v5 lacks, without which v6 opens the folder to all.
 */
export const convertFolder = createTransformer<TableContext>("convertFolder", ctx => {
  const { data } = ctx.record;
  return !ctx.isBlackholed && isFolderModel(data?.modelId) && isMap(data.values) ? convert(ctx, data) : undefined;
});

/** Names the teams in a permission record of v5 by their slugs. */
export const updateFlpTeams = createTransformer<Context>("updateFlpTeams", async ctx => {
  const { data } = ctx.record;
  if (!ctx.isBlackholed && Array.isArray(data?.permissions)) data.permissions = await forV6(ctx, data.permissions);
});
