import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { note, Notes, type Context } from "../context.ts";
import { keyValueRecord } from "../keyValue.ts";
import { attribute, isText, tenantOf } from "../records.ts";
import { urlReplacer } from "../richText/replaceUrls.ts";

/** Replaces the file settings with v6's key-value record. `fileUrls` applies to its `srcPrefix`. */
export const migrateFileManagerSettings = createTransformer<Context>("migrateFileManagerSettings", ctx => {
  if (ctx.original.TYPE !== "fm.settings") return;
  const { tenant: _tenant, ...settings } = ctx.record.data ?? {};
  const { srcPrefix } = settings;
  if (isText(srcPrefix)) {
    settings.srcPrefix = urlReplacer(ctx.container.resolve(MigrationConfig).fileUrls)?.inText(srcPrefix) ?? srcPrefix;
    if (settings.srcPrefix === srcPrefix) {
      note(
        ctx,
        Notes.steps,
        `File URLs still start with ${srcPrefix}: set fileUrls, unless v6 will serve that address`,
      );
    }
  }
  ctx.replace(keyValueRecord(tenantOf(ctx.record), "FileManager/General", settings, ctx.record));
});

/** Replaces the latest mailer settings entry with v6's key-value record. */
export const migrateMailerSettings = createTransformer<Context>("migrateMailerSettings", ctx => {
  if (ctx.original.SK !== "L" || ctx.original.modelId !== "mailerSettings") return;
  const tenant = tenantOf(ctx.record);
  // v6 cannot load settings that hold v5's ciphertext.
  const { password: _password, ...values } = attribute(ctx.record, "values") ?? {};
  note(ctx, Notes.steps, `Enter the mailer password again in the tenant "${tenant}": v6 cannot decrypt v5's`);
  ctx.replace(keyValueRecord(tenant, "Mailer/Settings/Transport", values, ctx.record));
});
