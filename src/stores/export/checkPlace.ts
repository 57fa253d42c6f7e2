import type { Side } from "../../config/MigrationConfig.ts";
import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { UserError } from "../../support/errors.ts";
import type { Place } from "./Place.ts";

const PERMISSIONS = {
  source: "s3:ListBucket and GetObject",
  target: "s3:ListBucket, GetObject, PutObject and DeleteObject",
};

/** Turns an inspection of a side's export into a preflight entry. What it refuses with a `UserError` is thrown. */
export async function checkPlace(side: Side, place: Place, inspection: Promise<void>): Promise<AccessCheck.Entry> {
  await inspection.catch(error => {
    if (error instanceof UserError) throw error;
  });
  const hints = {
    denied: `Allow ${PERMISSIONS[side]} on it for the ${side} credentials.`,
    missing: `Check the bucket in ${side}.export.path.`,
    unknown: `Check the network, ${side}.region and ${side}.s3.endpoint.`,
  };
  return probeAccess(`The ${side} export: ${place.locate()}`, hints, () => inspection);
}
