import { SandboxBuckets } from "./SandboxBuckets.ts";
import { SandboxTables, sendUnsigned } from "./SandboxTables.ts";
import {
  SANDBOX_CREDENTIALS,
  SANDBOX_REGION,
  startSandboxDynamoDb,
  startSandboxS3,
  type SandboxOptions,
} from "./servers.ts";

export interface Sandbox {
  readonly tables: SandboxTables;
  readonly buckets: SandboxBuckets;
  readonly dynamoDbUrl: string;
  readonly s3Url: string;
  /** The `source` or `target` section of a config that points here. */
  side(tableName: string, bucket: string): object;
  stop(): Promise<void>;
}

/** Starts an embedded DynamoDB with no tables and an embedded S3 with these empty buckets. S3 takes the port after the one given. */
export async function startSandbox(bucketNames: readonly string[], options: SandboxOptions = {}): Promise<Sandbox> {
  const dynamoDb = await startSandboxDynamoDb(options);
  const s3 = await startSandboxS3(bucketNames, options.port ? options.port + 1 : 0).catch(async error => {
    await dynamoDb.stop();
    throw error;
  });
  return {
    tables: new SandboxTables(sendUnsigned(dynamoDb.url)),
    buckets: new SandboxBuckets(s3.url),
    dynamoDbUrl: dynamoDb.url,
    s3Url: s3.url,
    side: (tableName, bucket) => ({
      region: SANDBOX_REGION,
      credentials: SANDBOX_CREDENTIALS,
      dynamodb: { tableName, endpoint: dynamoDb.url },
      s3: { bucket, endpoint: s3.url },
    }),
    stop: async () => void (await Promise.all([dynamoDb.stop(), s3.stop()])),
  };
}
