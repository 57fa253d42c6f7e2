import { createTransformer } from "ddb-transfer";

/** A transformer changes `ctx.record`. What is left there after the last one is written to the target. */
export const stampMigratedAt = createTransformer("stampMigratedAt", ctx => {
  ctx.record.migratedAt = new Date().toISOString();
});
