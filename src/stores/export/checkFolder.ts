import type { Side } from "../../config/MigrationConfig.ts";
import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { UserError } from "../../support/errors.ts";
import type { Folder } from "./Folder.ts";

const PERMISSIONS = {
  source: "s3:ListBucket and GetObject",
  target: "s3:ListBucket, GetObject, PutObject and DeleteObject",
};

/**
 * Turns an inspection of a side's export into a preflight entry, which shows any text that it resolves to. What it
 * refuses with a `UserError` is thrown.
 */
export async function checkFolder(
  side: Side,
  folder: Folder,
  inspection: Promise<string | void>,
): Promise<AccessCheck.Entry> {
  const shown = await inspection.catch(error => {
    if (error instanceof UserError) throw error;
  });
  const hints = {
    denied: `Allow ${PERMISSIONS[side]} on it for the ${side} credentials.`,
    missing: `Check the bucket in ${side}.export.path.`,
    unknown: `Check the network, ${side}.region and ${side}.s3.endpoint.`,
  };
  // Only files that are no export come with a description of how they are read.
  const entry = await probeAccess(
    `The ${side} ${shown ? "data" : "export"}: ${folder.locate()}`,
    hints,
    () => inspection,
  );
  return shown ? { ...entry, cause: shown } : entry;
}
