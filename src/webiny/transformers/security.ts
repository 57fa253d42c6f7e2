import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { TargetDynamoDbClient } from "../../stores/dynamodb/DynamoDbClient.ts";
import { StoreError } from "../../support/errors.ts";
import { note, Notes, noteWithKey, type Context } from "../context.ts";
import { isAdminUser, isBuiltInSecurityRole } from "../filters.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { attribute, isMap, isText, rewriteKeys, tenantOf, type Attributes, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";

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

/** Turns a role's lists of models and groups by locale into v6's plain lists, and drops its locale permission. */
export const transformPermissions = createTransformer<Context>("transformPermissions", async ctx => {
  const { data } = ctx.record;
  if (!Array.isArray(data?.permissions)) return;
  // v6 checks a model against its group's slug, and the group itself against its id.
  const slugAndId: Expand = async (id, scope) => {
    const slug = (await ctx.container.resolve(SourceProject).groups(scope)).get(id)?.slug;
    if (!slug) noteWithKey(ctx, Notes.doubts, "Roles that name a model group that is not in the table", id);
    return slug ? [slug, id] : [id];
  };
  for (const permission of data.permissions.filter(isMap)) {
    const { name, models, groups, locales } = permission;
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
  data.permissions = data.permissions.filter((permission: any) => permission?.name !== "content.i18n");
});

async function roleInTarget(ctx: Context, tenant: string, slug: string): Promise<Attributes | undefined> {
  const { target } = ctx.container.resolve(MigrationConfig);
  if (target.export) return undefined;
  const { tableName } = required(target.dynamodb, "target.dynamodb", "roles");
  try {
    const client = ctx.container.resolve(TargetDynamoDbClient);
    return (await client.query<Attributes>(tableName, `T#${tenant}#ROLES`, slug, { indexName: "GSI1" }))[0];
  } catch (error) {
    // A table with no such index, or one that a dry run has not created, holds no roles.
    if (error instanceof StoreError && (error.kind === "rejected" || error.kind === "missing")) return undefined;
    throw error;
  }
}

/** v6 has its own built-in roles, which are found by slug. Other roles keep their ids. */
async function v6RoleId(ctx: Context, id: string): Promise<string> {
  const tenant = tenantOf(ctx.record);
  const role = await ctx.container.resolve(SourceProject).row(`T#${tenant}#GROUP#${id}`, "A");
  if (!role || !isBuiltInSecurityRole(role)) return id;
  const slug = role.slug || role.GSI1_SK;
  const v6Id = attribute((await roleInTarget(ctx, tenant, slug)) ?? {}, "id");
  if (isText(v6Id)) return v6Id;
  noteWithKey(
    ctx,
    Notes.steps,
    `Assign the role "${slug}" again in the tenant "${tenant}": the target has no such role`,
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

/** Some releases wrote tenants with no `TYPE`, which v6 requires. */
export const addTenantType = createTransformer<Context>("addTenantType", ({ record }) => {
  record.TYPE ??= "tenancy.tenant";
});
