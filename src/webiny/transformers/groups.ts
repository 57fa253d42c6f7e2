// v6 finds a model's group by its slug, so a tenant must end up with one group for each.
import { createTransformer } from "../../pipeline/transformers.ts";
import { Notes, noteWithKey, sourceScope, type Context } from "../context.ts";
import { LocalePolicy } from "../locales/LocalePolicy.ts";
import { attribute, isText, type Scope } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import { TargetProject } from "../TargetProject.ts";

/** The id of the group that has this slug in v6: the target's own, else that of the first locale that brings one. */
export async function v6GroupId(ctx: Context, scope: Scope, slug: string): Promise<string | undefined> {
  const [policy, project] = [ctx.container.resolve(LocalePolicy), ctx.container.resolve(SourceProject)];
  const tenant = (await policy.targetOf(scope)) ?? scope.tenant;
  const migrated: string[] = [];
  for (const source of [...(await policy.sourcesOf(tenant)), scope]) {
    for (const [id, group] of await project.groups(source)) if (attribute(group, "slug") === slug) migrated.push(id);
  }
  const present = await ctx.container.resolve(TargetProject).groupIds(tenant, slug);
  return present.find(id => !migrated.includes(id)) ?? migrated[0];
}

/** Leaves a model group behind when another has its slug in v6, as `ungrouped` does once v6 is installed. */
export const keepTargetGroup = createTransformer<Context>("keepTargetGroup", async ctx => {
  const { record } = ctx;
  const slug = attribute(record, "slug");
  if (ctx.isBlackholed || !isText(slug)) return;
  const id = await v6GroupId(ctx, sourceScope(ctx), slug);
  if (id === undefined || id === record.SK) return;
  if ((await ctx.container.resolve(TargetProject).groupIds(record.GSI_TENANT, slug)).includes(record.SK)) {
    noteWithKey(ctx, Notes.steps, `Delete the second model group "${slug}", which an earlier run wrote`, record.SK);
  }
  ctx.leaveBehind("Model groups whose slug the target already has");
});
