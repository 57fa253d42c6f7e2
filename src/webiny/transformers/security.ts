import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, noteWithKey, type Context } from "../context.ts";
import { isAdminUser, isBuiltInSecurityRole, isMigratedRole } from "../filters.ts";
import { BUILT_IN_ROLES } from "../leftBehind.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { isMap, isText, rewriteKeys, tenantOf, type Attributes, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { TargetProject } from "../TargetProject.ts";
import { v6GroupId } from "./groups.ts";

export const groupsToRoles = createTransformer<Context>("groupsToRoles", ({ record }) => {
  if (record.TYPE !== "security.group") return;
  record.TYPE = "security.role";
  if (record._et === "SecurityGroup") record._et = "SecurityRole";
  rewriteKeys(record, key => (key.includes("#") ? key.replace(/(?<=^|#)GROUP(S?)(?=#|$)/g, "ROLE$1") : key));
});

/** The locales whose content ends up in the role's own tenant. */
async function localesOfRole(ctx: Context, tenant: string, listed: string[]): Promise<Scope[]> {
  const [policy, project] = [ctx.container.resolve(LocalePolicy), ctx.container.resolve(SourceProject)];
  const scopes: Scope[] = [];
  for (const locale of listed) {
    const scope = { tenant, locale };
    const isKept =
      policy.setting === undefined
        ? locale === (await project.locales(tenant)).default || (await project.hasModelsOrGroups(scope))
        : (await policy.targetOf(scope)) === tenant;
    if (isKept) scopes.push(scope);
  }
  return scopes;
}

type Expand = (id: string, scope: Scope) => string[] | Promise<string[]>;

async function flatten(ctx: Context, byLocale: Attributes, expand: Expand): Promise<string[]> {
  const names: string[] = [];
  for (const scope of await localesOfRole(ctx, tenantOf(ctx.record), Object.keys(byLocale).sort())) {
    for (const id of [byLocale[scope.locale]].flat().filter(isText)) names.push(...(await expand(id, scope)));
  }
  return [...new Set(names)];
}

/** Gives a role's permissions v6's names and plain lists of models and groups, and drops its locale permission. */
export const transformPermissions = createTransformer<Context>("transformPermissions", async ctx => {
  const { data } = ctx.record;
  if (!Array.isArray(data?.permissions)) return;
  // v6 checks a model against its group's slug, and the group itself against its id.
  const slugAndId: Expand = async (id, scope) => {
    const slug = (await ctx.container.resolve(SourceProject).groups(scope)).get(id)?.slug;
    if (!slug) noteWithKey(ctx, Notes.doubts, "Roles that name a model group that is not in the table", id);
    return slug ? [slug, (await v6GroupId(ctx, scope, slug)) ?? id] : [id];
  };
  for (const permission of data.permissions.filter(isMap)) {
    const { name, models, groups, locales } = permission;
    if (name === "security.group") permission.name = "security.role";
    if (name === "cms.contentModel" && isMap(models)) permission.models = await flatten(ctx, models, id => [id]);
    if (name === "cms.contentModelGroup" && isMap(groups)) permission.groups = await flatten(ctx, groups, slugAndId);
    if (name === "content.i18n" && Array.isArray(locales)) {
      note(
        ctx,
        Notes.steps,
        `Review the role "${data.slug}": it was limited to some locales, and v6 has no such limit`,
      );
    }
  }
  const names: string[] = data.permissions.filter(isMap).map(({ name }: Attributes) => String(name));
  if (names.some(name => /^(cms|pb|wb|fm)\./.test(name)) && !names.includes("content.i18n") && !names.includes("*")) {
    note(
      ctx,
      Notes.steps,
      `Review the role "${data.slug ?? data.name}": it had no locale, which v5 required for content and v6 does not`,
    );
  }
  data.permissions = data.permissions.filter((permission?: { name?: unknown }) => permission?.name !== "content.i18n");
});

const slugOf = (role: Attributes): string => role.slug || role.GSI1_SK;

/** The id of the role that v6 itself made in place of a built-in role of v5. A migrated one has v5's id. */
async function v6OwnRoleId(ctx: Context, role: Attributes): Promise<string | undefined> {
  const ids = await ctx.container.resolve(TargetProject).roleIds(tenantOf(role), slugOf(role));
  return ids.find(id => id !== role.id || !isMigratedRole(role));
}

/** Leaves a built-in role behind when its tenant has one in v6. Use it first. */
export const keepTargetRole = createTransformer<Context>("keepTargetRole", async ctx => {
  if (isBuiltInSecurityRole(ctx.record) && (await v6OwnRoleId(ctx, ctx.record))) ctx.leaveBehind(BUILT_IN_ROLES);
});

/** v6 has its own built-in roles, which are found by slug. Other roles keep their ids. */
async function v6RoleId(ctx: Context, id: string): Promise<string> {
  const tenant = tenantOf(ctx.record);
  const role = await ctx.container.resolve(SourceProject).row(`T#${tenant}#GROUP#${id}`, "A");
  if (!role || !isBuiltInSecurityRole(role)) return id;
  const v6Id = await v6OwnRoleId(ctx, role);
  if (v6Id || isMigratedRole(role)) return v6Id ?? id;
  noteWithKey(
    ctx,
    Notes.steps,
    `Assign the role "${slugOf(role)}" again in the tenant "${tenant}": the target has no such role`,
  );
  return id;
}

/** Gives a team or an admin user v6's `roles`. A team also keeps its v5 `groups`. */
export const assignRoles = createTransformer<Context>("assignRoles", async ctx => {
  const { data } = ctx.record;
  if (!isMap(data)) return;
  // Older releases gave a user a single `group`.
  const ids = [data.groups ?? data.group].flat().filter(isText);
  data.roles ??= await Promise.all(ids.map(id => v6RoleId(ctx, id)));
  if (!isAdminUser(ctx.record)) return;
  delete data.groups;
  note(ctx, Notes.steps, "Give the admin users login accounts: those are kept outside the table");
});
