import type { Side } from "../../config/MigrationConfig.ts";
import { choiceOf } from "../../config/profiles.ts";
import type { MigrationConfiguration } from "../../config/schema.ts";
import { oneLine } from "../../support/text.ts";
import { variableOf, type ProjectEnv } from "./ProjectEnv.ts";
import { SIDES } from "./webinyOutputs.ts";

const OWN_CREDENTIALS = "credentials of its own";

/** By variable, what a side of the config uses. Undefined where it has no such store or setting, so touches nothing. */
function valuesIn(config: MigrationConfiguration, side: Side): Record<string, string | undefined> {
  const { region, accountId, credentials, dynamodb, s3, opensearch } = config[side];
  const choice = choiceOf(credentials);
  return {
    REGION: region,
    ACCOUNT_ID: accountId || undefined,
    PROFILE: choice ? (choice.profile ?? "") : OWN_CREDENTIALS,
    DDB_TABLE: dynamodb?.tableName ?? "",
    DDB_ENDPOINT: dynamodb && (dynamodb.endpoint ?? ""),
    S3_BUCKET: s3?.bucket,
    S3_ENDPOINT: s3 && (s3.endpoint ?? ""),
    OS_TABLE: opensearch?.tableName,
    ...(side === "target" && {
      OS_ENDPOINT: config.target.opensearch?.endpoint,
      AUDIT_LOGS_TABLE: config.target.auditLog?.dynamodb?.tableName ?? undefined,
    }),
  };
}

/** A line for each place where the config leads elsewhere than the `.env` that the user has just approved. */
export function unapprovedValues(config: MigrationConfiguration, env: ProjectEnv): string[] {
  const shown = (value: string): string => oneLine(value) || "none";
  return SIDES.flatMap(side =>
    Object.entries(valuesIn(config, side)).flatMap(([name, used]) => {
      const variable = variableOf(side, name);
      const approved = env.get(variable) ?? "";
      const isDefaultProfile = name === "PROFILE" && !approved && (used === "default" || used === OWN_CREDENTIALS);
      const isSame = used === undefined || used === approved || isDefaultProfile;
      return isSame ? [] : [`${variable}: you approved ${shown(approved)}, and the config uses ${shown(used)}`];
    }),
  );
}
