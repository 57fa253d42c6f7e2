import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, noteWithKey, type Context, type TableContext } from "../context.ts";
import { isMap, type Attributes } from "../records.ts";
import { TargetProject } from "../TargetProject.ts";
import { TENANT_MODEL, tenantDocument, tenantEntry, tenantEntryPk, tenantEntryRows, v6Status } from "./tenantEntry.ts";

/** Some releases wrote tenants with no `TYPE`, which v6 requires. */
export const addTenantType = createTransformer<Context>("addTenantType", ({ record }) => {
  record.TYPE ??= "tenancy.tenant";
});

/** v6 passes over a tenant that is not marked as installed, and does not enforce its `disabled`. */
export const markTenantInstalled = createTransformer<Context>("markTenantInstalled", ({ record: { data } }) => {
  if (isMap(data)) Object.assign(data, { isInstalled: true, status: v6Status(data.status) });
});

/** An entry that an earlier run wrote has the v5 tenant's date, and one that v6 made has its own. */
async function v6HasOwnEntry(ctx: Context, entry: Attributes): Promise<boolean> {
  const existing = (await ctx.container.resolve(TargetProject).row(tenantEntryPk(entry.entryId), "L"))?.data;
  if (existing && existing.modelId !== TENANT_MODEL) {
    throw new Error("The target's root tenant has an entry of another model under this tenant's id.");
  }
  return Boolean(existing) && existing.createdOn !== entry.createdOn;
}

/** Writes a tenant's entry in the root tenant, unless v6 has made one. */
export const addTenantEntry = createTransformer<TableContext>("addTenantEntry", async ctx => {
  if (ctx.isBlackholed) return;
  const entry = tenantEntry(ctx.record);
  if (await v6HasOwnEntry(ctx, entry)) {
    return noteWithKey(ctx, Notes.doubts, "Tenants that v6 already lists: its entry keeps its own name and status");
  }
  for (const row of tenantEntryRows(entry)) ctx.putRecord(row);
  note(
    ctx,
    Notes.steps,
    'Create a "website-builder" API key in each tenant that has a site: v6 has not installed them',
  );
});

/** Replaces a v5 tenant with the companion row of its entry, unless v6 has made one. Use `updateOsIndex` after it. */
export const toTenantDocument = createTransformer<Context>("toTenantDocument", async ctx => {
  const entry = tenantEntry(ctx.record);
  if (await v6HasOwnEntry(ctx, entry)) ctx.blackhole();
  ctx.replace(tenantDocument(entry));
});
