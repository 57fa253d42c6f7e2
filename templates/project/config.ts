// The source, the target and the tuning of this project. The values come from the .env beside this file.
import { createConfig, fromAwsCredentialChain, fromAwsProfile, fromEnv, loadEnv, numberFromEnv } from "ddb-transfer";

loadEnv(import.meta.url);

const optional = (name: string) => fromEnv(name, null) ?? undefined;

/** Keys if set, else the profile if set, else the AWS SDK's default chain. */
function credentials(side: "SOURCE" | "TARGET") {
  const accessKeyId = optional(`${side}_AWS_ACCESS_KEY_ID`);
  const profile = optional(`${side}_PROFILE`);
  if (!accessKeyId) return profile ? fromAwsProfile({ profile }) : fromAwsCredentialChain();
  const secretAccessKey = fromEnv(`${side}_AWS_SECRET_ACCESS_KEY`);
  return { accessKeyId, secretAccessKey, sessionToken: optional(`${side}_AWS_SESSION_TOKEN`) };
}

function system(side: "SOURCE" | "TARGET") {
  const tableName = fromEnv(`${side}_DDB_TABLE`);
  const bucket = optional(`${side}_S3_BUCKET`);
  return {
    region: fromEnv(`${side}_REGION`),
    credentials: credentials(side),
    accountId: optional(`${side}_ACCOUNT_ID`),
    dynamodb: { tableName, endpoint: optional(`${side}_DDB_ENDPOINT`) },
    s3: bucket ? { bucket, endpoint: optional(`${side}_S3_ENDPOINT`) } : undefined,
  };
}

// Webiny's OpenSearch tables: set on both sides, or on neither.
const hasOpenSearch = Boolean(optional("SOURCE_OS_TABLE") ?? optional("TARGET_OS_TABLE"));
const auditTable = optional("TARGET_AUDIT_LOGS_TABLE");

export default createConfig({
  source: {
    ...system("SOURCE"),
    opensearch: hasOpenSearch ? { tableName: fromEnv("SOURCE_OS_TABLE") } : null,
  },
  target: {
    ...system("TARGET"),
    auditLog: auditTable ? { dynamodb: { tableName: auditTable } } : null,
    opensearch: hasOpenSearch
      ? {
          tableName: fromEnv("TARGET_OS_TABLE"),
          endpoint: fromEnv("TARGET_OS_ENDPOINT"),
          indexPrefix: fromEnv("TARGET_OS_INDEX_PREFIX", ""),
          service: "opensearch",
        }
      : null,
  },
  pipeline: {
    segments: numberFromEnv("SEGMENTS", "auto"),
    presetsDir: "./presets",
    modelsDir: fromEnv("MODELS_DIR", "./models"),
  },
  tuning: {
    flushEvery: numberFromEnv("FLUSH_EVERY", 500),
    // To spare a live table, cap the capacity units a second that the whole run may use:
    // ddb: { maxReadUnits: 1000, maxWriteUnits: 1000 },
  },
  // A Webiny v5 project with content in several locales must say what becomes of them:
  // webiny: { locales: "default" },
});
