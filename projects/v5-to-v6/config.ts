// A Webiny v5 to v6 migration. Its values come from the .env beside it; docs/webiny-migration.md has the steps.
import { createConfig, fromAwsCredentialChain, fromAwsProfile, fromEnv, loadEnv, numberFromEnv } from "ddb-transfer";

loadEnv(import.meta.url);

function credentials(side: "SOURCE" | "TARGET") {
  const accessKeyId = fromEnv(`${side}_AWS_ACCESS_KEY_ID`, null);
  if (accessKeyId) {
    const sessionToken = fromEnv(`${side}_AWS_SESSION_TOKEN`, null) ?? undefined;
    return { accessKeyId, secretAccessKey: fromEnv(`${side}_AWS_SECRET_ACCESS_KEY`), sessionToken };
  }
  const profile = fromEnv(`${side}_PROFILE`, null);
  return profile ? fromAwsProfile({ profile }) : fromAwsCredentialChain();
}

function system(side: "SOURCE" | "TARGET") {
  return {
    region: fromEnv(`${side}_REGION`, "eu-central-1"),
    credentials: credentials(side),
    accountId: fromEnv(`${side}_ACCOUNT_ID`, ""),
    dynamodb: { tableName: fromEnv(`${side}_DDB_TABLE`), endpoint: fromEnv(`${side}_DDB_ENDPOINT`, null) ?? undefined },
    s3: { bucket: fromEnv(`${side}_S3_BUCKET`), endpoint: fromEnv(`${side}_S3_ENDPOINT`, null) ?? undefined },
  };
}

const hasOpenSearch = Boolean(fromEnv("SOURCE_OS_TABLE", null) ?? fromEnv("TARGET_OS_TABLE", null));

export default createConfig({
  source: {
    ...system("SOURCE"),
    opensearch: hasOpenSearch ? { tableName: fromEnv("SOURCE_OS_TABLE") } : null,
  },
  target: {
    ...system("TARGET"),
    auditLog: { dynamodb: { tableName: fromEnv("TARGET_AUDIT_LOGS_TABLE", null) } },
    opensearch: hasOpenSearch
      ? {
          endpoint: fromEnv("TARGET_OS_ENDPOINT"),
          tableName: fromEnv("TARGET_OS_TABLE"),
          service: "opensearch",
          indexPrefix: fromEnv("TARGET_OS_INDEX_PREFIX", ""),
        }
      : null,
  },
  pipeline: {
    segments: numberFromEnv("SEGMENTS", "auto"),
    modelsDir: fromEnv("MODELS_DIR", "./models"),
    presetsDir: "./presets",
  },
  tuning: { flushEvery: numberFromEnv("FLUSH_EVERY", 500) },
  fileUrls: { source: fromEnv("SOURCE_FILE_URL", ""), target: fromEnv("TARGET_FILE_URL", "") },
  webiny: {
    // Needed when a tenant has content in several locales: "default", "merge", or a tenant for each locale.
    // locales: { root: { "en-US": "root", "de-DE": "root-de" } },
    adminUsers: false,
    // Set it to true to convert Page Builder pages. docs/webiny-pages.md says what they keep.
    pages: false,
  },
});
