import { required, type Side } from "../../config/MigrationConfig.ts";
import { endpointOf } from "../../config/profiles.ts";
import type { Grants } from "./Grants.ts";
import { actionsOf } from "./statements.ts";

/** Without it a missing object answers 403, and not 404. */
const LIST = ["s3:ListBucket"];
const READ = ["s3:GetObject", "s3:GetObjectTagging"];
/** A path to one of these stands for the export around it. */
const PART_OF_EXPORT = /(^|\/)(data|manifest-(summary|files)\.json)$/;

export async function copyFiles(grants: Grants): Promise<void> {
  const { config, does, arns } = grants;
  const bucketOf = (side: Side): string => required(config[side].s3?.bucket, `${side}.s3.bucket`, "S3Processor");
  const [from, into] = [arns.bucket("source", bucketOf("source")), arns.bucket("target", bucketOf("target"))];
  const copiesInside = does.write && endpointOf(config.source, "s3") === endpointOf(config.target, "s3");
  grants.add("source", "SourceBucket", LIST, from);
  grants.add("source", "SourceFiles", does.write || does.compare ? READ : ["s3:GetObject"], `${from}/*`);
  grants.add("target", "TargetBucket", LIST, into);
  const actions = {
    GetObject: does.compare,
    GetObjectTagging: does.compare,
    PutObjectTagging: does.write,
    PutObjectAnnotation: copiesInside,
    DeleteObject: does.delete,
  };
  grants.add("target", "TargetFiles", actionsOf("s3", actions), `${into}/*`);
  if (does.write) await putObjects(grants, "TargetFiles", [`${into}/*`]);
  if (does.compare) await grants.onTargetKey(["kms:Decrypt"]);
  if (copiesInside) {
    grants.add("target", "CopyInsideS3", [...READ, "s3:GetObjectAnnotation"], `${from}/*`);
    grants.note(
      "CopyInsideS3 lets S3 copy the files itself. Between accounts the source bucket's policy must allow it too. Without it, files pass through this machine.",
    );
  }
  noteBucketKeys(grants);
}

/** A folder or file on this machine needs nothing. */
export function readExport(grants: Grants, path: string): void {
  const place = placeOf(grants, "source", path.replace(/\/+$/, "").replace(PART_OF_EXPORT, ""));
  if (!place) return;
  grants.add("source", "SourceExportBucket", LIST, place.bucket);
  grants.add("source", "SourceExport", ["s3:GetObject"], ...place.objects);
  noteBucketKeys(grants);
}

/** An export, or a fleet's state: the target's identity keeps files of the run's own there. */
export async function keepFiles(grants: Grants, role: string, url: string, { writes = true } = {}): Promise<void> {
  const place = placeOf(grants, "target", url);
  if (!place) return;
  grants.add("target", `${role}Bucket`, LIST, place.bucket);
  grants.add("target", role, actionsOf("s3", { GetObject: true, DeleteObject: writes }), ...place.objects);
  await grants.onTargetKey(["kms:Decrypt"]);
  if (writes) await putObjects(grants, role, place.objects);
  noteBucketKeys(grants);
}

async function putObjects(grants: Grants, name: string, objects: readonly string[]): Promise<void> {
  const hasAcl = grants.config.target.s3?.acl !== undefined;
  const actions = actionsOf("s3", { PutObject: true, AbortMultipartUpload: true, PutObjectAcl: hasAcl });
  grants.add("target", name, actions, ...objects);
  // An upload in parts decrypts the data key for each part.
  await grants.onTargetKey(["kms:Decrypt", "kms:GenerateDataKey"]);
}

/** The URL may name one object or a prefix. */
function placeOf({ arns }: Grants, side: Side, url: string): { bucket: string; objects: string[] } | undefined {
  const [, name, key] = /^s3:\/\/([^/]+)\/?(.*?)\/*$/s.exec(url) ?? [];
  if (!name) return undefined;
  const bucket = arns.bucket(side, name);
  const object = `${bucket}/${arns.objectKey(key)}`;
  return { bucket, objects: key ? [object, `${object}/*`] : [`${bucket}/*`] };
}

function noteBucketKeys(grants: Grants): void {
  grants.note(
    "A bucket that encrypts with a KMS key of yours by default needs kms:Decrypt on that key, and kms:GenerateDataKey for writing.",
  );
}
